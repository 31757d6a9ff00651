import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.reliability.expression import parse

formulas = st.recursive(
    st.sampled_from(["a", "b", "2.5", "1e-1", "3"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "abs", "sin"]), inner)
        | st.builds("max({}, {})**2 / 7".format, inner, inner)
    ),
    max_leaves=8,
)


@given(formulas)
def test_formulas_mean_what_python_means(text):
    values = {"a": 1.3, "b": -0.7}
    assert parse(text)(values) == pytest.approx(eval(text, {"sin": np.sin}, values), abs=1e-12)


def test_names_that_python_reserves_and_chained_comparisons():
    formula = parse("where(0 < yield <= µ, -2**2,\n lambda * pi)")
    assert formula({"yield": 1.0, "µ": 1.0, "lambda": 2.0}) == -4
    assert formula({"yield": 2.0, "µ": 1.0, "lambda": 2.0}) == 2 * np.pi
    assert np.isnan(formula({"yield": np.nan, "µ": 1.0, "lambda": 2.0}))


def test_the_untaken_branch_cannot_spoil_the_gradient():
    assert jax.grad(parse("where(x > 0, sqrt(x), 3 * x)"))({"x": -1.0}) == {"x": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "12"),
        ("x.real", None),
        ("open(x)", "'open'"),
        ("(lambda: x)()", "':'"),
        ("x[0]", r"'\['"),
        ("x // 2", None),
        ("x - 2,5", None),
        ("x^2", r"\*\*"),
        ("2x", "2x"),
        ("", None),
        ("ln(x)", "log"),
        ("sqrt(x, 2)", "sqrt"),
        ("x > 3", None),
        ("3 - xx", "'xx'.*'x'"),
        pytest.param("x+" * 10_000 + "x", "20,000", id="long"),
        pytest.param("-" * 41 + "x", "40", id="deep"),
        pytest.param("-" * 19_000 + "x", None, id="very deep"),
        pytest.param("(" * 9000 + "x" + ")" * 9000, None, id="brackets"),
    ],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(jf.InputError, match=message):
        jf.form(text, {"x": jf.variable("normal", mean=0, std=1)})


def test_a_tower_of_powers_is_only_infinite():
    assert parse("9**9**9**9")({}) == np.inf
