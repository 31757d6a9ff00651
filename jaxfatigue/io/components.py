"""Which component or specimen each row of a table of readings belongs to."""

import collections

from jaxfatigue.errors import listed
from jaxfatigue.io.columns import Column, matching, only_one
from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.table import Table

_NUMBERED = r"( (id|no|nr|n|number|nummer|name|ref|code))?$"
_PARTS = (
    r"^(test )?(component|specimen|sample|part|member|coupon|panel|bauteil|probe|prufling|"
    rf"composant|piece|eprouvette)s?{_NUMBERED}"
)
_PLACES = (
    r"^(crack|flaw|defect|riss|fissure|location|position|site|weld|joint|hole|detail|side|bridge|"
    rf"structure|girder|aircraft|asset|stelle|naht){_NUMBERED}"
)
_LABELS = rf"^(id|name|nom|no|nr|test|item|unit|serial|tag|label|curve|replicate){_NUMBERED}"
_NOT_NAMES = r"date|datum|time|inspect|pruf|method|operator|technique|note|remark|comment|bemerk"


def names_by_row(table: Table, name: Column | None, taken: set[int]) -> list[str]:
    """Where a second column tells cracks of one component apart, both make up the name."""
    if name is not None:
        columns = [table.find(name)]
    else:
        parts, places, labels = (
            [i for i in matching(table.headings, pattern) if i not in taken]
            for pattern in (_PARTS, _PLACES, _LABELS)
        )
        columns = [*parts, *places] or _label_column(table, labels)
    columns = [column for column in columns if any(cell != "" for cell in table.cells(column))]
    if not columns:
        _require_one_crack(table, taken)
        table.notes.append("No column names components, so all rows are of one crack.")
        return ["crack"] * len(table.lines)

    names, used = _filled_down(table, columns[0]), columns[:1]
    for column in columns[1:]:
        pairs = zip(names, _filled_down(table, column), strict=True)
        if len(set(finer := [f"{a} / {b}" for a, b in pairs])) > len(set(names)):
            names, used = finer, [*used, column]
    table.notes.append(f"Names from {' and '.join(map(table.label, used))}.")
    taken.update(columns)
    spellings = collections.defaultdict(list)
    for one in dict.fromkeys(names):
        spellings[one.casefold().replace(" ", "")].append(one)
    for alike in [group for group in spellings.values() if len(group) > 1][:1]:
        raise table.error(
            f"the names {listed(alike)} differ only in case or spacing. Write them alike if they "
            "are one component, or more unlike if not"
        )
    return names


def _label_column(table: Table, labels: list[int]) -> list[int]:
    counters = [i for i in labels if _counts_rows(table, i)]
    if labels and counters == labels:
        raise table.error(
            f"{table.label(labels[0])} may number the rows of one crack, or name a component on "
            "each row. Head it 'row' or 'component'"
        )
    labels = [i for i in labels if i not in counters]
    return [only_one(table, "component", labels, None)] if labels else []


def _counts_rows(table: Table, column: int) -> bool:
    texts = [as_text(cell) for cell in table.cells(column)]
    counts = ([str(i + first) for i in range(len(texts))] for first in (0, 1))
    return len(texts) > 1 and texts in counts


def _require_one_crack(table: Table, taken: set[int]) -> None:
    """Names under a heading that is not known would pool a fleet into one crack."""
    harmless = {*taken, *matching(table.headings, _NOT_NAMES)}
    for column in sorted(set(range(len(table.headings))) - harmless):
        texts = [as_text(cell) for cell in table.cells(column)]
        repeats = len(set(texts)) < len(texts)
        leads = column < min(taken) and not _counts_rows(table, column)
        if len(set(texts) - {""}) > 1 and (leads or (repeats and "" not in texts)):
            raise table.error(
                f"{table.label(column)} may name components. If it does, head it 'component' or "
                "give component_column; if not, remove it"
            )


def _filled_down(table: Table, column: int) -> list[str]:
    """A name that is written once, as in merged cells, holds for the blank rows under it."""
    texts = [as_text(cell) for cell in table.cells(column)]
    written = [text for text in texts if text]
    if len(written) < len(texts):
        if not texts[0] or len(set(written)) < len(written):
            line = table.lines[texts.index("")]
            raise table.error(f"{table.label(column)} has no name. Fill it in", line)
        table.notes.append(f"Blanks in {table.label(column)} take the name above them.")
    for i, text in enumerate(texts):
        texts[i] = text or texts[i - 1]
    return texts
