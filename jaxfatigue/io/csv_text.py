"""CSV that Excel opens with its accents, and without running anything that a user typed."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, headings))
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    return content if content.isascii() else f"\ufeff{content}"


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value
