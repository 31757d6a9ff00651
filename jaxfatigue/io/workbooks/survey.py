"""What is known of a sheet before its values are loaded."""

import dataclasses
from collections.abc import Mapping

UNCALCULATED = "#UNCALCULATED!"  # a formula that its file holds no result for
ERROR_CODES = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}

Place = tuple[int, int]  # row and column, from 0


@dataclasses.dataclass
class Survey:
    """Calamine gives an error as a blank, misses some merged cells, and fills a whole rectangle."""

    height: int = 0
    width: int = 0
    errors: dict[Place, str] = dataclasses.field(default_factory=dict)
    merged: list[tuple[Place, Place]] = dataclasses.field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        """Take note of a cell that is filled."""
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1


Surveys = Mapping[str, Survey]  # by the name of the sheet
