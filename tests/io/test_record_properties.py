"""One record gives one result in every format, and a damaged one never gives a traceback."""

import contextlib
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults" / "records"
READINGS = st.integers(-5000, 5000).map(lambda x: x / 8)
TIMES = {
    "Time (s)": lambda i: i / 4,
    "Zeit": lambda i: pd.Timestamp("2024-03-13 23:59:50") + pd.Timedelta(seconds=i),
    "No": lambda i: i + 1,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("records")


@st.composite
def records(draw):
    """The rows of a table, and the samples of its two gauges."""
    first = draw(st.lists(READINGS, min_size=12, max_size=30))
    second = draw(st.lists(READINGS, min_size=len(first), max_size=len(first)))
    late, silent = (
        draw(st.sampled_from([0, 4, 7])),
        draw(st.sampled_from([None, "Offline", "OPEN"])),
    )
    time = draw(st.sampled_from(list(TIMES)))
    headings = draw(
        st.sampled_from(
            [[[time, "A (MPa)", "B (µm/m)"]], [[time, "A", "B"], [None, "MPa", "µm/m"]]]
        )
    )
    body = [[TIMES[time](i), a, silent if i < late else second[i]] for i, a in enumerate(first)]
    again = draw(st.sampled_from([[], headings]))
    title = draw(st.sampled_from([[], [["Bridge 7"], []], [["Rate", 4], ["Operator", "Kim"]]]))
    footer = draw(st.sampled_from([[], [["End of the record"]], [[], ["Max", 999, 999]]]))
    return [*title, *headings, *body[:9], *again, *body[9:], *footer], first, second[late:]


@settings(max_examples=25)
@given(records(), st.sampled_from([(",", "."), (";", ","), ("\t", ".")]))
def test_one_record_in_every_format(folder, record, marks):
    rows, *signals = record
    separator, decimal = marks
    texts = [["" if x is None else str(x).replace(".", decimal) for x in row] for row in rows]
    (folder / "a.csv").write_text("".join(separator.join(row) + "\n" for row in texts), "utf-8")
    for name in ("a.xlsx", "a.ods"):
        pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
            folder / name, header=False, index=False
        )
    text, *books = (
        jf.count_records(jf.Records(folder / name, decimal=decimal))
        for name in ("a.csv", "a.xlsx", "a.ods")
    )
    assert [(one.name, one.unit) for one in text.channels] == [("A", "MPa"), ("B", "μm/m")]
    for channel, signal in zip(text.channels, signals, strict=True):
        assert (channel.samples, channel.max_range) == (len(signal), np.ptp(signal))
        assert channel.cycles == jf.rainflow(np.array(signal)).total
    for book in books:
        assert book.channels == text.channels
        assert codes(book.warnings) == codes(text.warnings)


def sound_files():
    frame = pd.DataFrame({"Time (s)": np.arange(30) / 2, "A (MPa)": np.sin(np.arange(30)).round(2)})
    files = [
        path.read_bytes() for path in sorted(FAULTS.rglob("*.*")) if path.stat().st_size < 4000
    ]
    for write in (frame.to_excel, frame.to_parquet, lambda file: np.savez(file, **frame)):
        write(file := io.BytesIO())
        files.append(file.getvalue())
    np.save(file := io.BytesIO(), frame.to_numpy())
    return [*files, file.getvalue(), gzip.compress(frame.to_csv().encode(), mtime=0)]


SOUND = sound_files()
SCRAPS = st.binary(max_size=3) | st.sampled_from(
    b'\n|\n\n|"|\t|,|;| |#|-|1e999|(1)|Time|Max|X_Value|NaN|2024-05-01|99:99'.split(b"|")
)
EDITS = st.tuples(st.integers(0, 9999), st.sampled_from([0, 0, 1, 1, 5, 40, 300, 10**6]), SCRAPS)


@settings(max_examples=250)
@given(st.integers(0, len(SOUND) - 1), st.lists(EDITS, min_size=1, max_size=4), st.booleans())
def test_damage_gives_a_result_or_a_refusal(folder, number, edits, has_rate):
    content = SOUND[number]
    for place, removed, scrap in edits:
        at = place % (len(content) + 1)
        content = content[:at] + scrap + content[at + removed :]
    (folder / "damaged").write_bytes(content)
    with contextlib.suppress(jf.InputError):
        found = jf.count_records(
            jf.Records(folder / "damaged", sample_rate=2 if has_rate else None)
        )
        assert all(np.isfinite(channel.max_range) for channel in found.channels)
        assert "other" not in codes(found.warnings)
