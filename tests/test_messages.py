import copy
import json
import pickle
import shlex
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from jaxfatigue.messages import Message, as_message, codes, current_spelling, option, spelling

THIN = Message("thin-data", "Few tests.")
TEXTS = st.text(st.characters(codec="utf-8"), max_size=8)
SCALARS = TEXTS | st.booleans() | st.integers(-1000, 1000) | st.sampled_from([0.1, -2.5, 1e7, 1e-9])
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(TEXTS, SCALARS, max_size=3)


def test_a_message_is_its_text():
    assert (THIN, hash(THIN), json.dumps(THIN)) == (
        "Few tests.",
        hash("Few tests."),
        '"Few tests."',
    )


@pytest.mark.parametrize(
    "again", [copy.deepcopy, as_message, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_keeps_the_code(again):
    assert (again(THIN), again(THIN).code) == (THIN, "thin-data")


def test_a_prefix_keeps_the_code():
    assert (THIN.about("W2"), THIN.about("W2").code) == ("W2: Few tests.", "thin-data")


def test_plain_text_has_the_code_other():
    assert codes([THIN, "My own."]) == ["thin-data", "other"]


@pytest.mark.parametrize(
    ("arguments", "in_python", "as_flag", "in_a_study"),
    [
        (["time_unit"], "time_unit", "--time-unit", "time_unit"),
        (["pool", True], "pool=True", "--pool", "pool = true"),
        (["missing", [-9, 0]], "missing=[-9, 0]", "--missing=-9 --missing 0", "missing = [-9, 0]"),
        (["where", {"R": 0.1}], 'where={"R": 0.1}', "--where R=0.1", "where = { R = 0.1 }"),
        (["sheet", "Run 2"], 'sheet="Run 2"', '--sheet "Run 2"', 'sheet = "Run 2"'),
        (["gate", 1, 2], "gate=1 or gate=2", "--gate 1 or --gate 2", "gate = 1 or gate = 2"),
    ],
)
def test_an_option_in_each_spelling(arguments, in_python, as_flag, in_a_study):
    for style, expected in {"argument": in_python, "flag": as_flag, "key": in_a_study}.items():
        with spelling(style):
            assert option(*arguments) == expected


def test_an_option_with_three_names():
    for style, expected in {"argument": "fixed", "flag": "--hold", "key": "fix"}.items():
        with spelling(style):
            assert option("fix", argument="fixed", flag="--hold") == expected


@given(VALUES)
@example("\x7f")
def test_advice_can_be_pasted_into_a_study_or_a_script(value):
    with spelling("key"):
        assert tomllib.loads(option("where", value)) == {"where": value}
    assert eval(f"dict({option('where', value)})") == {"where": value}


@pytest.mark.parametrize(
    "value",
    ["", "Stress [MPa]", "F[kN]", "#1", 'Ø 1"', "it's", "Cost $A", "a\\b", "failed?", "a\tb"],
)
def test_advice_can_be_pasted_into_a_shell(value):
    with spelling("flag"):
        advice = option("column", value)
    assert shlex.split(advice, comments=True) == ["--column", value]
    assert advice[-1] == ("'" if set(value) & set('"$') else '"')


def test_the_spelling_is_put_back_after_an_error():
    with spelling("flag"):
        with pytest.raises(KeyError), spelling("key"):
            raise KeyError
        assert current_spelling() == "flag"
    assert current_spelling() == "argument"


def test_one_thread_does_not_change_the_spelling_of_another():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(current_spelling).result()
        with spelling("flag"):
            assert pool.submit(current_spelling).result() == "argument"
