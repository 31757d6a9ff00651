"""The order of files that their times do not settle: day2 before day10, as people count."""

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

# How shells and file systems sort what a pattern matches. Some locales ignore punctuation.
_COLLATIONS: tuple[Callable[[str], str], ...] = (
    str,
    str.lower,
    str.upper,
    lambda name: re.sub(r"[\W_]", "", name.lower()),
)


def natural_key(name: str | Path) -> list[Any]:
    parts = re.split(r"([0-9]+)", str(name).lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def in_natural_order(paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
    """The paths with a shell's alphabetical order undone, and a note if there was any doubt.

    Any other order is the user's own, and is kept.
    """
    if not (pair := _misplaced(paths)):
        return list(paths), []
    higher, lower = pair if pair[0].name == pair[1].name else (path.name for path in pair)
    for collation in _COLLATIONS:
        ordered = [path for run in _runs(paths, collation) for path in sorted(run, key=natural_key)]
        if not _misplaced(ordered):
            return ordered, [f"The files are joined by their numbers: {lower} before {higher}."]
    return list(paths), [f"The files are joined in the order given: {higher} before {lower}."]


def _misplaced(paths: Sequence[Path]) -> tuple[Path, Path] | None:
    """Two names that differ only in their numbers, with the higher first."""
    latest: dict[str, Path] = {}
    for path in paths:
        series = re.sub(r"[0-9]+", "0", str(path).lower())
        if series in latest and natural_key(path) < natural_key(latest[series]):
            return latest[series], path
        latest[series] = path
    return None


def _runs(paths: Sequence[Path], collation: Callable[[str], str]) -> list[list[Path]]:
    """The stretches that are in alphabetical order, each as one pattern might have given it."""
    runs = [[paths[0]]]
    for before, path in itertools.pairwise(paths):
        if collation(str(path)) < collation(str(before)):
            runs.append([])
        runs[-1].append(path)
    return runs
