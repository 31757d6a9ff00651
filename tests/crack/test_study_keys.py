"""From the keys of a study, and its tables of growth, to laws, geometries and populations."""

import tomllib

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy.integrate import cumulative_trapezoid

import jaxfatigue as jf
from jaxfatigue.io.growth_rates import read_growth_rates
from jaxfatigue.messages import codes
from jaxfatigue.report.crack.mechanics import geometry_text, growth_rows
from jaxfatigue.studies.crack_inputs import Tables
from jaxfatigue.studies.crack_mechanics import CrackMechanics
from jaxfatigue.updating.checks import warnings_about_model

PLAIN = """
geometry = "infinite-plate"
stress_range = 80
initial_size = 1
critical_size = 20
law = { type = "bs7910", environment = "air" }
"""
WELD = """
spectrum = { distribution = "weibull", shape = 0.8, scale = 6.0 }
threshold = 0
[geometry]
type = "surface-crack"
thickness = { distribution = "normal", mean = 25, std = 0.5 }
width = 1000
aspect_ratio = 0.2
attachment_length = 30
"""
SCATTER = '{ distribution = "lognormal", mean = 1, cov = 0.3 }'


class Mechanics(CrackMechanics):
    def run(self, folder, **_):
        tables = Tables(folder)
        return self.growth(tables, print), self.crack_arguments(tables), tables.notes


def built(text, folder=None):
    base, own = tomllib.loads(PLAIN), tomllib.loads(text)
    for key, replaced in (("spectrum", "stress_range"), ("population", "law")):
        if key in own:
            del base[replaced]
    return Mechanics.checked(base | own, "study").run(folder)


def warnings_of(text):
    growth, arguments, _ = built(text)
    return warnings_about_model(jf.CrackModel(growth, **arguments), sized=False)


def test_a_weld_toe_under_waves():
    growth, arguments, notes = built(WELD)
    assert (growth.stress_ratio, growth.threshold) == ("high", None)
    assert isinstance(arguments["geometry"].thickness, dist.Normal)
    assert arguments["stress_range"].scale == 6
    assert "BS 7910" in notes[0]
    assert "thickness 25 ± 0.5 mm" in geometry_text(arguments["geometry"])


def test_the_threshold_of_bs_7910_is_that_of_welds_unless_given():
    assert built("")[0].threshold == 63
    assert built('law = { type = "bs7910", environment = "free-corrosion" }')[0].threshold is None
    assert built('threshold = 3\nconstants_in = "m"')[0].threshold == pytest.approx(94.87, abs=0.01)


def test_constants_in_inches():
    law = 'law = { type = "paris", c = 1.67e-9, m = 3.273 }\nwalker = 0.618\ntoughness = 30\n'
    growth, arguments, _ = built(law + 'constants_in = "in"')
    assert arguments["toughness"] == pytest.approx(30 * 34.7485, rel=1e-5)
    expected = 25.4 * 1.67e-9 * (10 / 0.5**0.382) ** 3.273
    assert growth.rate(347.485, 0.5) == pytest.approx(expected, rel=1e-4)
    assert growth_rows(growth)[0][0] == "Growth, for in per cycle and ksi√in"


def test_a_lognormal_c_is_a_normal_log_c():
    growth, *_ = built(f'law = {{ type = "nasgro", c = {SCATTER}, n = 3.2 }}')
    variance = np.log(1.09)
    assert (growth.log_c.loc, growth.log_c.scale**2) == pytest.approx((-variance / 2, variance))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('law = { type = "bs791" }', "bs7910"),
        ('law = { type = "bs7910", environment = "air", m = 3 }', "give environment"),
        ("walker = 0.5", "belongs to Paris"),
        (f'law = {{ type = "paris", c = {SCATTER}, m = {SCATTER} }}', "correlation"),
        ('geometry = { type = "surface-crack", thickness = 25 }', "aspect_ratio"),
        ('spectrum = { distribution = "weibull", shape = 1 }', "scale"),
        ("stress_ratio = 1", "below 1"),
        ("threshold = -1", "from 0"),
        ("[prior]\nlog_c = -28\nm = 3", "either"),
    ],
)
def test_keys_that_do_not_fit(text, message):
    with pytest.raises(jf.InputError, match=message):
        built(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('law = { type = "bs7910", environment = "cathodic-1100" }', ["unchecked-constants"]),
        (
            f'law = {{ type = "paris", c = 5.21e-13, m = 3 }}\nload_factor = {SCATTER}',
            ["taken-as-exact"],
        ),
        (
            'stress_ratio = 0.5\n[law]\ntype = "table"\nintensity_ranges = [200, 900]\n'
            f"rates = [1e-6, 1e-4]\nrate_factor = {SCATTER}",
            ["extrapolation"] * 2,
        ),
        (WELD.replace("1000", "150"), ["extrapolation"]),
    ],
)
def test_warnings(text, expected):
    assert codes(warnings_of(text)) == expected


@pytest.mark.slow
def test_only_the_median_aspect_ratio_must_be_within_the_fit():
    ratio = '{{ distribution = "lognormal", mean = {}, cov = 0.4 }}'
    assert warnings_of(WELD.replace("0.2", ratio.format(0.62))) == []
    with pytest.raises(jf.InputError, match="up to 2"):
        warnings_of(WELD.replace("0.2", ratio.format(5)))


