"""A study file gives what its writer meant, or a refusal that names the cause."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfatigue.errors import InputError
from jaxfatigue.io.study_files import read_study_file
from jaxfatigue.io.writing import require_separate
from jaxfatigue.runner import load_study

STUDIES = sorted(Path(__file__).parents[2].glob("inference/*/study.toml"))
TEXT = """# Prüfung “A” – it's in C:\\new
kind = "fit"
tests = "Prüfstäbe.csv"
fix = { slope = -3 }
"""
VALUES = {"kind": "fit", "tests": "Prüfstäbe.csv", "fix": {"slope": -3}}
LIFE = 'kind = "life"\ncurve = { code = "en1993", category = 71 }\n'


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("studies") / "study.toml"


def read(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return read_study_file(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_and_line_ends(path, encoding, ending):
    assert read(path, TEXT.replace("\n", ending), encoding) == VALUES


@pytest.mark.parametrize("quotes", ["“”", "„“", "«»", "‘’", '“"'])
def test_the_quotes_spaces_and_dashes_of_a_word_processor(path, quotes):
    text = re.sub(r'"(.*)"', rf"{quotes[0]}\1{quotes[1]}", TEXT)
    assert read(path, text.replace(" = ", "\xa0=\xa0").replace("-3", "–3")) == VALUES


@pytest.mark.parametrize(
    "name",
    [
        r"data\tests.csv",
        r"C:\new",
        r"C:\Users\x.csv",
        r"\\host\runs\b.csv",
        r"..\raw\*",
        r"a\x.csv",
    ],
)
def test_a_backslash_in_a_path_is_no_escape(path, name):
    assert read(path, f'file = "{name}"') == {"file": name}


@pytest.mark.parametrize("written", [r'"data\runs"', r"'data\runs'", r'"data\\runs"'])
def test_a_windows_path_finds_its_folder_on_any_system(tmp_path, written):
    (tmp_path / "data" / "runs").mkdir(parents=True)
    assert Path(read(tmp_path / "study.toml", f"files = {written}")["files"]) == Path("data/runs")


@pytest.mark.parametrize(
    "text",
    [
        *(study.read_text(encoding="utf-8") for study in STUDIES),
        r'column = "Stress\n[MPa]"',
        r'name = "the \"“A”\" gauge – \u00e9.csv"',
        'limit_state = """\na \\\n - "b" # c\n"""',
        "counts = [1,10,100]\nmore = [1, 10, 100,]\ntext = '[1,5, 2,5]'\nmixed = [1.5,2, 3]",
    ],
    ids=lambda text: text[:20],
)
def test_sound_toml_is_read_as_toml(path, text):
    assert read(path, text) == tomllib.loads(text)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('kind = "fit"\nsurvival = 0,95', "decimal point"),
        ('kind = "fit"\nfix = { slope = 3,5 }', "decimal point"),
        ('kind = "structure"\nload = { ranges = [90,5, 60,5] }', "line 2: is 90,5"),
        ('kind = "fit"\ntests = "a.csv"\nsurvival = "0,95"', "'survival'.*'0,95'"),
        ('kind = "fit"\nsurvival = 95 %', "fraction"),
        ('kind = "fit"\ntests = "a.csv"\nseed = true', "'seed'"),
        ('kind = "fit"\ntests = "data\\"', "Windows path"),
        (
            'kind = "fit"\n[fix]\nslope = 3\n[where]\ntests = "a.csv"',
            "'tests' is no key of 'where'",
        ),
        (
            LIFE + '[records]\nfiles = "a"\nprobability = 0.1',
            "'probability' is no key of 'records'",
        ),
        (LIFE + "[zones.A]\nprobability = 0.1", "'probability' is no key of 'zones'"),
        (LIFE + "[zones]\nA = {}\nprobability = 0.1", "'probability' is no key of 'zones'"),
        (LIFE + 'gate = 5\n[records]\nfiles = "a"', "'gate' belongs in a table: records"),
        ("seed = " + "9" * 5000, "digits"),
        ("seed = 0x" + "f" * 5000, "digits"),
        ("[" + ".".join("a" * 3000) + "]", "deep"),
        ("a = " + "[" * 3000 + "]" * 3000, "deep"),
        ('kind = "fit"\ntests = "a\\u0000.csv"', "character"),
        (f'kind = "fit"\ntests = "{"x" * 300}"', "xxx"),
        (LIFE + f'records.files = "{"x" * 300}"', "xxx"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_refusal_names_the_cause(path, text, named):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=named):
        require_separate([], load_study(path).inputs(path.parent))


ODD_VALUES = [
    *("0", "-1", "1e308", "1e-320", "nan", "inf", "9" * 30, "true", "2020-01-01", "07:30:00"),
    *('""', '"x"', r'"\u0000"', f'"{"x" * 300}"', "[]", "[[]]", '[1, "a"]', "[{}]", "{}"),
    *("{ a = 1 }", "{ file = 1 }", '{ distribution = "normal" }', "{ distribution = [] }"),
]


@st.composite
def damaged_studies(draw):
    text = draw(st.sampled_from(STUDIES)).read_text(encoding="utf-8")
    text = re.sub(r"#.*", "", text)
    for _ in range(draw(st.integers(1, 2))):
        pattern, insert = draw(
            st.sampled_from(
                [
                    (
                        r'(?<== )("[^"\n]*"|[-\w.]+|\{[^{}\n]*\}|\[.*\])',
                        st.sampled_from(ODD_VALUES),
                    ),
                    (r".+\n", st.sampled_from(["", *text.splitlines(keepends=True)])),
                    (r"\S", st.text(st.characters(codec="utf-8"), max_size=2)),
                ]
            )
        )
        place = draw(st.sampled_from(list(re.finditer(pattern, text))))
        text = text[: place.start()] + draw(insert) + text[place.end() :]
    return text


@settings(max_examples=300)
@given(text=damaged_studies())
def test_a_damaged_study_is_loaded_or_refused(path, text):
    path.write_text(text, encoding="utf-8")
    try:
        study = load_study(path)
        require_separate([], study.inputs(path.parent))
    except InputError as error:
        assert 0 < len(str(error)) < 2000
    else:
        assert f'"{study.kind}"' in text
