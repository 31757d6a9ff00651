"""The HTML report: one file that needs no network, to send or to print."""

import base64
import datetime
import io
from pathlib import Path

import jax
import jinja2
import matplotlib
from matplotlib.figure import Figure

from jaxfatigue._version import __version__
from jaxfatigue.fitting.assessment import Assessment
from jaxfatigue.io.files import PathLike, write_files
from jaxfatigue.report import fit_text, formats, plots


def write_report(result: Assessment, path: PathLike) -> None:
    """Write the report of an `assess` result."""
    write_files({Path(path): report_html(result)})


def report_html(result: Assessment) -> str:
    if not isinstance(result, Assessment):
        raise TypeError("A report is written from the result of assess(tests).")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxfatigue.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        number=formats.number, percent=formats.percent, whole=formats.whole, embedded=_embedded
    )
    return templates.get_template("fit.html").render(
        result=result,
        text=fit_text,
        plots=plots,
        version=__version__,
        jax_version=jax.__version__,
        date=datetime.date.today().isoformat(),
    )


def _embedded(figure: Figure) -> str:
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "jaxfatigue"}):  # the same input, the same bytes
        figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
