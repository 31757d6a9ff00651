"""The report of any assessment, and each of its plots, from Python."""

from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

from jaxfatigue.assessments.base import AssessmentResult
from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.writing import write_files
from jaxfatigue.kinds import kind_of
from jaxfatigue.report.page import plots_of, report_html
from jaxfatigue.report.panels import Panels
from jaxfatigue.report.pictures import picture_files


def write_report(result: AssessmentResult, path: PathLike) -> None:
    """Write the report of an assessment, as one HTML file that needs no network.

    Args:
        result: The result of `assess`, or of another `assess_` function.
        path: The file to write.
    """
    write_files({Path(path): report_html([(kind_of(result).name, result)])})


def write_workbook(result: AssessmentResult, path: PathLike) -> None:
    """Write the results of an assessment as an Excel workbook.

    Args:
        result: The result of `assess`, or of another `assess_` function.
        path: The .xlsx file to write.
    """
    from jaxfatigue.report.workbook import workbook_bytes

    write_files({Path(path): workbook_bytes(result, kind_of(result).document(result))})


def write_plots(
    result: AssessmentResult, folder: PathLike, *, file_format: Literal["png", "svg"] = "png"
) -> list[Path]:
    """Write each plot of an assessment's report as a file, named after the plot.

    Args:
        result: The result of `assess`, or of another `assess_` function.
        folder: Where to write. It is made if it is missing.
        file_format: "png" or "svg".

    Returns:
        The files that were written.
    """
    files = picture_files(kind_of(result).name, result, Path(folder), file_format)
    write_files(files, folder=Path(folder))
    return list(files)


def plot(result: AssessmentResult, name: str, *, ax: Panels = None, **options: Any) -> Figure:
    """Draw one of the plots of an assessment's report.

    Args:
        result: The result of `assess`, or of another `assess_` function.
        name: The plot, such as "wohler", "importance", "growth", "survival" or "risk".
        ax: The Matplotlib axes to draw on. By default, a new figure without a window. A plot of
            several panels takes a list, and draws as many panels as it is given axes.
        **options: Those of the plot, such as the `component` of a fleet.

    Returns:
        The figure.

    Raises:
        InputError: If this result has no such plot. The message lists those that it has.
    """
    plots = plots_of(kind_of(result).name, result)
    if not plots:
        raise InputError("This result has nothing to plot.")
    require_choice("plot", name, *plots)
    return plots[name](ax=ax, **options)
