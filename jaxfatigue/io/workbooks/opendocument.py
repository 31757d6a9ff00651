"""Survey an OpenDocument spreadsheet, .ods."""

import itertools
import zipfile
from xml.parsers import expat

from jaxfatigue.io.numbers import is_error
from jaxfatigue.io.workbooks.survey import Survey, Surveys

_MOST_REPEATED_ERRORS = 2_000_000


def survey_ods(archive: zipfile.ZipFile) -> Surveys:
    """Of hidden sheets too, since calamine loads them all."""
    reader = _ContentParser()
    with archive.open("content.xml") as file:
        reader.parser.ParseFile(file)
    return reader.surveys


class _ContentParser:
    """Rows and cells have no address: each follows the last, and may stand for many."""

    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self.survey, self.rows, self.columns = Survey(), range(0), range(0)
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self.survey, self.rows = Survey(), range(0)
            self.surveys[attributes.get("table:name", "")] = self.survey
        elif name == "table:table-row":
            repeats = _repeats(attributes, "rows-repeated")
            self.rows, self.columns = range(self.rows.stop, self.rows.stop + repeats), range(0)
        elif name in ("table:table-cell", "table:covered-table-cell"):
            repeats = _repeats(attributes, "columns-repeated")
            self.columns = range(self.columns.stop, self.columns.stop + repeats)
            self.parser.CharacterDataHandler = None
            self._cell(attributes)

    def _cell(self, attributes: dict[str, str]) -> None:
        row, column = self.rows.start, self.columns.start
        down, across = (_repeats(attributes, f"{way}-spanned") for way in ("rows", "columns"))
        if down > 1 or across > 1:
            self.survey.merged.append(((row, column), (row + down - 1, column + across - 1)))
        if not any(key.endswith(("value", "value-type", "formula")) for key in attributes):
            return
        self.survey.reach(self.rows.stop - 1, self.columns.stop - 1)
        # LibreOffice marks an error as such. Excel only shows its text.
        if "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type")):
            self._mark("#VALUE!")
        elif "table:formula" not in attributes:
            return
        self.parser.CharacterDataHandler = self._text

    def _text(self, text: str) -> None:
        if is_error(text.strip()):
            self._mark(text.strip())

    def _mark(self, error: str) -> None:
        if len(self.survey.errors) + len(self.rows) * len(self.columns) > _MOST_REPEATED_ERRORS:
            raise ValueError("millions of its cells are errors")
        self.survey.errors |= dict.fromkeys(itertools.product(self.rows, self.columns), error)


def _repeats(attributes: dict[str, str], what: str) -> int:
    count = int(attributes.get(f"table:number-{what}", 1))
    if not 0 <= count < 2**31:
        raise ValueError(f"{count} {what.replace('-', ' are ')}")
    return count
