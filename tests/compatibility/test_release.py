"""What worked with the last release still works. The files here were written by that release."""

import json
from pathlib import Path

import pytest
from surface import json_keys, surface

import jaxfatigue as jf

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "inference"
ANSWERS = {
    "nucleation": ["cycles_to_failure"],
    "structure": ["life", "cycles"],
    "life": ["life", "years"],
    "fit": ["design", "stress"],
    "reliability": ["pf_lower"],
    "cases": ["cases", -1, "pf_lower"],
    "crack": ["components", -1, "next_inspection", "lower"],
}


def released(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="utf-8"))


def still_accepts(old, new):
    """Whether every call that fitted the old parameters fits the new, and means the same."""

    def positional(parameters):
        return [one.partition("=")[0] for one in parameters if not one.startswith("*")]

    def defaults(parameters):
        return dict(one.lstrip("*").partition("=")[::2] for one in parameters)

    before, now = defaults(old), defaults(new)
    same_order = positional(new)[: len(positional(old))] == positional(old)
    kept = all(name in now and default in ("", now[name]) for name, default in before.items())
    return same_order and kept and all(now[name] for name in now.keys() - before.keys())


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("part", ["attributes", "flags", "study_keys"])
def test_released_names_remain(today, part):
    assert set(released("surface")[part]) - set(today[part]) == set()


def test_released_calls_still_fit(today):
    calls = released("surface")["calls"]
    broken = [name for name, old in calls.items() if not still_accepts(old, today["calls"][name])]
    assert broken == []


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["a", "b=1", "*c=2", "*d=None"], True),
        (["a=0", "b=1", "c=2"], True),
        (["b=1", "a", "*c=2"], False),
        (["a", "*b=1", "*c=2"], False),
        (["a", "b=2", "*c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*c=2", "*d"], False),
    ],
)
def test_the_comparison_of_parameters_notices_a_break(new, fits):
    assert still_accepts(["a", "b=1", "*c=2"], new) == fits


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.iterdir() if path.is_dir()))
def test_bundled_studies_give_an_answer_and_the_released_keys(run, name):
    code, out, _ = run("run", EXAMPLES / name / "study.toml", "--json")
    assert code == 0
    answer = document = json.loads(out, parse_constant=lambda text: pytest.fail(text))
    for key in ANSWERS["cases" if "cases" in document else document["kind"]]:
        answer = answer[key]
    assert answer > 0
    assert set(released("json-keys").get(name, ())) - json_keys(document) == set()


def test_a_count_gives_the_released_keys(run):
    _, out, _ = run("count", EXAMPLES / "life-crane" / "simulated-week-1.csv", "--json")
    assert set(released("json-keys")["count"]) - json_keys(json.loads(out)) == set()
    assert json.loads(out)["warnings"] == []


@pytest.mark.parametrize("model", released("saved-lives"))
def test_a_saved_field_of_each_model_opens_whole(model):
    saved, document = jf.load_field(HERE / "saved" / f"{model}.json"), released(f"saved/{model}")
    life = saved.field.life_quantile(0.05, 150.0)
    assert life == pytest.approx(released("saved-lives")[model], rel=1e-9)
    assert saved.field.parameters == document["parameters"]
    assert saved.tests.cycles.tolist() == document["tests"]["cycles"]
    assert list(saved.warnings) == document["warnings"]
