"""A table of components, or a log, gives each component its own numbers."""

import datetime
import tomllib
from pathlib import Path

import pytest

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.studies.crack import CrackStudy
from jaxfatigue.studies.crack_inputs import Tables
from jaxfatigue.studies.crack_logs import read_fleet

FAULTS = Path(__file__).parents[1] / "faults" / "cracks"
WELD = tomllib.loads("""
geometry = { type = "surface-crack", thickness = 25, width = 1000, aspect_ratio = 0.2 }
law = { type = "bs7910", environment = "air", stress_ratio = "high" }
spectrum = { distribution = "weibull", shape = 0.8, scale = 6.0 }
load_factor = { distribution = "lognormal", mean = 1, std = 0.2 }
initial_size = { distribution = "weibull", scale = 0.1, shape = 1 }
critical_size = 20
cycles_per_year = 100
in_service = 2000-01-01
""")


@pytest.fixture
def read(tmp_path):
    def read(base=WELD, **files):
        for key, text in files.items():
            (tmp_path / f"{key}.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        study, tables = base | {key: f"{key}.csv" for key in files}, Tables(tmp_path)
        return read_fleet(CrackStudy.in_file(study, tmp_path / "study.toml"), tables), tables

    return read


def lognormal(**parameters):
    return {"distribution": "lognormal", **parameters}


@pytest.mark.parametrize(
    ("heading", "entry", "key", "wanted"),
    [
        ("Wall thickness (mm)", 30, "geometry.thickness", 30),
        ("geometry.width", 500, "geometry.width", 500),
        ("Attachment length (mm)", 30, "geometry.attachment_length", 30),
        ("scale", 7, "spectrum.scale", 7),
        ("Weibull scale (MPa)", 7, "spectrum.scale", 7),
        ("Critical depth (mm)", 15, "critical_size", 15),
        ("Opened", "1985-05-01", "in_service", datetime.date(1985, 5, 1)),
        ("Load factor", 2, "load_factor", lognormal(mean=2, std=0.4)),
        ("SCF", 2, "load_factor", lognormal(mean=2, std=0.4)),
        ("load_factor.mean", 2, "load_factor", lognormal(mean=2, std=0.2)),
        ("load_factor.cov", 0.1, "load_factor", lognormal(mean=1, cov=0.1)),
        ("SCF,load_factor", "2,1.5", "load_factor", lognormal(mean=3, std=0.6)),
        (
            "initial_size",
            0.3,
            "initial_size",
            {"distribution": "weibull", "scale": 0.3, "shape": 1},
        ),
        ("Toughness", 3000, "toughness", 3000),
        ("Installed", "15.03.2004", "in_service", datetime.date(2004, 3, 15)),
        ("Cycles/year", "2e6", "cycles_per_year", 2e6),
    ],
)
def test_a_column_sets_its_key(read, heading, entry, key, wanted):
    fleet, tables = read(components=f"Weld,{heading}|A,{entry}")
    value = fleet.studies["A"]
    for part in key.split("."):
        value = getattr(value, part)
    assert (value, tables.warnings) == (pytest.approx(wanted), [])


def test_the_mean_of_a_logarithm_keeps_its_scatter(read):
    study = {k: x for k, x in WELD.items() if k != "law"}
    study["prior"] = {"log_c": {"mean": -29, "std": 0.5}, "m": 3}
    log_c = read(study, components="Weld,log_c|A,-28")[0].studies["A"].prior.log_c
    assert (log_c.mean, log_c.std) == (-28, 0.5)


def test_blanks_keep_the_common_value_and_equal_rows_share_a_study(read):
    a, b, c = read(components="id,scale,Note|1,7,x|2,,y|3,7,z")[0].studies.values()
    assert a is c
    assert b.spectrum.scale == 6


@pytest.mark.parametrize(
    "heading", ["thicknes", "radius", "stress range", "seed", "critical_size.cov", "shape (%)"]
)
def test_a_column_that_the_study_cannot_use_is_pointed_out(read, heading):
    fleet, tables = read(components=f"Weld,{heading}|A,1|B,2")
    assert (fleet.studies, codes(tables.warnings)) == ({}, ["column-ignored"])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"components": "Weld,scf|A,1|A,2"}, "'A' has several rows"),
        ({"components": "Weld,scf|A,0"}, "component 'A': the SCF must be positive"),
        ({"components": "Weld,thickness|A,-3"}, "component 'A': .*'thickness'"),
        ({"components": "Weld,thickness|A,3|B,tbc"}, "row 3: 'tbc'"),
        ({"components": "Weld,thickness,WT|A,3,4"}, "mean the same"),
        ({"components": "Weld,thickness,geometry.thickness|A,3,4"}, "mean the same"),
        ({"components": "Weld,scf|A,2", "inspections": "Weld,Year,SCF,Result|A,5,3,NRI"}, "once"),
    ],
)
def test_doubtful_tables_are_refused(read, files, message):
    with pytest.raises(jf.InputError, match=message):
        read(**files)


def test_a_log_and_a_table_that_name_different_components(read):
    fleet, tables = read(
        components="Weld,In service|w 1,2005-01-01|W3,2001-01-01",
        inspections="Weld,Date,Result|W1,2008-01-01,NRI|W2,2008-01-01,NRI",
    )
    ages = {name: one.age for name, one in fleet.inspections.items()}
    assert (ages, list(fleet.studies)) == ({"W1": 300, "W2": 800, "W3": 0}, ["W1", "W2", "W3"])
    assert codes(tables.warnings) == ["missing-data"]
    assert any("never inspected: 'W3'" in note for note in tables.notes)


