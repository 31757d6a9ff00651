"""Users' names are shown as they were typed, and nothing obeys them."""

import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from samples import line_series, write_csv

from jaxfatigue.report import terminal
from jaxfatigue.report.formats import TextTable
from jaxfatigue.report.lettering import svg_of
from jaxfatigue.report.style import finish, new_axes

NAME = "[/b] $\\x{$ <i> :ok:\x1b[2J\x07"
SHOWN = "[/b] $\\x{$ <i> :ok:\\x1b[2J\\x07"


def figure_named(name):
    ax = new_axes(6, 3)
    ax.plot([0, 1], label=name)
    ax.set_xlabel(name)
    ax.set_yticks([0], [name], parse_math=False)
    return finish(ax, name)


def test_the_spinner(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.progress() as progress:
        progress(NAME)
    shown = capsys.readouterr().err
    assert SHOWN in shown
    assert "\x1b[?25l" in shown  # it did spin


def test_a_summary_with_its_table(capsys):
    terminal.summary(NAME, [NAME], [TextTable([NAME], [[NAME]])], NAME, [NAME])
    assert capsys.readouterr().out.count(SHOWN) == 6


def test_an_error(run):
    code, _, err = run("fit", "a\x1b[2J.csv")
    assert code == 2
    assert "a\\x1b[2J.csv" in err


@pytest.mark.parametrize(("name", "shown"), [(NAME, SHOWN), ("_A", "_A"), ("a\udcff", "a\\udcff")])
def test_a_plot_is_sound_xml_with_every_label(name, shown):
    svg = svg_of(figure_named(name))
    assert not list(ElementTree.fromstring(svg).iterfind(".//{*}text"))
    assert svg.decode().count(f"{shown.replace('<', '&lt;').replace('>', '&gt;')} -->") == 4


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["焊缝 ひずみ 용접", "ความเค้น"])
def test_letters_that_our_font_lacks_are_left_to_the_browser(name):
    texts = ElementTree.fromstring(svg_of(figure_named(name))).iterfind(".//{*}text")
    assert [text.text for text in texts].count(name) == 4


@pytest.mark.skipif(os.name == "nt", reason="it allows no such name")
def test_a_report(run):
    tests = write_csv(line_series(), Path("<b>\x1b[2J.csv"))
    code, out, _ = run(
        "fit", tests, "--model", "basquin-lognormal", "--quick", "--report", "a.html"
    )
    page = Path("a.html").read_text(encoding="utf-8")
    assert code == 0
    assert "&lt;b&gt;\\x1b[2J.csv" in page
    assert "\x1b" not in page + out
