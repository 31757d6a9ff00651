"""The problems of a batch as cases: each with a name and a status, the riskiest first."""

from typing import Literal

import numpy as np

from jaxfatigue.assessments.reliability_batch import ReliabilityBatch

Status = Literal["checked", "bound-only", "not-checked", "no-result"]
STATUSES: tuple[Status, ...] = ("checked", "bound-only", "not-checked", "no-result")


def name_of(batch: ReliabilityBatch, index: int) -> str:
    """Without a table, a case is named by its place in the flattened batch."""
    return batch.names[index] if batch.names else str(index)


def statuses(batch: ReliabilityBatch) -> np.ndarray:
    """One of `STATUSES` for each case."""
    conditions = [np.isnan(batch.pf), batch.checked, batch.is_bound]
    return np.select(conditions, ["no-result", "checked", "bound-only"], "not-checked").ravel()


def risks(batch: ReliabilityBatch) -> np.ndarray:
    """pf where it is checked. Any other case is taken at the upper end of its interval, or at 1."""
    most = np.nan_to_num(np.maximum(batch.pf, batch.pf_upper), nan=1.0)
    return np.where(batch.checked, batch.pf, most).ravel()


def ranking(batch: ReliabilityBatch) -> np.ndarray:
    """The places of the cases, by falling risk. Equal ones keep their order."""
    by_pf = np.argsort(-np.nan_to_num(batch.pf, nan=2.0).ravel(), kind="stable")
    return by_pf[np.argsort(-risks(batch)[by_pf], kind="stable")]


def leading_variables(batch: ReliabilityBatch) -> np.ndarray:
    """The name of each case's most important variable by FORM, or None where FORM has none."""
    shares = np.array([np.ravel(share) for share in batch.form.importance.values()])
    names = np.array(list(batch.form.importance), object)
    leading = names[shares.argmax(axis=0)]
    leading[np.isnan(shares).any(axis=0)] = None
    return leading
