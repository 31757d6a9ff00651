"""The `cases` of a reliability study: which numbers its table may give, and whether they can be."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pydantic

from jaxfatigue.errors import InputError, listed
from jaxfatigue.io.case_tables import CaseTable, read_cases
from jaxfatigue.probability.variables import parameter_names
from jaxfatigue.reliability.expression import parse
from jaxfatigue.studies.settings import TableFile


class CasesFile(TableFile):
    file: Path
    name_column: str | int | None = None
    ignore: list[str | int] = pydantic.Field(default_factory=list)

    def read_for(self, formula: str, variables: Mapping[str, Any], folder: Path) -> CaseTable:
        """A name of the formula that `variables` lacks must be a constant with a column."""
        used = parse(formula).names
        undefined = sorted(used - variables.keys() - {"pi"})
        parameters = list(undefined)
        for name, entry in variables.items():
            if not isinstance(entry, dict):
                parameters.append(name)
            elif "distribution" in entry:
                keys = parameter_names(str(entry["distribution"]).lower())
                parameters += [f"{name}.{key}" for key in keys]
        cases = self.read(lambda path, **options: read_cases(path, parameters, **options), folder)
        if missing := [name for name in undefined if name not in cases.values]:
            raise cases.table.error(
                f"the limit state uses {listed(missing)}, which is neither a column here nor "
                "under [variables]"
            )
        if used.isdisjoint(key.partition(".")[0] for key in cases.values):
            raise cases.table.error(
                "the limit state uses none of its columns, so all cases would be the same"
            )
        return cases


def laws_of_cases(
    cases: CaseTable, laws_with: Callable[[dict[str, Any]], dict[str, Any]]
) -> dict[str, Any]:
    """The variables of all cases. In a batch an impossible value is NaN, and here it is refused."""

    def require_possible(index: int) -> None:
        try:
            laws_with({key: float(column[index]) for key, column in cases.values.items()})
        except InputError as error:
            raise cases.error(index, str(error)) from None

    require_possible(0)
    laws = laws_with(cases.values)
    for name in dict.fromkeys(key.partition(".")[0] for key in cases.values):
        spoilt = np.zeros(len(cases.names), bool)
        for leaf in jax.tree.leaves(laws[name]):
            spoilt |= np.isnan(leaf)
        if spoilt.any():
            require_possible(first := int(spoilt.argmax()))
            raise cases.error(first, f"no distribution of '{name}' has these numbers")
    return laws
