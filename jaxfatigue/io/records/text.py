"""Records in text files of any length."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import IO

import pandas as pd

from jaxfatigue.errors import InputError
from jaxfatigue.io.encodings import encoding_of
from jaxfatigue.io.grid import COMMENT, SEPARATORS, Line, split_line
from jaxfatigue.io.numbers import DecimalMark, is_number
from jaxfatigue.io.records.ending import is_cut_off
from jaxfatigue.io.records.header import find_header, kind_of
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.messages import Message

_HEAD_LINES = 1000
_BLOCK = 2**22  # characters
_COMMENTS = re.compile(r"^[ \t]*(#(?![A-Z/0]+[!?]|N/A)|//|%).*", re.MULTILINE)


def read_text(file: IO[bytes], source: str, options: Records) -> Sheet:
    start, decimal = file.read(2**16), options.decimal
    encoding = encoding_of(start[: start.rfind(b"\n") + 1] or start, options.encoding)
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding, errors="replace")
    block = _block(stream, source)
    texts = block.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    if block.lstrip()[:1] in ("<", "{"):
        raise InputError(f"{source} is HTML, XML or JSON. Save the record as CSV.")
    if not block.strip():
        raise InputError(f"{source} is empty.")

    separator = _separator(texts, decimal)
    lines = list(_lines(texts, separator, source))
    # Enough samples to tell the columns, however wide the file.
    first = next((i for i, line in enumerate(lines) if len(line.cells) > 30), len(lines))
    lines = lines[: first + 80]
    at, headings = find_header(lines, source, separator)
    skipped = lines[at].number - 1
    described = f"{encoding.removesuffix('-sig')} text separated by {SEPARATORS[separator]}"
    sheet = Sheet(source, headings, iter(()), described, decimal, separator)
    sheet.settle_decimal(cell for line in lines[at:] for cell in line.cells if is_number(cell))
    sheet.frames = _frames(sheet, block.split("\n", skipped)[-1], stream, skipped + 1)
    return sheet


def _block(stream: IO[str], source: str) -> str:
    block, rest = stream.read(_BLOCK), stream.readline(_BLOCK)
    if len(rest) == _BLOCK:
        raise InputError(f"{source} has a line of over {_BLOCK:,} characters. Give a row a sample.")
    block = (block + rest).replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in block:
        raise InputError(f"{source} is not a text file, or is damaged. Replace or remove it.")
    return block


def _separator(texts: list[str], decimal: DecimalMark | None) -> str:
    plain = [text.strip() for text in texts if text.strip() and not COMMENT.match(text)]
    sample = [text[:2000] for text in plain[len(plain) // 2 :][:40]]

    def unreadable(separator: str) -> float:
        cells = [cell for text in sample for cell in split_line(text, separator)]
        return sum(kind_of(cell) == "text" for cell in cells) / len(cells)

    present = [mark for mark in SEPARATORS if 2 * sum(mark in t for t in sample) > len(sample)]
    separator = min(present, key=unreadable, default="\t")
    words = [text for text in plain if not re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", text)]
    lone_heading = words and "," not in words[-1] and 2 * len(words) <= len(plain)
    if separator == "," and (lone_heading or (decimal == "," and not words)):
        return ";"  # one column, with decimal commas
    return separator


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
    width, before = len(sheet.headings), ""
    while block:
        if not block.endswith("\n") and is_cut_off(
            before + block, sheet.separator, sheet.decimal or "."
        ):
            block = block[: block.rfind("\n") + 1]
            last = row + block.count("\n")
            sheet.warn(Message("rows-left-out", f"row {last} is cut short, and was left out."))
        if "#" in block or "%" in block or "//" in block:
            block = _COMMENTS.sub("", block)
        frame = _parse(sheet, block, width + 1, row)
        frame.index = pd.RangeIndex(row, row + len(frame))
        spare = frame.pop(width).dropna()
        if len(spare) and any(map(is_number, spare.astype(str).str.strip().head(1000))):
            raise _too_many(sheet, spare.index[0])
        yield frame
        row += len(frame)
        before, block = block, _block(stream, sheet.source)


def _parse(sheet: Sheet, block: str, columns: int, row: int) -> pd.DataFrame:
    # A full first row fixes the number of columns, whatever the first real row is like.
    filler = sheet.separator.join(["NaN"] * columns)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                io.BytesIO(f"{filler}\n{block}".encode()),
                sep=r"\s+" if sheet.separator == " " else sheet.separator,
                header=None,
                decimal=sheet.decimal or ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=["NAN"],
                low_memory=False,
            )
    except pd.errors.ParserError as error:
        if not (found := re.search(r"line (\d+), saw (\d+)", str(error))):
            raise sheet.error("a quotation mark is left open, or the file is damaged") from None
        at, seen = int(found[1]) - 2, int(found[2])
        spare = rf"[{re.escape(sheet.separator)} ]+$"
        trimmed = re.sub(spare, "", block, flags=re.MULTILINE)
        if trimmed == block or seen > 20_000:
            raise _too_many(sheet, row + at) from None
        return _parse(sheet, trimmed, columns, row)
    return frame.iloc[1:]


def _too_many(sheet: Sheet, row: int) -> InputError:
    return sheet.error(
        f"there are more values than the {len(sheet.headings)} columns. Correct or remove the row",
        row,
    )
