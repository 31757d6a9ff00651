"""A row for each level, with an x or an o in the column of each specimen."""

import numpy as np

from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.numbers import is_number
from jaxfatigue.io.pass_fail.columns import Outcomes, by_sign, marked_columns
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.messages import option


def from_chart(table: Table, runout_value: str | int | None) -> Outcomes | None:
    """A row for each level, and a column for each specimen with one mark in it."""
    filled = {
        column: [(i, text) for i, text in enumerate(table.texts(column)) if text]
        for column in unused_columns(table)
    }
    plain = [column for column in marked_columns(table) if filled[column]]
    single = [column for column in filled if len(filled[column]) == 1]
    if len(plain) < 4 and not (plain and len(single) >= 6):
        return None

    def meaning(text: str) -> bool | None:
        if runout_value is not None:
            return text.lower() == str(runout_value).lower()
        return True if text == "0" else by_sign(text)

    # A column among the marks is a specimen's too, whatever is written in it.
    columns = [
        column
        for column, found in filled.items()
        if plain[0] <= column <= plain[-1]
        or (found and is_number(table.headings[column]))
        or (found and not table.headings[column] and all(len(text) < 4 for _, text in found))
    ]
    marks = [(column, i, text) for column in columns for i, text in filled[column]]
    for column, i, text in marks:
        if meaning(text) is None:
            raise table.error(
                f"it is unclear whether '{shortened(text)}' in {table.label(column)} is a failure "
                f"or a run-out. Write x or o, or name the mark of run-outs with "
                f"{option('runout_value')}",
                table.lines[i],
            )
    if any(len(filled[column]) > 1 for column in columns):  # those of each level, side by side
        table.note("Each mark in a row is a specimen at the stress of that row.")
    else:
        table.note("Each column with a mark is a specimen, in the order of testing.")
    table.used |= dict.fromkeys(columns, "outcome")
    _, line, texts = zip(*marks, strict=True)
    for text in sorted(set(texts))[:6]:
        table.note(f"'{text}' is a {'run-out' if meaning(text) else 'failure'}.")
    return Outcomes(np.array(line), np.array(list(map(meaning, texts))), np.ones(len(line)))
