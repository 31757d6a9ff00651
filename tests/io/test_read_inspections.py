import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.io.crack_tables import read_geometry, read_spectrum

CLEAN = {"A": ([20000, 45000], [9.5, 11.25]), "B": ([30000], [10.5])}


@pytest.fixture
def read(tmp_path):
    def read(text, reader=jf.read_inspections, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return reader(tmp_path / "table.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "component,cycles,size\nA,45000,11.25\nB,30000,10.5\nA,20000,9.5",
        (
            "Prüfung 2026\n\nBauteil;Lastspiele;Risslänge in mm\n"
            "A;20.000;9,5\n;45.000;11,25\nB;30.000;10,5"
        ),
        (
            "Date\tPart no\tkcycles\t2a (cm)\n"
            "1/2/26\tA\t20\t1.9\n1/3/26\tA\t45\t2.25\n1/3/26\tB\t30\t2.1"
        ),
        "No,Specimen,a,N\n1,A,9.5 mm,20000\n2,A,11250 µm,45000\n3,B,10.5,30000\n4,B,,40000",
    ],
)
def test_tables_as_people_write_them(read, text):
    found = read(text)
    assert found.keys() == CLEAN.keys()
    for name, columns in CLEAN.items():
        np.testing.assert_allclose([found[name].cycles, found[name].sizes], columns)


@pytest.mark.parametrize(
    "text",
    [
        "cycles,size\n100,Nothing found\n200,0\n300,found but not sized\n400,4.5",
        "cycles,size,found\n100,,no\n200,,0\n300,,yes\n400,4.5,1",
        "cycles,result\n100,ND\n200,no crack\n300,detected\n400,4.5",
    ],
)
def test_inspections_without_a_size(read, text):
    (one,) = read(text).values()
    assert ([*one.nothing_found], [*one.found], [*one.sizes]) == ([100, 200], [300], [4.5])


def test_two_cracks_of_one_component_stay_apart(read):
    assert list(read("component,crack,cycles,size\nA,1,5,9\nA,2,5,3")) == ["A / 1", "A / 2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("component,cycles,size\nA,5,9\nA,-7,9", "row 3: the cycles are negative"),
        ("component,cycles,size\nA,5,9\nA,7,-9", "row 3: the size is negative"),
        ("component,cycles,size\nA,5,9\nA,7,large", "row 3: 'large'"),
        ("component,cycles,size\nA,5,2~\nA,7,3", "row 2: '2~'"),
        ("component,cycles,size\nA,5,9\na,7,9", "differ only in case"),
        ("component,cycles,size,depth\nA,5,9,3", "Choose one with size_column"),
        ("wing,cycles,size\nL,5,9\nR,7,9", "may name components"),
        ("id,cycles,size\n1,5,9\n2,7,9", "may number the rows"),
        ("cycles,size,found\n5,9,no", "contradicts"),
        ("cycles,a/t\n5,0.1", "relative sizes"),
        ("cycles,size (0.001 in)\n5,10", "unit of column .* is unclear"),
        ('cycles,size (")\n5,0.1', "unit of column .* is unclear"),
        ("cycles since last inspection,size\n5,1\n5,2", "holds increments"),
        ("cycles,A,B\n0,9,9\n10,10,11", "may be components"),
    ],
)
def test_doubtful_tables_are_refused(read, text, message):
    with pytest.raises(jf.InputError, match=message):
        read(text)


@given(st.permutations(range(6)))
def test_the_order_of_rows_does_not_matter(order):
    columns = {
        "component": np.array([*"AAABBB"]),
        "cycles": np.arange(6) * 10,
        "a": np.arange(6) + 1,
    }
    found = jf.read_inspections({name: column[order] for name, column in columns.items()})
    assert ([*found["A"].sizes], [*found["B"].cycles]) == ([1, 2, 3], [30, 40, 50])


def test_a_spectrum_with_means(read):
    spectrum, *_ = read("range,mean,count\n40,20,1\n20,30,2\n10,-20,1", read_spectrum)
    np.testing.assert_allclose(spectrum.stress_ranges, [40, 20, 0])
    np.testing.assert_allclose(spectrum.stress_ratios, [0, 0.5, 0])


@pytest.mark.parametrize(
    "text",
    [
        "range,Sm,count\n40,60,1",
        "Δσ (N/mm²),minimum stress,half cycles\n40,40,1",
        "Sa,max,n\n20,80,1",
        "range,R,count,damage ratio\n40,0.5,1,0.9",
        "Spannungsschwingbreite;Mittelspannung;Lastspiele\n40;60;1",
    ],
)
def test_ways_to_give_a_class_of_cycles(read, text):
    spectrum, *_ = read(text, read_spectrum)
    assert ([*spectrum.stress_ranges], [*spectrum.stress_ratios]) == ([40], [0.5])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_spectrum, "range,cycles exceeded\n100,1\n50,100", "cycles exceeded"),
        (read_spectrum, "range,cycles to failure\n40,1e6", "cycles to failure"),
        (read_spectrum, "strain range,count\n0.002,1", "strain range"),
        (read_spectrum, "range,mean (kN),count\n40,3,1", "kN"),
        (read_spectrum, "number,range,frequency\n1,40,5\n2,20,7", "count_column"),
        (read_geometry, "a/t,Y\n0.1,1.1\n0.5,2", "relative sizes"),
        (read_geometry, "a,stress intensity factor\n1,100\n5,250", "factor_column"),
        (jf.read_detection_trials, "size,hit,count\n1,0,5\n2,1,7", "groups trials"),
        (jf.read_detection_trials, "size,hit\n1,\n2,", "no row has both"),
    ],
)
def test_small_tables_that_would_be_misread(read, reader, text, message):
    with pytest.raises(jf.InputError, match=message):
        read(text, reader)


def test_the_options_that_messages_name(read):
    spectrum, *_ = read(
        "n,S,cycles\n1,40,5", read_spectrum, range_column="S", count_column="cycles"
    )
    geometry, *_ = read("a/mm,Y,Mk factor\n1,1,2\n3,3,1", read_geometry, factor_column="Y")
    assert ([*spectrum.stress_ranges], [*geometry.factors]) == ([40], [1, 3])


def test_a_strain_is_no_stress_range(read):
    assert read("cycles,size,strain range\n5,9,0.002")["crack"].stress_range is None
