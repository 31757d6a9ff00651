"""Records in text files of any length."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np
import pandas as pd

from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.encodings import encoding_of
from jaxfatigue.io.grid import COMMENT, SEPARATORS, Line, split_line
from jaxfatigue.io.numbers import DecimalMark, as_text, is_number
from jaxfatigue.io.records.cells import is_reading, is_wording, kind_of
from jaxfatigue.io.records.ending import is_cut_off
from jaxfatigue.io.records.header import find_header
from jaxfatigue.io.records.instruments import stated_marks
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.messages import Message, option

_HEAD_LINES = 1000
_BLOCK = 2**22  # characters
_COMMENTS = re.compile(r"\n([ \t]*(?:#(?![A-Z/0]+[!?]|N/?[ABDV]\b)|//|%).*)")
_MARGIN = ' \t",;|'
_WORDED_LINES = re.compile(rf"\n(?!\d)([{_MARGIN}]*+[^\d\n+.-].*)")
_STARTS_WITH_VALUE = re.compile(rf"[{_MARGIN}]*[-+.(]?\d")


def read_text(file: IO[bytes], source: str, options: Records) -> Sheet:
    start, decimal = file.read(2**16), options.decimal
    encoding = encoding_of(start[: start.rfind(b"\n") + 1] or start, options.encoding)
    file.seek(0)
    # Python's csv module on Windows often ends a line so, which is no blank line and no gap.
    newline = "\n" if b"\r\r\n" in start else None
    stream = io.TextIOWrapper(file, encoding, errors="replace", newline=newline)
    block = _block(stream, source)
    texts = block.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    if block.lstrip()[:1] in ("<", "{"):
        raise InputError(f"{source} is HTML, XML or JSON. Save the record as CSV.")
    if not block.strip():
        raise InputError(f"{source} is empty.")

    separator, stated = stated_marks(block[:2000])
    separator = separator or _separator(texts, decimal or stated)
    lines = list(_lines(texts, separator, source))
    # Enough samples to tell the columns, however wide the file.
    wide = (i for i, line in enumerate(lines) if len(line.cells) > 30 and is_number(line.cells[1]))
    lines = lines[: next(wide, len(lines)) + 80]
    header = find_header(lines, source, separator)
    samples = lines[len(header.lines) :]
    skipped = samples[0].number - 1
    described = f"{encoding.removesuffix('-sig')} text separated by {SEPARATORS[separator]}"
    sheet = Sheet(source, header, iter(()), described, decimal or stated, separator)
    numeric = [i for i, kind in enumerate(header.kinds) if kind != "time"]
    sheet.settle_decimal(
        x.cell(i) for x in samples for i in numeric if kind_of(x.cell(i)) == "number"
    )
    if separator == "," and not (decimal or any(header.headings)) and _may_be_decimals(samples):
        problem = (
            f"'{samples[0].text}' is read as two samples. If it is one number, give "
            f"{option('decimal', ',')}."
        )
        sheet.warn(Message("implausible", problem))
    sheet.frames = _frames(sheet, block.split("\n", skipped)[-1], stream, skipped + 1)
    return sheet


def _block(stream: IO[str], source: str) -> str:
    try:
        block, rest = stream.read(_BLOCK), stream.readline(_BLOCK)
    except UnicodeError:  # UTF-16 without its mark
        raise InputError(
            f"{source} is not in the encoding given by {option('encoding')}."
        ) from None
    if len(rest) == _BLOCK:
        raise InputError(f"{source} has a line of over {_BLOCK:,} characters. Give a row a sample.")
    block = (block + rest).replace("\ufeff", "").replace("\r", "").rstrip("\x00\x1a")
    if "\x00" in block:
        raise InputError(f"{source} is not a text file, or is damaged. Replace or remove it.")
    return block


def _separator(texts: list[str], decimal: DecimalMark | None) -> str:
    plain = [text.strip() for text in texts if text.strip() and not COMMENT.match(text)]
    values = [text for text in plain if _STARTS_WITH_VALUE.match(text)]
    values = values if len(values) > 2 else plain  # a header may be longer than its samples
    sample = [text[:2000] for text in values[len(values) // 2 :][:40]]

    def unreadable(separator: str) -> float:
        cells = [cell for text in sample for cell in split_line(text, separator)]
        return sum(kind_of(cell) == "text" and not is_reading(cell) for cell in cells) / len(cells)

    present = [mark for mark in SEPARATORS if 2 * sum(mark in t for t in sample) > len(sample)]
    separator = min(present, key=unreadable, default="\t")
    words = [text for text in plain if not re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", text)]
    lone_heading = words and "," not in words[-1] and 2 * len(words) <= len(plain)
    if separator == "," and (lone_heading or (decimal == "," and not words)):
        return ";"  # one column, with decimal commas
    return separator


def _may_be_decimals(samples: list[Line]) -> bool:
    """Whether two columns may as well be one with decimal commas. A counter rises, a load not."""
    if not all(re.fullmatch(r"[-+]?\d{1,15}(,\d+)?", line.text) for line in samples):
        return False
    wholes = [int(line.text.partition(",")[0]) for line in samples]
    return wholes != sorted(set(wholes))


def _lines(texts: list[str], separator: str, source: str) -> Iterator[Line]:
    number = 0
    while number < len(texts):
        text, first = texts[number][:100_000], number + 1
        number += 1
        if text.count('"') % 2 and number < len(texts) and texts[number].count('"'):
            while text.count('"') % 2 and number < min(first + 200, len(texts)):
                text, number = f"{text} {texts[number][:1000]}", number + 1  # a wrapped heading
        comment = COMMENT.match(text)
        text = text[comment.end() :] if comment else text
        cells = split_line(text[:100_000], separator)
        if any(cells):
            yield Line(first, cells, bool(comment), text)


def _frames(sheet: Sheet, block: str, stream: IO[str], row: int) -> Iterator[pd.DataFrame]:
    before = ""
    while block:
        if not block.endswith("\n") and is_cut_off(
            before + block, sheet.separator, sheet.decimal or "."
        ):
            block = block[: block.rfind("\n") + 1]
            last = row + block.count("\n")
            sheet.warn(Message("rows-left-out", f"row {last} is cut short, and was left out."))
        frame, row = _frame(sheet, block, row)
        yield frame
        before, block = block, _block(stream, sheet.source)


def _frame(sheet: Sheet, block: str, row: int) -> tuple[pd.DataFrame, int]:
    """The rows of a block, and the number of the next. Most blocks hold nothing but samples."""
    blanked: list[int] = []
    if "#" in block or "%" in block or "//" in block:
        block = _edited(block, _COMMENTS, _without_comment(sheet), row, blanked)
        if blanked:
            sheet.note("Left out as comments: lines among the samples that begin with #, % or //.")
    frame = None
    if not sheet.breaks:
        with contextlib.suppress(InputError):
            frame = _table(sheet, block, row)
    numeric = [i for i, kind in enumerate(sheet.header.kinds) if kind == "number"]
    if frame is None or any(frame[i].dtype.kind not in "fiu" for i in numeric):
        edited = _edited(block, _WORDED_LINES, _without_header(sheet), row, blanked)
        if frame is None or edited != block:
            frame = _table(sheet, edited, row)
    following = row + len(frame)
    if blanked:
        frame = frame[~(frame.index.isin(blanked) & frame.isna().all(axis=1))]
    return frame, following


def _edited(
    block: str,
    lines: re.Pattern[str],
    edit: Callable[[str, int], str],
    row: int,
    blanked: list[int],
) -> str:
    """`edit` gets each line that matches, with its row. `blanked` gains those that it empties."""
    place = 0

    def replace(found: re.Match[str]) -> str:
        nonlocal place, row
        row, place = row + block.count("\n", place, found.start()), found.start()
        if not (text := edit(found[1], row)):
            blanked.append(row)
        return f"\n{text}"

    block = f"\n{block}"  # a pattern that begins with a line end is found much faster
    return lines.sub(replace, block)[1:]


def _without_comment(sheet: Sheet) -> Callable[[str, int], str]:
    def edit(text: str, row: int) -> str:
        sheet.require_same_record(split_line(text.lstrip(" \t#%/")[:1000], sheet.separator), row)
        return ""

    return edit


def _without_header(sheet: Sheet) -> Callable[[str, int], str]:
    """Empties a line of a repeated header, and cuts a remark that is wider than the table."""
    separator, width = sheet.separator, len(sheet.headings)
    initials = {line.text.lstrip(_MARGIN)[:1] for line in sheet.header.lines}

    def edit(text: str, row: int) -> str:
        is_wide = len(text.split(separator.strip(" ") or None, width)) > width
        if not is_wide and text.lstrip(_MARGIN)[:1] not in initials:
            return text
        cells = split_line(text[:100_000], separator)
        if sheet.repeats_header(cells, row):
            return ""
        is_remark = is_wording(cells[0]) and sheet.header.kinds[0] != "text"
        if is_wide and is_remark and not all(map(is_number, cells[1:width])):
            return '"{}"'.format(" ".join(map(as_text, cells)).replace('"', ""))
        return text

    return edit


def _table(sheet: Sheet, block: str, row: int) -> pd.DataFrame:
    width = len(sheet.headings)
    frame = _parse(sheet, block, width + 1, row)
    frame.index = pd.RangeIndex(row, row + len(frame))
    spare = frame.pop(width).dropna()
    if sheet.separator == " " and width > 2 and frame[width - 1].isna().any():
        _require_no_blank_fields(sheet, block, row, frame[width - 1].isna().to_numpy())
    if len(spare):
        if any(map(is_number, spare.astype(str).str.strip().head(1000))):
            raise _too_many(sheet, spare.index[0])
        if spare.astype(str).str.strip().any():
            sheet.note("Not used: text to the right of the last column.")
        if totals := [i for i, text in spare.tail(10).items() if known.SUM_OR_MEAN(str(text))]:
            problem = f"row {totals[0]} is labelled as a total, and was left out with any like it."
            sheet.warn(Message("rows-left-out", problem))
            frame = frame.where(np.tile(~frame.index.isin(totals), (width, 1)).T)
    return frame


def _require_no_blank_fields(sheet: Sheet, block: str, row: int, lacks_last: np.ndarray) -> None:
    """In columns of fixed width, the values after a blank field would move to the wrong sensor."""
    lines = block.split("\n")
    full = np.flatnonzero(~lacks_last)[:_HEAD_LINES]
    lengths = {len(lines[i].rstrip()) for i in full if _STARTS_WITH_VALUE.match(lines[i])}
    for i in np.flatnonzero(lacks_last) if len(lengths) == 1 else ():
        line = lines[i].rstrip()
        if len(line) not in lengths or "  " not in line or not _STARTS_WITH_VALUE.match(line):
            continue
        if len(fields := line.split()) < len(sheet.headings) and is_number(fields[-1]):
            raise sheet.error(
                "a value is blank, and spaces cannot tell which. Write NaN for it, or separate "
                "the columns by tabs",
                row + i,
            )


def _parse(sheet: Sheet, block: str, columns: int, row: int) -> pd.DataFrame:
    # A full first row fixes the number of columns, whatever the first real row is like.
    filler = sheet.separator.join(["NaN"] * columns)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                io.BytesIO(_without_vast_exponents(f"{filler}\n{block}".encode())),
                sep=r"\s+" if sheet.separator == " " else sheet.separator,
                header=None,
                decimal=sheet.decimal or ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=["NAN"],
                low_memory=False,
            )
    except pd.errors.ParserError as error:
        if (
            "Buffer overflow" in str(error)
            and (full := _padded(block, sheet.separator, columns)) != block
        ):
            return _parse(sheet, full, columns, row)
        if not (found := re.search(r"line (\d+), saw (\d+)", str(error))):
            raise sheet.error("a quotation mark is left open, or the file is damaged") from None
        at, seen = int(found[1]) - 2, int(found[2])
        spare = rf"[{re.escape(sheet.separator)} ]+$"
        trimmed = re.sub(spare, "", block, flags=re.MULTILINE)
        if trimmed == block or seen > 20_000:
            raise _too_many(sheet, row + at) from None
        return _parse(sheet, trimmed, columns, row)
    return frame.iloc[1:]


def _without_vast_exponents(content: bytes) -> bytes:
    """Two numbers that run together can give one, and pandas 2 then crashes the process.

    A space of no width turns the cell into text, which is refused like any other.
    """
    if b"e" not in content and b"E" not in content:
        return content
    codes = np.frombuffer(content, np.uint8)  # many times faster than a regular expression
    places = np.flatnonzero(codes | 0x20 == ord("e"))
    for offset in (4, 5, 2, 3, 6, 7, 8, 9):
        following = codes.take(places + offset, mode="clip")
        places = places[(following >= ord("0")) & (following <= ord("9"))]
    if not places.size:
        return content
    return re.sub(rb"(?=[eE][-+]?\d{9})", "\u200b".encode(), content)


def _padded(block: str, separator: str, columns: int) -> str:
    """The parser of pandas can run out of room while it fills many short lines itself."""
    lines = block.removesuffix("\n").split("\n")
    if separator == " ":
        return "".join(f"{line}{' NaN' * (columns - len(line.split()))}\n" for line in lines)
    return "".join(f"{line}{separator * (columns - 1 - line.count(separator))}\n" for line in lines)


def _too_many(sheet: Sheet, row: int) -> InputError:
    return sheet.error(
        f"there are more values than the {len(sheet.headings)} columns. Correct or remove the row",
        row,
    )
