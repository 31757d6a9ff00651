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
from jaxfatigue.report.panels import Plots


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
    sections = [_section(kind, result) for kind, result in results]
    page = templates.get_template("page.html").render(
        sections=sections,
        version=__version__,
        jax_version=jax.__version__,
        date=datetime.date.today().isoformat(),
    )
    return printable(page)


def plots_of(kind: str, result: Any) -> Plots:
    """A page has no other plots than these, so Python can call each one."""
    return import_module(f"jaxfatigue.report.{kind}.plots").plots_of(result)


def _section(kind: str, result: Any) -> dict[str, Any]:
    section = {"kind": kind, "result": result, "text": None, "plots": None}
    if kind == "example":  # it brings its own words and plots
        return section
    text = import_module(f"jaxfatigue.report.{kind}.text")
    return section | {"text": text, "plots": plots_of(kind, result)}


def _embedded(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg_of(figure)).decode()}"
