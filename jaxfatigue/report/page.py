"""The HTML report: one file that needs no network, to send or to print."""

import base64
import datetime
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import jax
import jinja2
from matplotlib.figure import Figure

from jaxfatigue._version import __version__
from jaxfatigue.io.printable import printable
from jaxfatigue.report import formats, uncertainty
from jaxfatigue.report.lettering import svg_of


def report_html(results: Sequence[tuple[str, Any]]) -> str:
    """A section for each result, which comes with the kind of its study."""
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
    templates.globals["uncertainty"] = uncertainty
    sections = [
        {"kind": kind, "result": result} | {part: _part(kind, part) for part in ("text", "plots")}
        for kind, result in results
    ]
    page = templates.get_template("page.html").render(
        sections=sections,
        version=__version__,
        jax_version=jax.__version__,
        date=datetime.date.today().isoformat(),
    )
    return printable(page)


def _part(kind: str, name: str) -> Any:
    """A worked example brings its own words and plots."""
    return None if kind == "example" else import_module(f"jaxfatigue.report.{kind}.{name}")


def _embedded(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg_of(figure)).decode()}"
