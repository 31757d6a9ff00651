import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from samples import line_series, write_csv

import jaxfatigue as jf

LINE = ("--model", "basquin-lognormal")


@pytest.fixture(autouse=True)
def _tests_file(tmp_path):
    write_csv(line_series(stop=1e6), tmp_path / "tests.csv")


def strictly(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_json_report_and_saved_field(run):
    outputs = ("--json", "--report", "fit.html", "--save", "field.json")
    code, out, err = run("fit", "tests.csv", *LINE, "--model", "stromeyer", *outputs)
    document, tests = strictly(out), jf.read_tests("tests.csv")
    assert code == 0
    assert (document["format"], document["specimens"], document["runouts"]) == (
        1,
        30,
        tests.runouts,
    )
    best, second = document["fits"]
    assert best.keys() >= {"model", "log_likelihood", "aic", "converged", "parameters", "warnings"}
    assert best["aic"] < second["aic"]
    assert document["design"]["stress"] == jf.design_strength(jf.fit(tests, best["model"])).stress
    assert jf.load_field("field.json").field.parameters == best["parameters"]
    assert "Wöhler diagram" in Path("fit.html").read_text(encoding="utf-8")
    assert "Fitting stromeyer" in err


def test_the_summary_says_how_the_file_was_read(run):
    code, out, _ = run("fit", "tests.csv", *LINE, "--fix", "slope=3", "--survival", "0.9")
    assert code == 0
    for text in ("'Stress range [MPa]'", "fixed", "Design value", "90 % of specimens"):
        assert text in out


def test_a_study_file_gives_what_the_options_give(run, tmp_path):
    (tmp_path / "studies").mkdir()
    study = tmp_path / "studies" / "study.toml"
    keys = 'kind = "fit"\ntests = "../tests.csv"\nmodel = "basquin-lognormal"\nfix = { slope = 3 }'
    study.write_text(keys, encoding="utf-16")
    by_options = run("fit", "tests.csv", *LINE, "--fix", "slope=3", "--json")
    assert run("run", study, "--json") == by_options


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "fit"\ntest = "tests.csv"', "Did you mean 'tests'"),
        ('kind = "fit"', "'tests' is missing"),
        ('kind = "fits"', "Did you mean 'fit'"),
        ('kind = "fit"\ntests = "tests.csv"\nsurvival = 95', "'survival' should lie between 0"),
        ('kind = "fit"\ntests = "C:\\Users\\x.csv"', "C:\\Users\\x.csv"),
    ],
)
def test_faulty_studies(run, text, message):
    Path("study.toml").write_text(text)
    code, _, err = run("run", "study.toml")
    assert code == 2
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["absent.csv"], 2, "no such file"),
        (["tests.csv", "--model", "basquin"], 2, "Choose from"),
        (["tests.csv", "--fix", "slope"], 2, "NAME=VALUE"),
        (["tests.csv", "--fix", "slope=three"], 2, "--fix should be a valid number"),
        (["tests.csv", "--stress-column", "9" * 5000], 2, "999"),
        (["tests.csv", "--cycles", "nan"], 2, "--cycles"),
        (["tests.csv", "--save", "tests.csv"], 2, "already used"),
        (["tests.csv", "--save", "absent/field.json"], 2, "does not exist"),
        (["tests.csv", "--model", "stromeyer", "--fix", "fatigue_limit=200"], 1, "not converge"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_failures_print_one_message_and_write_nothing(run, arguments, code, message):
    ended, out, err = run("fit", *arguments, "--json", "--report", "fit.html")
    assert (ended, out) == (code, "")
    assert message in err.splitlines()[-1]
    assert [path.name for path in Path().iterdir()] == ["tests.csv"]


@pytest.mark.slow
def test_the_demo_writes_a_report_and_keeps_edited_inputs(run):
    assert run("demo", "--out", "shown")[0] == 0
    page = Path("shown/report.html").read_text(encoding="utf-8")
    assert "<h1>S-N analysis" in page
    assert "<h1>Reliability analysis" in page
    assert "<h1>Crack growth" in page
    assert page.count("<figure>") >= 6
    study = Path("shown/fit.toml")
    study.write_text(study.read_text().replace("survival = 0.95", "survival = 0.9"))
    assert "90 % of specimens" in run("demo", "--out", "shown")[1]


@pytest.mark.slow
def test_a_process_with_an_ascii_console_and_no_cache_folder(tmp_path):
    path = write_csv(line_series(), tmp_path / "prüfung.csv")
    path.write_text(path.read_text().replace("Stress range", "Δσ"), encoding="utf-8")
    variables = os.environ | {
        "PYTHONIOENCODING": "ascii",
        "JAXFATIGUE_CACHE_DIR": str(path / "cache"),
    }
    del variables["JAX_COMPILATION_CACHE_DIR"]
    command = [sys.executable, "-m", "jaxfatigue", "fit", path, *LINE, "--quick"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "'deltasigma [MPa]'" in done.stdout


@pytest.mark.skipif(os.name == "nt", reason="it has no /dev")
def test_a_table_sent_to_standard_output_is_alone_there(tmp_path):
    (tmp_path / "record.csv").write_text("Stress [MPa]\n" + "0\n10\n" * 10)
    command = [sys.executable, "-m", "jaxfatigue", "count", tmp_path / "record.csv"]
    with (tmp_path / "cycles.csv").open("w") as file:
        done = subprocess.run([*command, "--out", "/dev/fd/1"], stdout=file, stderr=subprocess.PIPE)
    heading, *rows = (tmp_path / "cycles.csv").read_text().splitlines()
    assert done.returncode == 0, done.stderr
    assert heading.startswith("range,mean,count")
    assert sum(float(row.split(",")[2]) for row in rows) == 9.5