def test_a_log_has_its_own_start_and_rate(read):
    log = "Weld,Date,In service,Cycles per year,Result|A,2008-01-01,2006-01-01,7,NRI"
    assert read(inspections=log)[0].inspections["A"].age == 14


def test_a_column_of_a_log_that_changes_within_a_component_is_not_used(read):
    fleet, _ = read(inspections="Weld,Year,Thickness,Result|A,5,25,NRI|A,9,24,NRI")
    assert (fleet.studies, codes(fleet.inspections.warnings)) == ({}, ["column-ignored"])


def test_a_log_has_its_own_stresses(read):
    study = tomllib.loads((FAULTS / "own-stress.toml").read_text())
    del study["kind"]
    fleet, tables = read(study, inspections=(FAULTS / "own-stress.csv").read_text())
    assert [one.load_factor for one in fleet.studies.values()] == [1, 2]
    assert ["'thickness'" in warning for warning in tables.warnings] == [True]
    fleet, _ = read(study, inspections="Weld,Cycles,Stress range,Result|A,5,40,NRI")
    assert fleet.studies["A"].stress_range == lognormal(mean=40, cov=0.2)
    assert fleet.inspections["A"].stress_range is None


def without(*keys):
    return {key: x for key, x in WELD.items() if key not in keys}


def test_keys_that_stand_only_in_the_table(read):
    study = without("spectrum", "critical_size") | {
        "geometry": {"type": "hole", "width": 50},
        "stress_range": lognormal(cov=0.2),
    }
    table = "Hole,Radius,Stress range,Critical size|A,2,40,10|B,3,50,12"
    b = read(study, components=table)[0].studies["B"]
    assert (b.geometry.radius, b.critical_size) == (3, 12)
    assert b.stress_range == lognormal(mean=50, cov=0.2)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"components": "Weld,Critical size,SCF|A,10,1|B,,2"}, "'B' has no critical_size"),
        (
            {"components": "Weld,Critical size|A,10", "inspections": "Weld,Year,Result|B,5,NRI"},
            "'B' has no critical_size",
        ),
        ({"components": "Weld,SCF|A,1"}, "give a 'critical_size'"),
    ],
)
def test_no_component_borrows_a_key_from_another(read, files, message):
    with pytest.raises(jf.InputError, match=message):
        read(without("critical_size"), **files)


@pytest.mark.parametrize(
    ("geometry", "heading", "size", "warns"),
    [
        ({"type": "infinite-plate"}, "Length", 9, True),
        ({"type": "centre-crack", "width": 99}, "Flaw length (mm)", 9, True),
        ({"type": "centre-crack", "width": 99}, "Indication length", None, False),
        ({"type": "edge-crack", "width": 99}, "Length", 9, False),
        (WELD["geometry"], "Length", None, False),
    ],
)
@pytest.mark.parametrize("time", ["Cycles", "Years"])
def test_a_lone_length_is_the_size_unless_it_plainly_is_not(
    read, geometry, heading, size, warns, time
):
    study = WELD | {"geometry": geometry}
    log = read(study, inspections=f"Weld,{time},{heading}|A,5,9")[0].inspections
    assert (log["A"].findings[0].size, bool(log.warnings)) == (size, warns)


def test_a_length_beside_the_chosen_size_is_not_used():
    log = jf.read_inspections({"Cycles": [5], "a": [9], "Length": [558]}, size_column="a")
    assert (log["crack"].findings[0].length, codes(log.warnings)) == (None, ["column-ignored"])


def test_a_method_takes_the_curve_with_another_of_its_names(read):
    curves = {name: {"a50": 1, "a90": 2} for name in ("MPI", "EC", "Drone")}
    for log in (
        "Weld,Year,Method,Result|A,5,MT,NRI|A,6,Eddy current,NRI|A,7,drone,NRI",
        "Weld,Year,MT,ECI,Drone|A,5,NRI,,|A,6,,NRI,|A,7,,,NRI",
    ):
        findings = read(WELD | {"detection": curves}, inspections=log)[0].inspections["A"].findings
        assert [one.method for one in findings] == list(curves)


LONG_CRACKS = {"geometry": {"type": "infinite-plate", "y": 1.12, "aspect_ratio": 0.2}}
METHODS = {"EC": {"curve": "dnv-c210-normal"}, "Visual": {"curve": "dnv-c210-visual"}}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "keys", "pf"),
    [
        ("method", LONG_CRACKS | {"detection": METHODS}, 1.17e-2),
        ("own-stress", {}, 0.139),
        ("repair", {}, 6.8e-3),
        ("length", LONG_CRACKS, 0.051),
    ],
)
def test_logs_give_the_risks_of_plain_monte_carlo(name, keys, pf):
    values = tomllib.loads((FAULTS / f"{name}.toml").read_text()) | keys
    del values["kind"]
    result = CrackStudy.checked(values, name).run(FAULTS, for_report=False, progress=lambda _: None)
    assert result.components[0].failure.pf == pytest.approx(pf, rel=0.1)
    assert ("unchecked-constants" in codes(result.warnings)) == (name == "method")
