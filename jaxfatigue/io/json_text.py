"""JSON that every parser accepts."""

import json
import math
from typing import Any

import numpy as np


def strict_json(document: Any) -> str:
    """ASCII, so that any console can carry it, with null for NaN and infinity."""
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
