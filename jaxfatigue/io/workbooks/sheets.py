"""The sheets of a workbook, with errors and merged cells treated alike in every format."""

import io
import zipfile
from typing import Any

from jaxfatigue.errors import InputError
from jaxfatigue.io.foreign import refuse_foreign, unreadable
from jaxfatigue.io.grid import COMMENT, MAX_CELLS, MAX_ROWS, Grid, Line, as_cell, too_large
from jaxfatigue.io.workbooks.excel import survey_xls, survey_xlsb, survey_xlsx
from jaxfatigue.io.workbooks.opendocument import survey_ods
from jaxfatigue.io.workbooks.survey import Place, Survey, Surveys

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and Microsoft's compound file

_MAX_UNPACKED_BYTES = 500_000_000
_CURE = "Save the table as .xlsx or CSV"


def workbook_grids(content: bytes, source: str) -> list[Grid]:
    """A grid for each worksheet. That of a hidden one has no lines."""
    import python_calamine as calamine

    try:
        surveys = _survey(content, source)
        areas = [survey.height * survey.width for survey in surveys.values()]
        if sum(areas) > MAX_CELLS or any(one.height > MAX_ROWS for one in surveys.values()):
            raise too_large(source)
        book = calamine.load_workbook(io.BytesIO(content))
        grids = []
        for about in book.sheets_metadata:
            if about.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            if about.visible != calamine.SheetVisibleEnum.Visible:
                grids.append(Grid([], "a hidden sheet", sheet=about.name, hidden=True))
                continue
            rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            grids.append(_grid(rows, surveys[about.name], about.name))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # parsers raise all kinds, and a panic in Rust is no Exception
        if isinstance(error, calamine.PasswordError) or "encrypted" in str(error):
            raise _has_password(source) from None
        raise InputError(
            f"{source} cannot be opened as a workbook, and may be damaged ({str(error)[:100]}). "
            "Save it again as .xlsx or CSV."
        ) from None
    return grids


def _survey(content: bytes, source: str) -> Surveys:
    if not content.startswith(b"PK"):
        streams = ("EncryptedPackage", "Workbook", "Book", "WordDocument")
        has = {name for name in streams if f"{name}\0".encode("utf-16-le") in content}
        if "EncryptedPackage" in has:
            raise _has_password(source)
        if has == {"WordDocument"}:
            raise unreadable(source, "a Word document", _CURE)
        if not has:
            refuse_foreign(content[:512], source, _CURE)
        return survey_xls(content)

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise too_large(source)
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" in members:
        return survey_xlsx(archive, members["xl/workbook.xml"])
    if "xl/workbook.bin" in members:
        return survey_xlsb(archive, members["xl/workbook.bin"])
    kind = archive.read("mimetype") if "mimetype" in members else b""
    if "content.xml" in members and b"spreadsheet" in kind:
        return survey_ods(archive)
    if "word/document.xml" in members or kind.endswith(b".text"):
        raise unreadable(source, "a text document", _CURE)
    refuse_foreign(content[:512], source, _CURE)
    if members and all(name.endswith(".npy") for name in members):
        raise unreadable(source, "a NumPy archive", _CURE)
    raise InputError(f"{source} is a zip archive, and no workbook. Unpack it first.")


def _has_password(source: str) -> InputError:
    return InputError(f"{source} is a workbook with a password. Save it again without one.")


def _grid(rows: list[list[Any]], survey: Survey, name: str) -> Grid:
    for (row, column), error in survey.errors.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    budget = MAX_CELLS
    for first, last in survey.merged:
        budget -= _spread(rows, first, last)
        if budget < 0:
            raise ValueError("its merged cells overlap")
    lines = [Line(i, [as_cell(value) for value in row]) for i, row in enumerate(rows, 1)]
    lines = [
        line._replace(comment=bool(COMMENT.match(str(line.cells[0]))))
        for line in lines
        if any(cell != "" for cell in line.cells)
    ]
    return Grid(lines, f"sheet '{name}' of a workbook", sheet=name)


def _spread(rows: list[list[Any]], first: Place, last: Place) -> int:
    """A stress may be given once for its specimens, and a heading once for several columns.

    It returns the number of cells that were filled.
    """
    (top, left), (bottom, right) = first, last
    if not (0 <= top < len(rows) and 0 <= left < len(rows[top])):
        return 0
    value, covered = rows[top][left], rows[top : bottom + 1]
    end = min(right + 1, len(rows[top])) if isinstance(value, str) else left + 1
    for row in covered:
        row += [""] * (end - len(row))
        row[left:end] = [value] * (end - left)
    return len(covered) * (end - left)
