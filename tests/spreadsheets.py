"""Write rows in each format of table, with libraries other than those that read them."""

import csv
import struct
import zipfile
from typing import NamedTuple

import openpyxl
import xlwt
from odf import opendocument, table, text

FORMATS = ["csv", "xlsx", "ods", "xls", "xlsb"]
ERROR_CODES = {"#DIV/0!": 0x07, "#VALUE!": 0x0F, "#REF!": 0x17, "#N/A": 0x2A}


class Merged(NamedTuple):
    """A cell that spans so many rows. Write None in those that it covers."""

    value: object
    rows: int


def write(path, rows):
    writers = {".csv": _csv, ".xlsx": _xlsx, ".ods": _ods, ".xls": _xls, ".xlsb": _xlsb}
    writers[path.suffix](path, rows)
    return path


def _cells(rows):
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell is not None:
                yield i, j, *(cell if isinstance(cell, Merged) else (cell, 1))


def _csv(path, rows):
    filled = [[""] * len(row) for row in rows]
    for i, j, value, span in _cells(rows):
        for row in filled[i : i + span]:
            row[j] = value
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(filled)


def _xlsx(path, rows):
    book = openpyxl.Workbook()
    for i, j, value, span in _cells(rows):
        book.active.cell(i + 1, j + 1, value)
        if span > 1:
            book.active.merge_cells(None, i + 1, j + 1, i + span, j + 1)
    book.save(path)


def _xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for i, j, value, span in _cells(rows):
        if value in ERROR_CODES:
            sheet.row(i).set_cell_error(j, ERROR_CODES[value])
        else:
            sheet.write_merge(i, i + span - 1, j, j, value)
    book.save(path)


def _ods(path, rows):
    sheet, cells = table.Table(name="Sheet"), {(i, j): rest for i, j, *rest in _cells(rows)}
    for i, row in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for j in range(len(row)):
            line.addElement(_ods_cell(*cells[i, j]) if (i, j) in cells else table.TableCell())
    document = opendocument.OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(sheet)
    document.save(str(path))


def _ods_cell(value, span):
    if value in ERROR_CODES:  # as LibreOffice saves it
        cell = table.TableCell(valuetype="string", stringvalue="", formula="of:=NA()")
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    else:
        cell = table.TableCell(valuetype="float", value=repr(value))
    cell.setAttribute("numberrowsspanned", span)
    cell.addElement(text.P(text=str(value)))
    return cell


def _xlsb(path, rows):
    """No library writes this format, so these are the few records of [MS-XLSB] that it needs."""

    def record(kind, data=b""):
        return _seven_bits(kind) + _seven_bits(len(data)) + data

    def wide(words):
        encoded = words.encode("utf-16-le")
        return struct.pack("<I", len(encoded) // 2) + encoded

    width = max(map(len, rows))
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, width - 1))
    sheet, merges = sheet + record(145), b""
    for i, j, value, span in _cells(rows):
        sheet += record(0, struct.pack("<I", i) + bytes(13))
        start = struct.pack("<II", j, 0)
        if value in ERROR_CODES:
            sheet += record(3, start + bytes([ERROR_CODES[value]]))
        elif isinstance(value, str):
            sheet += record(6, start + wide(value))
        else:
            sheet += record(5, start + struct.pack("<d", value))
        if span > 1:
            merges += record(176, struct.pack("<4I", i, i + span - 1, j, j))
    book = record(131) + record(143) + record(156, bytes(8) + wide("rId1") + wide("Sheet"))
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "xl/workbook.bin", book + record(144) + record(157, bytes(26)) + record(132)
        )
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + merges + record(130))


def _seven_bits(number):
    return (
        bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _seven_bits(number >> 7)
    )
