"""Survey the three formats of Excel: .xlsx, .xlsb and .xls."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from jaxfatigue.io.workbooks.survey import ERROR_CODES, UNCALCULATED, Place, Survey, Surveys

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,10})")
# The numbers of records in [MS-XLSB]
_ROW, _MERGED, _SHEET = 0, 176, 156
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)


def survey_xlsx(archive: zipfile.ZipFile, workbook: str) -> Surveys:
    parts, surveys = _parts(archive, workbook), {}
    for sheet in ElementTree.fromstring(archive.read(workbook)).iterfind(".//{*}sheet"):
        (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
        if sheet.get("state", "visible") == "visible" and link in parts:
            with archive.open(parts[link]) as file:
                surveys[sheet.get("name", "")] = _SheetParser().parse(file)
    return surveys


def survey_xlsb(archive: zipfile.ZipFile, workbook: str) -> Surveys:
    parts, surveys = _parts(archive, workbook), {}
    for kind, data in _records(archive.read(workbook)):
        if kind == _SHEET:
            link, end = _wide_string(data, 8)
            if data[:4] == bytes(4) and link in parts:  # it is visible
                surveys[_wide_string(data, end)[0]] = _binary_sheet(archive.read(parts[link]))
    return surveys


def survey_xls(content: bytes) -> Surveys:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    surveys = {}
    for sheet in book.sheets():
        survey = surveys[sheet.name] = Survey(sheet.nrows, sheet.ncols)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    survey.errors[row, column] = _error(sheet.cell_value(row, column))
        for top, bottom, left, right in sheet.merged_cells:
            survey.merged.append(((top, left), (bottom - 1, right - 1)))
    return surveys


class _SheetParser:
    """It streams, since a tree of a million rows would take gigabytes."""

    def __init__(self) -> None:
        self.survey, self.row, self.column, self.kind = Survey(), -1, -1, ""
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start

    def parse(self, file: IO[bytes]) -> Survey:
        self.parser.ParseFile(file)
        return self.survey

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        self.parser.CharacterDataHandler = None
        if name == "c":
            given = attributes.get("r")
            self.row, self.column = _place(given) if given else (self.row, self.column + 1)
            self.kind = attributes.get("t", "")
        elif name in ("v", "is"):
            self.survey.reach(self.row, self.column)
            if self.kind == "e" or (self.row, self.column) in self.survey.errors:
                self.parser.CharacterDataHandler = self._value
        elif name == "f" and self.kind not in ("str", "inlineStr"):
            self.survey.reach(self.row, self.column)
            self.survey.errors[self.row, self.column] = UNCALCULATED  # unless a value follows
        elif name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.survey.merged.append((_place(first), _place(last or first)))

    def _value(self, text: str) -> None:
        if not text.strip():
            return
        if self.kind == "e":
            self.survey.errors[self.row, self.column] = text.strip()
        else:
            self.survey.errors.pop((self.row, self.column), None)


def _place(reference: str) -> Place:
    found = _REFERENCE.fullmatch(reference)
    if found is None:
        raise ValueError(f"'{reference[:20]}' is no cell")
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _parts(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The member of the archive that each link of the workbook leads to."""
    folder, name = posixpath.split(workbook)
    members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
    links = members[posixpath.join(folder, "_rels", f"{name}.rels").lower()]
    parts = {}
    for link in ElementTree.fromstring(archive.read(links)):
        target = link.get("Target", "").lower()
        paths = (posixpath.normpath(posixpath.join(folder, target)).lstrip("/"), target)
        for path in filter(members.__contains__, paths):
            parts[link.get("Id", "")] = members[path]
    return parts


def _binary_sheet(content: bytes) -> Survey:
    survey, row = Survey(), 0
    for kind, data in _records(content):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", data)
        elif kind in _FILLED_CELLS:
            (column,) = struct.unpack_from("<I", data)
            survey.reach(row, column)
            if kind in _ERROR_CELLS:
                survey.errors[row, column] = _error(data[8])
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", data)
            survey.merged.append(((top, left), (bottom, right)))
    return survey


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _seven_bit_number(content, at)
        size, at = _seven_bit_number(content, at)
        if at + size > len(content):
            raise ValueError("a record is cut short")
        yield kind, content[at : at + size]
        at += size


def _seven_bit_number(content: bytes, at: int) -> tuple[int, int]:
    number = 0
    for place in range(4):
        number |= (content[at + place] & 0x7F) << 7 * place
        if content[at + place] < 0x80:
            break
    return number, at + place + 1


def _wide_string(data: bytes, at: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<i", data, at)
    end = at + 4 + 2 * max(length, 0)
    return data[at + 4 : end].decode("utf-16-le"), end


def _error(code: int) -> str:
    return ERROR_CODES.get(code, "#VALUE!")
