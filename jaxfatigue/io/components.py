"""Which component or specimen each row of a table of readings belongs to."""

import collections

from jaxfatigue.errors import listed
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.columns import Column, counts_rows, matching
from jaxfatigue.io.table import Table
from jaxfatigue.messages import option

_NO_NAMES = known.CLERICAL | known.REMARK | known.METHOD | known.SEVERITY | known.ACTION


def names_by_row(table: Table, name: Column | None) -> list[str]:
    """Where a second column tells cracks of one component apart, both make up the name."""
    if name is not None:
        columns = [table.find(name)]
    else:
        parts, places, labels = (
            [i for i in matching(table.headings, term) if i not in table.used]
            for term in (known.PART, known.PLACE, known.LABEL)
        )
        columns = [*parts, *places] or _label_column(table, labels)
    columns = [column for column in columns if any(cell != "" for cell in table.cells(column))]
    if not columns:
        _require_one_crack(table)
        table.note("No column names components, so all rows are of one crack.")
        return ["crack"] * len(table.lines)

    names, used = _filled_down(table, columns[0]), columns[:1]
    for column in columns[1:]:
        pairs = zip(names, _filled_down(table, column), strict=True)
        if len(set(finer := [f"{a} / {b}" for a, b in pairs])) > len(set(names)):
            names, used = finer, [*used, column]
    table.note(f"Names from {' and '.join(map(table.label, used))}.")
    table.used |= dict.fromkeys(columns, "component")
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
    counters = [i for i in labels if counts_rows(table, i)]
    if labels and counters == labels:
        raise table.error(
            f"{table.label(labels[0])} may number the rows of one crack, or name a component on "
            "each row. Head it 'row' or 'component'"
        )
    labels = [i for i in labels if i not in counters]
    labels = [i for i in labels if any(table.texts(i))]
    if len(labels) > 1:
        names = " or ".join(map(table.label, labels[:6]))
        cure = f"Choose one with {option('component_column')}"
        raise table.error(f"the component may be in {names}. {cure}")
    return labels


def _require_one_crack(table: Table) -> None:
    """Names under a heading that is not known would pool a fleet into one crack."""
    for column in unused_columns(table):
        if _NO_NAMES(table.headings[column]):
            continue
        texts = table.texts(column)
        repeats = len(set(texts)) < len(texts)
        ahead = [i for i, what in table.used.items() if what not in ("method", "own value", "age")]
        leads = column < min(ahead, default=0) and not counts_rows(table, column)
        if len(set(texts) - {""}) > 1 and (leads or (repeats and "" not in texts)):
            raise table.error(
                f"{table.label(column)} may name components. If it does, head it 'component' or "
                f"give {option('component_column')}; if not, remove it"
            )


def _filled_down(table: Table, column: int) -> list[str]:
    """A name that is written once, as in merged cells, holds for the blank rows under it."""
    texts = table.entries(column)
    for i, text in enumerate(texts):
        if i and text and known.DITTO(text):
            texts[i] = texts[i - 1]
    written = [text for text in texts if text]
    if len(written) < len(texts):
        if not texts[0] or len(set(written)) < len(written):
            line = table.lines[texts.index("")]
            raise table.error(f"{table.label(column)} has no name. Fill it in", line)
        table.note(f"Blanks in {table.label(column)} take the name above them.")
    for i, text in enumerate(texts):
        texts[i] = text or texts[i - 1]
    return texts
