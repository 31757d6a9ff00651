"""Tables as their owners write them give the right values, a warning, or a refusal."""

import numpy as np
import pytest

import jaxfatigue as jf
from jaxfatigue.io.crack_tables import read_geometry, read_spectrum
from jaxfatigue.messages import codes

ZONE = jf.Zone(jf.code_curve("en1993", 71, weibull_modulus=1.5))


def lives(path):
    tests = jf.read_tests(path)
    return tests.cycles, tests.warnings


def runouts(path):
    tests = jf.read_tests(path)
    return tests.runout, tests.warnings


def sizes(path):
    log = jf.read_inspections(path)
    return np.concatenate([one.sizes for one in log.values()]), log.warnings


def hits(path):
    return jf.read_detection_trials(path)[1:]


def stresses(path):
    table = jf.read_stress_table(path)
    return table.severity, table.warnings


def volumes(path):
    table = jf.read_stress_table(path)
    return table.sizes, table.warnings


def ranges(path):
    spectrum, _, warnings = read_spectrum(path)
    return spectrum.stress_ranges, warnings


def ratios(path):
    spectrum, _, warnings = read_spectrum(path)
    return spectrum.stress_ratios, warnings


def factors(path):
    geometry, _, warnings = read_geometry(path)
    return geometry.factors, warnings


def damages(path):
    daily = jf.read_daily_damage(path, weibull_modulus=2)
    return np.concatenate([zone.damage for zone in daily.zones]), daily.warnings


def dated_cycles(path):
    return None, jf.read_cycle_damage(path, ZONE).warnings


def month_of_cycles(path):
    return None, jf.read_cycle_damage(path, ZONE, days=30).warnings


def saved(folder, text):
    """A bar ends a line."""
    (folder / "table.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize(
    ("read", "text", "values"),
    [
        (lives, "No,S,N|1,300,1e4|2,300,2e4|Mean,300,1.5e4|B1,250,9e4", [1e4, 2e4, 9e4]),
        (lives, "S,Cycles to crack initiation x1000|300,12|250,85", [12e3, 85e3]),
        (lives, "S,Design life,N|300,2e4,1e4|250,6e4,8e4", [1e4, 8e4]),
        (runouts, "Spannung;Lastspiele;Bemerkung|300;1e4;|180;5312000;kein Anriss", [0, 1]),
        (sizes, "Weld,Cycles,Depth|1,1000,1|2,1000,2|Mean,1000,1.5|W3,1000,9", [1, 2, 9]),
        (sizes, "Weld,Cycles,Hole size (mm),Result|A,1000,6.35,reject", []),
        (sizes, "Naht;Lastwechsel;Risstiefe|A;1;1|dto.;2;2|B;1;4|dto.;2;5", [1, 2, 4, 5]),
        (hits, "Size (mm),Hit/Miss|1,M|3,H", [0, 1]),
        (stresses, "Element,Volume,Stress|1,1,100|Subtotal,1,|W1,1,400", [100, 400]),
        (stresses, "S:0,S:1,S:2,S:3,S:4,S:5,Volume|100,0,0,0,0,0,1", [100]),
        (stresses, "Volume,Yield stress,SVM|1,355,100", [100]),
        (stresses, "Volume,Average von Mises stress|1,100", [100]),
        (volumes, "ElemID,GP,EVOL,Mises|1,1,8,100|1,2,8,200|2,1,4,100|2,2,4,200", [4, 4, 2, 2]),
        (volumes, "ELEM VOLU SEQV|1 2.5 100|2 3.5 90||ELEM VOLU SEQV|3 4.5 80", [2.5, 3.5, 4.5]),
        (ranges, "Vehicle,Range (MPa),Count|Light,20,9|Average,50,5|Maximum,150,1", [20, 50, 150]),
        (ranges, "Range bin,Stress (MPa),Count|1,10,9|2,30,5|3,50,1", [10, 30, 50]),
        (ranges, "Stress (± MPa),Cycles|50,1", [100]),
        (ranges, "Amplitude p-p (MPa),Cycles|50,1", [50]),
        (ratios, "Peak (MPa),Valley (MPa),Cycles|200,100,1", [0.5]),
        (ratios, "Etendue (MPa);Valeur moyenne (MPa);Nombre de cycles|100;150;1", [0.5]),
        (ratios, "Range (MPa),Stress ratio (min/max),Count|100,0.5,1", [0.5]),
        (damages, "Date,Daily damage,Accumulated damage|2025-01-13,1e-5,7e-5", [1e-5]),
        (damages, "Date,A,Comment|2025-01-13,1e-5,storm|Total,1e-5,", [1e-5]),
        (damages, "Year,Month,Day,A|2025,1,31,1e-5|2025,2,1,2e-5", [1e-5, 2e-5]),
        (damages, "Date,Location,Damage (x1e6)|2025-01-13,A,0.5|2025-01-13,B,7", [5e-7, 7e-6]),
    ],
)
def test_read_without_a_warning(tmp_path, read, text, values):
    found, warnings = read(saved(tmp_path, text))
    np.testing.assert_allclose(found, values)
    assert not warnings


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (sizes, "Weld,Cycles,DepthInches|A,1000,0.05", 1.27),
        (stresses, "Volume,StressPa|1,1e8", 100),
        (ranges, "Range \\ Mean,0 ksi,5 ksi|10,500,0", 68.94757),
    ],
)
def test_a_unit_in_an_unusual_place(tmp_path, read, text, value):
    found, warnings = read(saved(tmp_path, text))
    np.testing.assert_allclose(found, [value], rtol=1e-6)
    assert codes(warnings) == ["unit-converted"]


