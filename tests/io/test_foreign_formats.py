"""Sound files that a reader lacks are called by their name, and text is read in any encoding."""

import bz2
import lzma
import pickle
import sqlite3
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.io.wavfile

import jaxfatigue as jf
from jaxfatigue.io.foreign import format_name

SIGNAL = np.array([0.0, 50, -20, 30, 0])


def netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        file.createDimension("time", 5)


def database(path):
    connection = sqlite3.connect(path)
    connection.execute("create table strain (value)")
    connection.close()


def tar(path):
    with tarfile.open(path, "w") as archive:
        archive.add(__file__, "a.csv")


WRITERS = {
    "MATLAB": lambda path: scipy.io.savemat(path, {"strain": SIGNAL}),
    "WAV": lambda path: scipy.io.wavfile.write(path, 100, SIGNAL),
    "NetCDF": netcdf,
    "SQLite": database,
    "Feather": lambda path: pd.DataFrame({"A": SIGNAL}).to_feather(path),
    "Stata": lambda path: pd.DataFrame({"A": SIGNAL}).to_stata(path, version=117),
    "pickle": lambda path: path.write_bytes(pickle.dumps(SIGNAL)),
    "bzip2": lambda path: path.write_bytes(bz2.compress(b"A\n1\n2\n")),
    "xz": lambda path: path.write_bytes(lzma.compress(b"A\n1\n2\n")),
    "tar": tar,
    "MDF": lambda path: path.write_bytes(b"MDF     4.10    ".ljust(64, b"\0")),
    "catman": lambda path: path.write_bytes((5012).to_bytes(2, "little").ljust(64, b"\0")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_sound_file_is_called_by_its_format(name, tmp_path):
    WRITERS[name](tmp_path / "record.bin")
    with pytest.raises(jf.InputError, match=name) as error:
        jf.count_records(tmp_path / "record.bin")
    assert "damaged" not in str(error.value)


def test_a_member_of_an_archive_is_known_by_its_ending(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("run.outb", b"\2\0p\0\0\0" + SIGNAL.tobytes())
    with pytest.raises(jf.InputError, match="OpenFAST"):
        jf.count_records(tmp_path / "runs.zip")


@pytest.mark.parametrize("start", [b"Time,A\n0,1\n", b"MDF board\n1\n", "A\n1\n".encode("utf-16")])
def test_text_is_no_foreign_format(start):
    assert format_name(start, "record.dat") is None


def test_the_reference_files_of_other_programs(reference):
    names = {"tdms": "TDMS", "outb": "OpenFAST", "rsp": "RPC", "mat": "MATLAB", "h5": "HDF5"}
    for ending, name in names.items():
        for path in (reference.parent / "loads" / "formats").glob(f"*.{ending}"):
            with pytest.raises(jf.InputError, match=name):
                jf.count_records(path)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Čidlo"), ("cp1251", "Датчик"), ("gbk", "应变")]
)
def test_names_in_a_given_encoding(encoding, name, tmp_path):
    path = Path(tmp_path, "a.csv")
    path.write_text(f"{name} (MPa)\n0\n50\n-20\n", encoding=encoding)
    assert jf.count_records(jf.Records(path, encoding=encoding)).channels[0].name == name
    assert len(jf.read_load_record(path, column=name, encoding=encoding).record) == 1


def test_an_unknown_encoding_is_not_the_fault_of_a_file():
    with pytest.raises(jf.InputError, match="klingon"):
        jf.Records("a.csv", encoding="klingon")
