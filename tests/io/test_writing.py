import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from jaxfatigue.errors import InputError
from jaxfatigue.io.writing import require_separate, write_files

posix = pytest.mark.skipif(os.name == "nt", reason="links, modes, devices and signals")
OLD, NEW, LAST = Path("old.txt"), Path("new.txt"), Path("last.txt")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    OLD.write_text("old")


def contents():
    return {path: path.read_text() for path in Path().iterdir()}


def test_a_missing_folder_changes_nothing():
    with pytest.raises(InputError, match="absent"):
        write_files({OLD: "new", Path("absent", "other.txt"): "new"})
    assert contents() == {OLD: "old"}


@pytest.mark.parametrize("links", [True, False])
def test_a_locked_last_file_puts_the_others_back(monkeypatch, links):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda old, new: (locked if new.name == LAST.name else replace)(old, new)
    )
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", locked)
    LAST.write_text("last")
    with pytest.raises(InputError, match=LAST.name):
        write_files({OLD: "new", NEW: "new", LAST: "new"})
    assert contents() == {OLD: "old", LAST: "last"}


def test_a_read_only_file_is_refused(monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: path != OLD)  # root may write anything
    with pytest.raises(InputError, match=OLD.name):
        write_files({NEW: "new", OLD: "new"})
    assert contents() == {OLD: "old"}


def test_a_full_disk_changes_nothing():
    def parts():
        yield "some"
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=NEW.name):
        write_files({OLD: "new", NEW: parts()})
    assert contents() == {OLD: "old"}


@posix
def test_links_are_followed_and_permissions_kept():
    OLD.chmod(0o640)
    Path("link").symlink_to(OLD)
    Path("dangling").symlink_to(NEW)
    write_files({Path("link"): "one", Path("dangling"): "two"})
    assert (Path("link").readlink(), Path("dangling").readlink()) == (OLD, NEW)
    assert (OLD.read_text(), NEW.read_text(), len(contents())) == ("one", "two", 4)
    assert OLD.stat().st_mode & 0o777 == 0o640


@posix
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_another_name_for_an_input_or_output_is_refused(link):
    link(NEW, OLD)
    with pytest.raises(InputError, match=NEW.name):
        require_separate([NEW], [OLD])
    with pytest.raises(InputError, match=NEW.name):
        write_files({OLD: "one", NEW: "two"})


@posix
def test_a_pipe_stays_a_pipe():
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_files({Path("pipe"): "text"})
        assert reader.read() == "text"
    assert Path("pipe").is_fifo()


@posix
def test_a_descriptor_of_an_ordinary_file_is_written_at_its_position():
    with NEW.open("wb", buffering=0) as file:
        file.write(b"before ")
        write_files({Path(f"/dev/fd/{file.fileno()}"): "text"})
        file.write(b" after")
    assert NEW.read_text() == "before text after"


@posix
@pytest.mark.parametrize("name", ["a\0b", "x" * 300, "loop", "\ud800", "old.txt/inside", "."])
def test_impossible_names_are_refused(name):
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError):
        write_files({Path(name): "text"})


@posix
def test_sigterm_leaves_no_temporary_files():
    script = """
import signal
from pathlib import Path
from jaxfatigue.io.writing import scratch_folder, write_files

def parts():
    yield "some"
    signal.raise_signal(signal.SIGTERM)

with scratch_folder(Path("new.txt"), ".cycles-") as folder:
    (folder / "spool").touch()
    write_files({Path("old.txt"): "new", Path("new.txt"): parts()})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGTERM
    assert contents() == {OLD: "old"}
