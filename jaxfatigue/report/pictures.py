"""Each plot of a result as a PNG or SVG file."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from jaxfatigue.errors import require_choice
from jaxfatigue.io.names import distinct
from jaxfatigue.report.lettering import make_legible, svg_of
from jaxfatigue.report.page import plots_of

_DOTS_PER_INCH = 300  # sharp in print
_LONGEST_NAME = 60  # at four bytes a letter, still within every file system's limit


def picture_files(
    kind: str, result: Any, folder: Path, file_format: str = "png"
) -> dict[Path, bytes]:
    """Draw all the plots of a result.

    Args:
        kind: The kind of its study.
        result: The result of that study.
        folder: Where the files are to go. Nothing is written here.
        file_format: "png" or "svg".

    Returns:
        The content of each file by its path, which is named after the plot.
    """
    require_choice("plot format", file_format, "png", "svg")
    render = _png_of if file_format == "png" else svg_of
    plots = plots_of(kind, result)
    # The name of a plot may hold the user's name for a series or a sort of flaw.
    names = distinct((re.sub(r"[^\w-]+", "_", name) for name in plots), _LONGEST_NAME)
    return {
        folder / f"{name}.{file_format}": render(draw())
        for name, draw in zip(names, plots.values(), strict=True)
    }


def _png_of(figure: Figure) -> bytes:
    make_legible(figure)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return picture.getvalue()
