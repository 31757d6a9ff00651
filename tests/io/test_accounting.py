"""Each row, column and unit of a table is used, or the reader says why not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf
from jaxfatigue.io import units
from jaxfatigue.io.crack_tables import read_spectrum
from jaxfatigue.io.cycle_tables import read_cycle_table
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults"
STRESS = [400, 400, 360, 360, 320, 320, 290, 275]
ZONE = jf.Zone(jf.code_curve("en1993", 71, weibull_modulus=1.5))


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return saved


# Tests


@pytest.mark.parametrize(
    ("name", "options", "runouts"),
    [
        ("loads", {}, 2),
        ("prenumbered", {}, 2),
        ("compression", {}, 2),
        ("units-row", {"runout_cycles": 1e6}, 4),
    ],
)
def test_sound_files_of_tests_are_read_without_a_warning(name, options, runouts):
    tests = jf.read_tests(FAULTS / "tests" / f"{name}.csv", **options)
    assert (tests.stress.tolist(), tests.runouts, tests.warnings) == (STRESS, runouts, ())
    assert tests.cycles[0] == 61_200


def test_a_heading_that_begins_with_a_number_draws_no_warning():
    assert jf.read_tests(FAULTS / "tests" / "heading-warning.csv").warnings == ()


def test_unused_columns_are_named(saved):
    tests = jf.read_tests(saved("Operator,S,N\nKim,300,1e5\nLee,200,4e5"))
    assert "'Operator'" in tests.notes[-1]


@pytest.mark.parametrize("heading", ["Dataset", "Lay-up", "Geometry", "Joint type", "Xyz", "板厚"])
def test_two_series_are_found_under_any_heading(heading):
    frame = pd.read_csv(FAULTS / "tests" / "two-series.csv").rename(columns={"Dataset": heading})
    (warning,) = jf.read_tests(frame).warnings
    assert warning.code == "pooled-series"
    assert f'where={{"{heading}": "A"}}' in warning
    assert jf.read_tests(frame, where={heading: "A"}).warnings == ()


@pytest.mark.parametrize(
    "labels",
    [
        [1] * 8 + [2] * 8,
        [f"{series}-{i}" for series in ("K1", "K2") for i in range(8)],
        ["as welded", *[""] * 7, "peened", *[""] * 7],
    ],
)
def test_two_series_are_found_however_they_are_labelled(labels):
    frame = pd.read_csv(FAULTS / "tests" / "two-series.csv").assign(Dataset=labels)
    assert codes(jf.read_tests(frame).warnings) == ["pooled-series"]


def test_two_series_are_found_in_blocks(saved):
    lines = [line[2:] for line in (FAULTS / "tests" / "two-series.csv").read_text().splitlines()]
    text = "\n".join(["S,N,Runout", *lines[1:9], "", *lines[9:]])
    assert codes(jf.read_tests(saved(text)).warnings) == ["pooled-series"]


def test_batches_with_the_same_lives_draw_no_warning():
    frame = pd.read_csv(FAULTS / "tests" / "loads.csv")
    both = pd.concat([frame.assign(Batch=1), frame.assign(Batch=2, cycles=frame.cycles * 1.02)])
    assert jf.read_tests(both).warnings == ()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("S (MPa),N\n300,1e5\nS (ksi),N\n30,4e5", "row 3: .*ksi"),
        ("Stress,Cycles\n300,1e5\nCycles,Stress\n4e5,200", "row 3"),
        ("Stress range,Cycles\n300,1e5\n\nStress amplitude,Life\n100,4e5", "row 4"),
        ("S,N\nn/a,n/a\n300,1e5\n200,4e5", "row 2"),
        ("S,N\n3OO,1OOOO0\n300,1e5\n200,4e5", "row 2"),
        ("Min stress,N\n30,1e5\n20,4e5", "stress_column"),
        ("S,N\n-300,1e5\n200,4e5", "row 2"),
        ("S,Unit,N\n300,MPa,1e5\n30,ksi,4e5", "row 3: .*ksi"),
    ],
)
def test_rows_that_do_not_fit_the_headings_are_never_passed_over(saved, text, named):
    try:
        said = " ".join(jf.read_tests(saved(text)).warnings)
    except jf.InputError as error:
        said = str(error)
    assert pd.Series([said]).str.contains(named).all()


@pytest.mark.parametrize(
    "text",
    [
        "S,N,Valid\n300,1e5,yes\n200,4e5,no",
        "S,N,Exclude\n300,1e5,\n200,4e5,x",
        "S,N,Remarks\n300,1e5,\n200,4e5,failed in the grip",
    ],
)
def test_tests_that_their_author_disowned_are_pointed_out(saved, text):
    assert codes(jf.read_tests(saved(text), no_runouts=True).warnings) == ["doubtful-status"]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Stress (tsi)", "tsi"), ("Load [N]", "N"), ("Stress_kgf/mm2", "kgf/mm2"), ("S [xyz]", "xyz")],
)
def test_tests_keep_a_unit_that_is_not_megapascals(heading, unit):
    assert jf.read_tests({heading: [3, 2], "N": [1e5, 4e5]}).stress_unit == unit


# Units

MEGAPASCALS = {  # NIST Special Publication 811, appendix B
    "daN/mm²": 10, "kN/mm2": 1000, "kgf/mm^2": 9.80665, "kp/cm²": 0.0980665, "bar": 0.1,
    "MN/m²": 1, "N mm⁻²": 1, "lbf/in²": 6.894757e-3, "ksi": 6.894757, "lb/sq.in": 6.894757e-3,
    "N/m**2": 1e-6, "kN/cm2": 10, "МПа": 1, "hbar": 10, "Pa": 1e-6,
}  # fmt: skip


@pytest.mark.parametrize("form", ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{}, {}", "{} / {}"])
def test_every_reader_converts_a_unit_of_stress_alike(form):
    for unit, size in MEGAPASCALS.items():
        heading = form.format("Stress range", unit)
        log = {"cycles": [5], "size": [1], heading: [2]}
        stresses = [
            jf.read_stress_table({"Volume": [1], heading: [2]}).severity[0],
            read_spectrum({heading: [2], "count": [1]}).value.stress_ranges[0],
            jf.read_inspections(log)["crack"].stress_range,
        ]
        np.testing.assert_allclose(stresses, 2 * size, rtol=1e-6, err_msg=heading)


@pytest.mark.parametrize(
    "heading",
    ["Stress (tsi)", "Stress (kN)", "Stress [furlongs]", "Stress (x100 MPa)", "Stress (MPa√m)",
     "Stress (10^6 Pa)", "Stress (%)", "Stress_kN", "Stress (N/yd2)"],
)  # fmt: skip
def test_a_unit_that_cannot_be_converted_is_refused(heading):
    with pytest.raises(jf.InputError, match="stress_scale"):
        jf.read_stress_table({"Volume": [1], heading: [2]})
    assert jf.read_stress_table({"Volume": [1], heading: [2]}, stress_scale=3).severity == [6]


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        ("Volume,Stress (nominal)\n1,2", []),
        ("E = 210 GPa\nVolume,Stress\n1,2", []),
        ("Volume,Stress (at)\n1,2", ["doubtful-unit"]),
        ("All stresses in ksi\nVolume,Stress\n1,2", ["doubtful-unit"]),
        ("Volume,Stress,Unit\n1,2,ksi", ["unit-converted"]),
    ],
)
def test_a_unit_outside_the_heading_is_not_missed(saved, text, warnings):
    assert codes(jf.read_stress_table(saved(text)).warnings) == warnings


def test_a_pressure_gauge_is_no_strain_gauge():
    assert units.stress_per_unit("bar", 210e3) is None


# Stress tables and the loads on parts


@pytest.mark.parametrize(
    ("name", "warnings"),
    [
        ("unit.csv", ["unit-converted"]),
        ("footers.txt", []),
        ("integration-points.csv", []),
        ("report.rpt", []),
    ],
)
def test_solvers_tables_give_the_volume_of_the_part(name, warnings):
    table = jf.read_stress_table(FAULTS / "parts" / name)
    assert (table.sizes.sum(), codes(table.warnings)) == (2000, warnings)
    np.testing.assert_allclose(table.severity, 200)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unit", "footers", "integration-points", "report"])
def test_solvers_tables_give_the_life_of_the_part(fault_study, name):
    life = 2e6 * (1500 / 2000) ** (1 / 2.5)
    assert fault_study(f"parts/{name}")["life"]["cycles"] == pytest.approx(life, rel=1e-4)


def test_volumes_are_converted_unless_a_scale_is_given():
    table = {"Volume (m³)": [2e-6], "Stress": [200]}
    for options in ({}, {"length_scale": 1000}):
        assert jf.read_stress_table(table, **options).sizes == pytest.approx([2000])


@pytest.mark.parametrize(
    ("columns", "volume", "warnings"),
    [
        ({"Element": [1, 1], "EVOL": [8, 8]}, 8, []),
        ({"Element": [1, 1], "IVOL": [8, 8]}, 16, []),
        ({"Element": [1, 1], "Volume": [3, 5]}, 8, []),
        ({"Element": [1, 1], "Volume": [8, 8]}, 16, ["repeated-rows"]),
        ({"Instance": ["A", "B"], "Element": [1, 1], "EVOL": [8, 8]}, 16, []),
        ({"Element": [1, 1], "IntPt": [1, 1], "IVOL": [8, 8]}, 16, ["repeated-rows"]),
        ({"Material": ["steel", "rubber"], "Volume": [8, 8]}, 16, ["column-ignored"]),
    ],
)
def test_rows_that_share_an_element(columns, volume, warnings):
    table = jf.read_stress_table(columns | {"Stress": [200, 100]})
    assert (table.sizes.sum(), codes(table.warnings)) == (volume, warnings)


def test_several_steps_in_one_table_are_refused():
    with pytest.raises(jf.InputError, match="'Frame'"):
        jf.read_stress_table({"Frame": [1, 2], "Volume": [8, 8], "Stress": [200, 100]})


def test_a_row_of_errors_among_the_loads_is_refused(run):
    code, _, errors = run("run", FAULTS / "parts" / "error-row.toml")
    assert code == 2
    assert "#REF!" in errors


@pytest.mark.slow
def test_mean_loads_on_a_part_are_not_dropped_in_silence(fault_study):
    assert "column-ignored" in fault_study("parts/means")["warning_codes"]


# Counted cycles and daily damages


@pytest.mark.slow
def test_a_rainflow_matrix_gives_the_life_of_its_cycles(fault_study):
    assert fault_study("records/matrix")["life"]["years"] == pytest.approx(46.8, rel=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "Range (MPa),-20,20\n10,5,\n30,1,2",
        "Range \\ Mean [MPa];-20;20;Total\n10;5;0;5\n30;1;2;3\nTotal;6;2;8",
        "Amplitude (MPa),Mean -20,Mean 20\n5,5,0\n15,1,2",
        "Mean \\ Range (MPa),10,30\n-20,5,1\n20,0,2",
        "From \\ To (MPa),-15,-5,35\n-35,0,1,0\n-25,5,0,0\n5,0,0,2",
        "Max (MPa),Min (MPa),Cycles\n-15,-25,5\n-5,-35,1\n35,5,2",
        "Range (MPa),Mean (kPa),Anzahl\n10,-20000,5\n30,-20000,1\n30,20000,2",
    ],
)
def test_ways_to_write_the_same_cycles(saved, text):
    cycles = read_cycle_table(saved(text), with_means=True)
    rows = sorted(zip(cycles.ranges, cycles.means, cycles.counts, strict=True))
    assert rows == [(10, -20, 5), (30, -20, 1), (30, 20, 2)]
    assert (cycles.unit, cycles.table.warnings) == ("MPa", [])


def test_a_matrix_that_does_not_name_its_axes_is_refused(saved):
    with pytest.raises(jf.InputError, match="matrix"):
        read_cycle_table(saved(",-20,20\n10,5,0\n30,1,2"))


def test_both_readers_of_cycles_know_german_counts():
    path = FAULTS / "records" / "german-counts.csv"
    assert read_cycle_table(path).counts.sum() == 5200
    assert read_spectrum(path).value.shares[1] == pytest.approx(200 / 5200)


def test_a_count_under_an_unknown_heading_is_pointed_out():
    table = {"range (MPa)": [71, 71], "Aantal": [4, 6]}
    (warning,) = jf.read_cycle_damage(table, ZONE, days=1).warnings
    assert warning.code == "column-ignored"
    assert "count_column" in warning
    daily = jf.read_cycle_damage(table, ZONE, days=1, count_column="Aantal")
    assert daily.zones[0].rate == pytest.approx(10 / 2e6)


def test_cycles_per_year_are_not_spread_over_other_days():
    path = FAULTS / "records" / "per-year.csv"
    with pytest.raises(jf.InputError, match=r"days=365\.25"):
        jf.read_cycle_damage(path, ZONE, days=30)
    rates = [jf.read_cycle_damage(path, ZONE, days=days).zones[0].rate for days in (None, 365.25)]
    assert rates[0] == rates[1]


def test_cycles_per_train_are_pointed_out():
    daily = jf.read_cycle_damage({"range (MPa)": [71], "cycles per train": [4]}, ZONE, days=1)
    assert codes(daily.warnings) == ["doubtful-time"]


def test_a_blank_first_damage_is_a_missing_day():
    daily = jf.read_daily_damage(FAULTS / "records" / "blank-damage.csv", weibull_modulus=2)
    assert {zone.name: zone.rate for zone in daily.zones} == pytest.approx(
        {"North": 2e-5, "South": 3.5e-5}
    )


# Inspections


def test_an_scf_that_no_study_applies_is_pointed_out():
    warnings = jf.read_inspections(FAULTS / "cracks" / "own-stress.csv").warnings
    assert any(warning.code == "column-ignored" and "SCF" in warning for warning in warnings)


def test_a_length_that_the_user_names_is_the_size():
    path = FAULTS / "cracks" / "length.csv"
    assert jf.read_inspections(path, size_column="Indication length").warnings == ()


def test_the_wording_of_inspectors():
    log = jf.read_inspections(FAULTS / "cracks" / "wording.csv")
    assert {name: [*one.nothing_found] for name, one in log.items()} == dict.fromkeys(log, [4e7])  # noqa: RUF024
    assert ([*log["W1"].sizes], [*log["W2"].found], [*log["W3"].found]) == ([2.5], [8e7], [8e7])


def test_a_result_that_is_not_understood_is_refused():
    with pytest.raises(jf.InputError, match="row 2: 'see sketch'"):
        jf.read_inspections({"cycles": [5, 9], "result": ["NRI", "see sketch"], "depth": ["", ""]})


@pytest.mark.parametrize(
    ("entry", "warnings"),
    [("", ["missing-data"]), ("n/a", ["missing-data"]), ("not inspected", []), ("no access", [])],
)
def test_a_row_without_a_result_keeps_the_age(entry, warnings):
    log = jf.read_inspections({"weld": ["A", "A"], "cycles": [5, 9], "result": ["NRI", entry]})
    assert (log["A"].age, len(log["A"]), codes(log.warnings)) == (9, 1, warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pf"), [("wording", 0.053), ("blank-result", 0.024)])
def test_a_weld_without_a_size_is_not_ranked_safest(fault_study, name, pf):
    welds = {
        one["name"]: one["failure"]["pf"] for one in fault_study(f"cracks/{name}")["components"]
    }
    assert welds["W2"] == pytest.approx(pf, rel=0.1)
    assert welds["W2"] > min(welds.values()) or name == "wording"


def test_too_many_components_are_refused_before_their_readings_are_built(monkeypatch):
    monkeypatch.setattr("jaxfatigue.io.inspections.Readings", None)
    with pytest.raises(jf.InputError, match="20,001"):
        jf.read_inspections({"weld": range(20_001), "cycles": [5] * 20_001, "a": [1] * 20_001})


def test_too_many_tests_are_refused_before_they_are_parsed(saved, monkeypatch):
    monkeypatch.setattr("jaxfatigue.io.grid._separator", None)
    with pytest.raises(jf.InputError, match="1,000,000 rows"):
        jf.read_tests(saved("S,N\n" + "1,1\n" * 1_100_000))
