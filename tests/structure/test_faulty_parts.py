"""Solver results that are easily misread, with their right lives."""

from pathlib import Path

import pytest

import jaxfatigue as jf
from jaxfatigue.messages import codes

PARTS = Path(__file__).parents[1] / "faults" / "parts"
CUBE, BAR = 2.352158e6, 2.652162e6


@pytest.mark.parametrize(
    ("name", "cycles"),
    [
        ("raw", CUBE),
        ("named", CUBE),
        ("midside-nan", CUBE),
        ("elno", BAR),
        ("skin", BAR),
        ("string-field", BAR),
    ],
)
def test_the_life_is_right_and_nothing_is_doubted(fault_study, name, cycles):
    found = fault_study(f"parts/{name}")
    assert found["life"]["cycles"] == pytest.approx(cycles, rel=1e-6)
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("file", "field", "unused"),
    [
        ("raw.vtu", "vonmises", ["'temperature'", "'tresca'", "'stress_xz'", "1 hexahedron"]),
        ("skin.rmed", "SIGM_NOEU", ["'SIGM_ELNO'", "42 quad", "10 hexahedron"]),
        ("string-field.vtu", "S", ["'title'"]),
    ],
)
def test_every_array_and_kind_of_cell_is_accounted_for(file, field, unused):
    notes = " ".join(jf.read_mesh(PARTS / file, field).notes)
    assert [name for name in unused if name not in notes] == []


def test_faces_between_unmerged_elements_are_no_surface():
    surface = jf.read_mesh(PARTS / "unmerged.vtu", "S").surface()
    assert surface.size == pytest.approx(3296.734, rel=1e-6)
    assert surface.warnings == ()


@pytest.mark.parametrize("field", ["S", "S_Mises", "S_Principal.Worst"])
@pytest.mark.parametrize(
    ("name", "code"), [("mid-surface", "missing-data"), ("axisymmetric", "implausible")]
)
def test_shells_and_solids_of_revolution_are_no_plates(name, code, field):
    assert codes(jf.read_mesh(PARTS / f"{name}.vtu", field, thickness=2).warnings) == [code]


def test_axisymmetry_is_named_before_a_thickness_is_advised():
    with pytest.raises(jf.InputError, match=r"axisymmetric.*thickness"):
        jf.read_mesh(PARTS / "axisymmetric.vtu", "S")


def test_a_cell_with_too_many_points_is_called_malformed(run):
    code, _, err = run("run", PARTS / "long-cells.toml")
    assert code == 2
    assert all(word in err for word in ("malformed", "hexahedron", "20"))
