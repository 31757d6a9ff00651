"""Which columns of a log have the depths, the lengths, the results and the methods."""

from collections.abc import Collection
from typing import Literal

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.columns import Column, Meaning, Sought, choose, choose_if_there, matching
from jaxfatigue.io.findings import ResultColumns, holds_pairs, is_unlabelled
from jaxfatigue.io.method_columns import method_in
from jaxfatigue.io.table import Table
from jaxfatigue.messages import option

LoneLength = Literal["size", "length", "unclear"]
"""What a column of lengths holds where there is none of depths."""

_IS_A = known.SIZE_SYMBOL | known.HALF | known.TIP_TO_TIP | known.NAMED_A
_SIZE = known.SIZE.unless(known.BARE_SIZE)
_RESULTS = (known.INSPECTION_RESULT.unless(known.VERDICT), known.VERDICT)


def sought_result(
    size: Column | None, length: Column | None, methods: Collection[str] | None = None
) -> Sought:
    """Any column that says what was seen. With `methods`, it may be headed by one."""
    tiers: list[Meaning] = [_is_a, _SIZE, known.SIZE, known.CRACK_LENGTH, *_RESULTS]
    if methods is not None:
        tiers.append(lambda heading: bool(method_in(heading, methods)))
    return Sought("size", tiers, length if size is None else size, "size_column")


def result_columns(
    table: Table, size: Column | None, length: Column | None, lone_length: LoneLength
) -> ResultColumns:
    """`size` and `length` are the user's choices. The columns then count as used."""
    at_size = None if size is None else choose(table, Sought("size", (), size, "size_column"))
    # Beside the column that the user chose, a mere "Length" may be that of the part.
    lengths = [known.CRACK_LENGTH] if size is None or lone_length == "length" else []
    at_length = choose_if_there(table, Sought("length", lengths, length, "length_column"))
    if at_size is None and at_length is None:
        at_size = choose(table, sought_result(None, None))
        if table.headings[at_size : at_size + 2] == ["A", "B"]:
            raise table.error(
                "columns 'A' and 'B' may be components. Give a row for each reading, headed "
                f"component, cycles and size, or choose one with {option('size_column')}"
            )
    elif at_size is None:
        at_size = choose_if_there(table, Sought("size", [_is_a], None, "size_column"))
    if lone_length == "unclear" and matching(table.headings, known.SPECIMEN):
        lone_length = "size"
    if at_size is None and at_length is not None and length is None:
        is_unclear = lone_length == "unclear" and not known.SEEN_LENGTH(table.headings[at_length])
        if is_unclear or lone_length == "size":
            at_size, at_length = at_length, None
    if at_size is not None and size is None and lone_length != "size":
        _warn_of_length(table, at_size)
    results = [i for i in matching(table.headings, known.INSPECTION_RESULT) if i not in table.used]
    table.used |= dict.fromkeys(results, "result")
    return ResultColumns(at_size, at_length, results)


def read_methods(table: Table, name: Column | None) -> list[str]:
    """The method of each row, or blanks."""
    column = choose_if_there(
        table, Sought("method", [known.NAMES_THE_METHOD], name, "method_column")
    )
    if column is None:
        by_entries = (i for i in unused_columns(table) if _names_methods(table, i))
        column = next(by_entries, None)
    if column is None:
        return [""] * len(table.lines)
    table.used[column] = "method"
    table.note(f"Methods from {table.label(column)}.")
    methods = table.entries(column)
    for i, text in enumerate(methods):
        if i and text and text != "-" and known.DITTO(text):
            methods[i] = methods[i - 1]
    return [text.rstrip(".") if text.count(".") == 1 else text for text in methods]


def as_named(table: Table, methods: list[str], curves: Collection[str]) -> list[str]:
    """A method without a curve takes the one that has another of its names, as MT does MPI."""
    names = {}
    for method in dict.fromkeys(methods):
        alike = [name for name in curves if name.casefold() == method.casefold()]
        if not alike:
            terms = [term for term in known.SAME_METHODS if term(method)]
            alike = [name for name in curves if any(term(name) for term in terms)]
            if len(alike) == 1:
                table.note(f"The method '{method}' is '{alike[0]}'.")
        names[method] = alike[0] if len(alike) == 1 else method
    return [names[method] for method in methods]


def _names_methods(table: Table, column: int) -> bool:
    """Under such headings as "Type". An inspector's initials may also be "MT"."""
    heading, texts = table.headings[column], set(table.texts(column)) - {""}
    if known.METHOD(heading):
        return any(map(known.METHOD_NAME, texts))
    return all(map(known.METHOD_NAME, texts)) and not (known.PERSON | known.PART | known.PLACE)(
        heading
    )


def _is_a(heading: str) -> bool:
    return (_SIZE(heading) and not _is_other_length(heading)) or holds_pairs(heading)


def _is_other_length(heading: str) -> bool:
    return known.LENGTH(heading) and not (_IS_A(heading) or holds_pairs(heading))


def _warn_of_length(table: Table, column: int) -> None:
    """An inspector's length runs from tip to tip, but the model's size is a depth or a half."""
    heading = table.headings[column]
    is_bare = not known.SIZE(heading) and any(map(is_unlabelled, set(table.texts(column))))
    if is_bare or _is_other_length(heading):
        table.warn(
            "doubtful-size",
            f"{table.label(column)} was taken as the size a, which is the depth of a surface crack "
            "and half the length of a centre crack. If it is that, confirm it with "
            f"{option('size_column', heading)}; if it runs from tip to tip, give "
            f"{option('length_column', heading)}",
        )