def table(folder, text, **options):
    (folder / "rates.csv").write_text(text, encoding="utf-8")
    return read_growth_rates(folder / "rates.csv", **options).value


@pytest.mark.parametrize(
    ("headings", "intensity", "length"),
    [
        ("delta_K_MPa_sqrt_m,da_dN_m", 31.6228, 1000),
        ("ΔK (MPa√m),da/dN (mm/cycle)", 31.6228, 1),
        ("dK [N/mm^1.5],Crack growth rate [nm/cycle]", 1, 1e-6),
        ("DeltaK (MPa m^0.5),dadN (µm/cycle)", 31.6228, 1e-3),
        ("Stress intensity range (ksi√in),da/dN (in/cycle)", 34.7485, 25.4),
        ("ΔK in MPa·mm^1/2,da/dN in mm/LW", 1, 1),
    ],
)
def test_units_in_the_headings_of_a_table(tmp_path, headings, intensity, length):
    law = table(tmp_path, f"{headings}\n5,1e-8\n20,1e-6\n")
    np.testing.assert_allclose(np.exp(law.log_intensities), intensity * np.array([[5, 20]]), 1e-5)
    np.testing.assert_allclose(np.exp(law.log_rates), length * np.array([1e-8, 1e-6]))


def test_a_column_for_each_ratio_reads_as_rows_do(tmp_path):
    rows = "R,dK,da/dN\n-1,9,1e-8\n-1,30,1e-6\n0.5,4,1e-8\n0.5,12,1e-6\n"
    long = table(tmp_path, rows, constants_in="m")
    wide = table(tmp_path, "da/dN,R = -1,R = 0.5\n1e-8,9,4\n1e-6,30,12\n", constants_in="m")
    np.testing.assert_array_equal(wide.stress_ratios, long.stress_ratios)
    np.testing.assert_array_equal(wide.log_intensities, long.log_intensities)


def test_a_ratio_in_the_title(tmp_path):
    law = table(tmp_path, "Alloy at R = 0.4\n\ndK,da/dN\n5,1e-8\n20,1e-6\n", constants_in="m")
    assert law.stress_ratios == [0.4]


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("dK,da/dN (m)", "has no unit"),
        ("dK (MPa√m),da/dN (1e-6 m)", "no known unit"),
        ("log dK (MPa√m),da/dN (m)", "no known unit"),
        ("dK_MPa_sqrt_m m,da/dN (m)", "no known unit"),
        ("dK eff (MPa√m),da/dN (m)", "no known unit"),
    ],
)
def test_tables_whose_units_are_unclear(tmp_path, headings, message):
    with pytest.raises(jf.InputError, match=message):
        table(tmp_path, f"{headings}\n5,1e-8\n20,1e-6\n")


def test_a_table_warns_of_units_in_its_title_and_of_several_materials(tmp_path):
    text = "In MPa√m and m\n\nalloy,dK,da/dN\nA,5,1e-8\nA,20,1e-6\nB,9,1e-7\n"
    (tmp_path / "rates.csv").write_text(text, encoding="utf-8")
    warnings = read_growth_rates(tmp_path / "rates.csv", constants_in="mm").warnings
    assert codes(warnings) == ["doubtful-unit", "pooled-series"]


@pytest.mark.slow
def test_a_published_table_gives_back_its_rows(reference):
    path = reference.parent / "crack" / "aa7050_dadn_table.csv"
    ratios, intensities, rates = np.loadtxt(path, delimiter=",", skiprows=1).T
    law = read_growth_rates(path).value
    np.testing.assert_allclose(law.rate(np.sqrt(1000) * intensities, ratios), 1000 * rates, 1e-8)


def test_compact_specimens_of_several_sizes_teach_one_law(tmp_path):
    lines = ["specimen,cycles,size"]
    specimens = {"A": (50, 10, 6e3), "B": (40, 10, 5e3), "C": (50, 4, 2e3)}
    for name, (width, thickness, load) in specimens.items():
        x = np.linspace(0.25, 0.7, 2001)
        f = (2 + x) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x) / (1 - x) ** 1.5
        rates = np.exp(-29) * (load * f / thickness / np.sqrt(width)) ** 3.1
        cycles = cumulative_trapezoid(1 / rates, width * x, initial=0)
        lines += [f"{name},{n:.0f},{a:.6f}" for n, a in np.c_[cycles, width * x][::200]]
    (tmp_path / "tests.csv").write_text("\n".join(lines))
    text = """
    population = "tests.csv"
    population_model = "paris"
    [tested]
    geometry = { type = "compact-tension", width = 50, thickness = 10 }
    load_range = 6e3
    specimens.B = { width = 40, load_range = 5e3 }
    specimens.C = { thickness = 4, load_range = 2e3 }
    """
    fit, *_ = built(text, tmp_path)
    np.testing.assert_allclose([fit.log_c, fit.m], [[-29] * 3, [3.1] * 3], rtol=1e-3)
    with pytest.raises(jf.InputError, match="no specimen 'D'"):
        built(text.replace("specimens.C", "specimens.D"), tmp_path)
    with pytest.raises(jf.InputError, match="'A' has no load_range"):
        built(text.replace("load_range = 6e3", ""), tmp_path)
