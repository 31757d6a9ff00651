"""Read several series of tests from one file: by their labels in columns, or one a sheet."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from jaxfatigue.errors import InputError, listed
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io.accounting import rows_named
from jaxfatigue.io.columns import Column
from jaxfatigue.io.headings import Role
from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.outcome_tables import lacks_cycles, outcomes_of, select_outcomes
from jaxfatigue.io.series import entry_key
from jaxfatigue.io.specimens import Reading
from jaxfatigue.io.table import Table, columns_named, shortened
from jaxfatigue.messages import option

MAX_SERIES = 1000
_SHEET, _BLANK = "sheet", "(blank)"


@dataclasses.dataclass(frozen=True, eq=False)
class SeriesSet(Mapping[str, Specimens | PassFail]):
    """The `Specimens` of each series by its name, in the order of the file.

    A table with no cycles gives `PassFail` tests.

    Attributes:
        tests: The same, as a dict.
        failed: Why each of the other series could not be read.
        source: The file.
        by: What tells the series apart: "sheet", and the headings of columns.
        notes: How the file was split. Each series has notes of its own too.
        warnings: Doubts about that.
    """

    tests: dict[str, Specimens | PassFail]
    failed: dict[str, str] = dataclasses.field(default_factory=dict)
    source: str = ""
    by: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Specimens | PassFail:
        return self.tests[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tests)

    def __len__(self) -> int:
        return len(self.tests)


def read_series(source: Any, by: Column | Sequence[Column] = "sheet", **options: Any) -> SeriesSet:
    """Read a table or a workbook that holds several series of fatigue tests.

    Each series is read as `read_tests` would read it alone. One that cannot be read does not stop
    the others.

    Args:
        source: A text file, a workbook, a DataFrame or a dict of columns.
        by: The column that names the series, by its heading or its number from 1, or a list of
            such columns. The sheets of a workbook are kept apart too, which is all that "sheet"
            asks for. Without such a column, "block" is each block of rows, and "R" each ratio
            that remarks or the mean or minimum stresses give.
        **options: Those of `read_tests`.

    Returns:
        A `SeriesSet`, which maps each name to its `Specimens`. Look at its `failed`.

    Raises:
        InputError: If no series can be read, or there are more than 1,000.

    Example:
        >>> series = jf.read_series("tests.csv", by=["Material", "R"])
    """
    reading, names = Reading(**options), [by] if isinstance(by, str | int) else list(by)
    by_sheet = any(str(name).strip().lower() == _SHEET for name in names)
    tables = reading.tables(source, may_join=not by_sheet)
    first, several = tables[0], len(tables) > 1
    without_cycles = {
        table.sheet
        for table in tables
        if not (several and reading.recognises(table))
        and lacks_cycles(source, dataclasses.replace(reading, sheet=table.sheet or None))
    }
    if by_sheet and (several or (first.sheet and not columns_named(first.headings, _SHEET))):
        names = [name for name in names if str(name).strip().lower() != _SHEET]
    if not names and not first.sheet and not by_sheet:
        raise InputError(f"Name the column that tells the series apart with {option('by')}.")
    if not first.sheet and by_sheet and not columns_named(first.headings, _SHEET):
        raise first.error(
            f"this is no workbook, so it has no sheets. Give {option('by')} the column that names "
            "the series"
        )

    parts: dict[str, Table] = {}
    failed: dict[str, str] = {}
    headings: list[str] = []
    warnings: list[str] = []
    for table in tables:
        prefix = [table.sheet] if several or not names else []
        try:
            if table.sheet in without_cycles:
                select_outcomes(table, reading, names)
            else:
                reading.select_rows(table, names)
            columns = list(dict.fromkeys(table.find(name) for name in names))
            headings = [table.headings[i] or str(i + 1) for i in columns]
            for labels, part in _split(table, columns):
                parts[_unused(", ".join([*prefix, *labels]), parts)] = part
            warnings += _warnings_about_labels(table, columns)
        except InputError as error:
            if not several:
                raise
            failed[table.sheet] = str(error)
        _require_few_enough(table, len(parts))

    tests: dict[str, Specimens | PassFail] = {}
    for name, part in parts.items():
        try:
            if part.sheet in without_cycles:
                tests[name] = outcomes_of(source, _narrowed(reading, part, names))
            else:
                tests[name] = reading.specimens(part)
        except InputError as error:
            failed[name] = str(error)
    if not tests:
        raise InputError(none_usable("read", failed))
    kinds = ["sheet"] * (several or not names) + [f"entry of '{shortened(h)}'" for h in headings]
    return SeriesSet(
        tests=tests,
        failed=failed,
        source=first.source,
        by=(*[_SHEET] * (several or not names), *headings),
        notes=(f"There is a series for each {' and each '.join(kinds)}.",),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def none_usable(verb: str, failed: Mapping[str, str]) -> str:
    """Why there is no result. A reason that all share, as with a wrong option, stands alone."""
    name, reason = next(iter(failed.items()))
    if len(set(failed.values())) == 1:
        return reason
    return f"None of the {len(failed):,} series can be {verb}. As for '{name[:60]}': {reason}"


def _split(table: Table, columns: Sequence[int]) -> Iterator[tuple[list[str], Table]]:
    """The labels of each series, as first written, and a table of its rows alone."""
    texts = [table.entries(column) for column in columns]
    keys = [_keys(table, column) for column in columns]
    groups: dict[tuple[Any, ...], list[int]] = collections.defaultdict(list)
    for row in range(len(table.lines)):
        groups[tuple(own[row] for own in keys)].append(row)
    _require_few_enough(table, len(groups))
    for rows in groups.values():
        labels = [own[rows[0]] or _BLANK for own in texts]
        part = table.copy()
        part.lines, part.set_aside = [table.lines[row] for row in rows], table.lines
        part.selecting |= set(columns)
        if columns:
            pairs = zip(labels, map(table.label, columns), strict=True)
            having = " and ".join(f"{shortened(label)} in {where}" for label, where in pairs)
            part.note(f"Kept the {len(rows)} of {len(table.lines)} rows with {having}.")
        yield labels, part


def _narrowed(reading: Reading, part: Table, names: Sequence[Column]) -> Reading:
    """The options that read one series alone."""
    labels = {str(name): part.texts(part.find(name))[0] for name in names}
    where = {**(reading.where or {}), **labels}
    return dataclasses.replace(reading, sheet=part.sheet or None, where=where)


def _keys(table: Table, column: int) -> list[Any]:
    cells = table.cells(column)
    known = {cell: entry_key(cell) for cell in set(cells)}
    return [known[cell] for cell in cells]


def _warnings_about_labels(table: Table, columns: Sequence[int]) -> tuple[str, ...]:
    """These concern the file, and not each series in it."""
    whole = dataclasses.replace(table, warnings=[])
    for column in columns:
        label, texts = table.label(column), table.texts(column)
        if blank := table.lines_where(text == "" for text in texts):
            whole.warn(
                "missing-data",
                f"{label} is blank in {rows_named(blank)}, which were taken as a series of their "
                "own. If they belong to another, fill it in",
            )
        keys = _keys(table, column)
        merged = _first_with_several(zip(keys, map(str.lower, texts), strict=True))
        if merged and not Role.RATIO(table.headings[column]):
            whole.warn(
                "pooled-series",
                f"{listed(merged)} in {label} are the same number, and were taken as one series. "
                "If they are not, put a letter before each",
            )
        bare = (text.lower().replace(" ", "").rstrip(".,;:") for text in texts)
        if twins := _first_with_several(zip(bare, map(as_text, keys), strict=True)):
            whole.warn(
                "implausible",
                f"{listed(twins)} in {label} were taken as different series. If they are one, "
                "spell them alike",
            )
    return tuple(whole.warnings)


def _first_with_several(pairs: Iterable[tuple[Any, str]]) -> list[str]:
    """The texts of the first key that has more than one, or none."""
    texts = collections.defaultdict(set)
    for key, text in pairs:
        texts[key].add(text)
    return next((sorted(own) for own in texts.values() if len(own) > 1), [])


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    """Labels with commas in them can give two series one name."""
    while name in taken:
        name += "'"
    return name


def _require_few_enough(table: Table, count: int) -> None:
    if count > MAX_SERIES:
        raise table.error(
            f"there are {count:,} series, and the limit is {MAX_SERIES:,}. Check that "
            f"{option('by')} names series and not specimens, or select some with {option('where')}"
        )
