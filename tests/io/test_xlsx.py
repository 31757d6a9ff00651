"""Workbooks that we write, read back by openpyxl."""

import io
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfatigue.io import xlsx
from jaxfatigue.io.names import distinct
from jaxfatigue.io.xlsx import Row, Sheet, xlsx_bytes


def opened(*sheets):
    return openpyxl.load_workbook(io.BytesIO(xlsx_bytes(sheets)))


def cell_of(value):
    return opened(Sheet("A", [Row([value])]))["A"]["A1"]


@pytest.mark.parametrize(
    "text", ["=1+1", "{=A1}", "+1", "-1", "@A1", "https://example.org", "007", "1e3", "<b>&amp;"]
)
def test_text_is_never_a_formula_a_link_or_a_number(text):
    cell = cell_of(text)
    assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def test_text_like_a_formula_stays_text_when_it_is_edited():
    assert cell_of("=1+1").quotePrefix


@pytest.mark.parametrize(
    ("value", "read"),
    [
        (math.nan, None),
        (math.inf, "infinity"),
        (-np.float64("inf"), "minus infinity"),
        (np.True_, "yes"),
        (np.int32(7), 7),
        (2**63, str(2**63)),
        ("a\x00\ud800b", r"a\x00\ud800b"),
        ("<r>a & b</r>", "\N{ZERO WIDTH SPACE}<r>a & b</r>"),
        pytest.param("😀" * 20_000, "😀" * 16_383, id="long"),
    ],
)
def test_what_a_cell_cannot_hold_is_spelt_out(value, read):
    assert cell_of(value).value == read


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (2e6, "#,##0"),
        (313.81, "General"),
        (285.987654, "0.0"),
        (0.0123456789, "0.00000"),
        (1.2e-9, "0.000E+00"),
        (0.0, "General"),
    ],
)
def test_a_number_keeps_its_digits_and_shows_a_few(value, shown):
    cell = cell_of(value)
    assert (cell.value, cell.number_format) == (value, shown)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.text() | st.sampled_from(["History", "a", "A", "'", "😀" * 40]), min_size=1),
    st.lists(st.text() | st.floats(-1e300, 1e300) | st.none(), max_size=5),
)
def test_any_names_and_cells_give_a_workbook_that_excel_allows(names, cells):
    book = opened(*(Sheet(name, [Row(cells)]) for name in names))
    assert len({name.lower() for name in book.sheetnames} - {"history"}) == len(names)
    assert all(0 < len(name.encode("utf-16-le")) <= 62 for name in book.sheetnames)
    for column, cell in enumerate(cells, 1):
        if isinstance(cell, float):
            assert book.active.cell(1, column).value == pytest.approx(cell, rel=1e-15)


def test_names_that_differ_only_by_case_or_at_the_end_get_numbers():
    assert distinct(["weld", "Weld", "welded", "welder"], 5) == ["weld", "Wel-2", "welde", "wel-3"]


def test_a_single_table_has_filters_and_fixed_headings():
    sheet = opened(Sheet("A", [Row(["x", "y"], "heading"), Row([1, 2]), Row([3, 4])]))["A"]
    assert (sheet.auto_filter.ref, sheet.freeze_panes) == ("A1:B3", "A2")


def test_a_row_is_tall_enough_for_its_sentences():
    sheet = opened(Sheet("A", [Row(["word " * 40]), Row(["a\nb"])]))["A"]
    assert [sheet.row_dimensions[row].height for row in (1, 2)] == [45, 30]


def test_a_table_too_long_for_excel_starts_with_a_notice(monkeypatch):
    monkeypatch.setattr(xlsx, "_MAX_ROWS", 3)
    (notice,), *rows = opened(Sheet("A", [Row([i]) for i in range(5)]))["A"].values
    assert isinstance(notice, str)
    assert rows == [(0,), (1,)]