@pytest.mark.parametrize(
    ("read", "text", "code"),
    [
        (lives, "All stresses in ksi||Stress,Cycles|43,1e4|36,8e4", "doubtful-unit"),
        (lives, "S,Life*|300,12|250,85|* in thousands of cycles", "doubtful-unit"),
        (lives, "S,N,Remarks|300,12,000|250,85,000", "column-ignored"),
        (lives, "S,N,Remarks|300,1e4,|180,5312000,test terminated", "doubtful-status"),
        (lives, "S,N,Failure location|300,1e4,toe|180,5312000,-", "doubtful-status"),
        (lives, "S,N,Status|300,1e4,failed|250,8e4,failed in grip", "doubtful-status"),
        (lives, "S,N,Status,Freq|300,1e4,F,1|250,8e4,F,1|180,1e7,S,8", "column-ignored"),
        (lives, "S,Life,Test 2|300,1e4,2e4|250,8e4,7e4|200,6e5,9e5", "column-ignored"),
        (lives, "Lot,No,S,N|A,1,300,1e4|A,2,300,2e4|A,Mean,300,1.5e4", "rows-left-out"),
        (sizes, "Weld,Cycles,Depth,Remarks|A,1,3,Stop hole drilled|A,2,0,", "doubtful-status"),
        (sizes, "Weld,Cycles,Depth,Result|A,1,0,NRI|A,2,,", "missing-data"),
        (sizes, "Weld,Cycles,Depth,Remarks|A,1,0,|A,2,0,no access", "doubtful-status"),
        (sizes, "Cycles,a|100,9|1000,10||200,9|1500,10", "pooled-series"),
        (factors, "Crack length 2c (mm),Y|2,1.1|4,1.2", "doubtful-size"),
        (stresses, "Volume,Range (MPa),Mean stress (MPa)|1,100,20", "column-ignored"),
        (stresses, "Unit system: SI|Volume,Stress|1e-9,1e8", "doubtful-unit"),
        (volumes, "Element,EVOL,Stress|1,8,50|2,4,90|1,8,70|2,4,99", "repeated-rows"),
        (ranges, "Schwingbreite von [MPa];bis [MPa];Anzahl|0;20;9|20;40;5", "column-ignored"),
        (ranges, "Range (MPa),2023,2024,2025|10,500,510,490", "doubtful-unit"),
        (ranges, "R = 0.5|Range (MPa),Count|100,1", "column-ignored"),
        (month_of_cycles, "Location,Range (MPa),Count|A,90,1|B,90,2", "column-ignored"),
        (month_of_cycles, "Range (MPa),Cycles in 25 years|100,310", "doubtful-time"),
        (dated_cycles, "Date,Range (MPa),n|2025-01-01,9,3|2025-02-01,9,3|2025-03-01,9,3",
         "doubtful-time"),
        (dated_cycles, "Start,End,Range (MPa),n|2025-01-01,2025-01-31,9,3", "doubtful-time"),
        (damages, "Date,Damage,Coverage|2025-01-13,1e-5,0.5", "column-ignored"),
    ],
)  # fmt: skip
def test_read_with_a_warning(tmp_path, read, text, code):
    assert set(codes(read(saved(tmp_path, text))[1])) == {code}


@pytest.mark.parametrize(
    ("read", "text", "named"),
    [
        (lives, "S,Lebensdauer [Std.]|300,12|250,85", "Std"),
        (lives, "No S N Hz|1 300 12000 10|2 250 85000 10|  200 640000 10", "row 4"),
        (lives, "S,N,Status|300,1e4,failed|200,6e5,stopped - crack detected", "row 3"),
        (sizes, "Part,Remaining cycles,Depth|A,3000,1", "Remaining cycles"),
        (sizes, "Bauteil;Lastwechsel seit letzter Prüfung;Risstiefe|A;1000;1", "seit letzter"),
        (hits, "Size,Hits,Misses|1,0,5|2,1,4", "Misses"),
        (hits, "Size,Result (1=miss 0=hit)|1,1|3,0", "1=miss"),
        (factors, "a (mm),K factor (MPa√m)|2,10|4,14", "MPa√m"),
        (stresses, "Element,Load step,EVOL,Stress|1,1,8,100|1,2,8,50", "Load step"),
        (stresses, "Volume,Srr,Stt,Szz,Srz|1,100,200,10,50", "stress_field"),
        (ranges, "From (MPa),To (MPa),Cycles|0,20,9|20,40,5|40,60,1", "From"),
        (ranges, "Range (MPa),Accumulated cycles|100,1|80,21", "Accumulated"),
        (ranges, "Sa/Sa,max;Häufigkeit|1;2|0,95;16", "Sa/Sa,max"),
        (ranges, "Strain gauge,Range (MPa),Count|SG1,100,10|SG2,20,10", "sensors"),
        (month_of_cycles, "Schwingbreite [MPa];Lastspiele/Jahr|100;310", "days=365"),
        (damages, "Day,A|1,1e-5|1e3081710374020,1e-5", "row 3"),
    ],
)
def test_refused(tmp_path, read, text, named):
    with pytest.raises(jf.InputError, match=named):
        read(saved(tmp_path, text))
