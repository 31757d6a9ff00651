"""Find the files of a record: by name, by pattern, in a folder or in a zip archive."""

import contextlib
import glob
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from jaxfatigue.errors import InputError
from jaxfatigue.io.files import require_possible
from jaxfatigue.io.records.order import in_natural_order, natural_key

MAX_FILES = 200_000

_NO_RECORD = re.compile(
    r"(^|/)(\.(?![./])|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$|(readme|licen[cs]e)[^/]*$)|"
    r"\.(md|pdf|png|jpe?g|html?|xml|json|toml|docx?|py)$",
    re.IGNORECASE,
)


class Source(NamedTuple):
    """A file, or one member of an archive."""

    path: Path
    member: str | None = None
    checksum: tuple[int, ...] = ()  # of a member
    repeats: tuple[tuple[str, float], ...] = ()  # until when another file has a sensor's samples

    @property
    def name(self) -> str:
        whole = self.member is None or self.member.split("/")[-1] == self.path.name
        return self.path.name if whole else f"{self.member} in {self.path.name}"

    def identity(self) -> tuple[Any, ...]:
        """It changes with the content. A member's outlasts the repair of its neighbours."""
        status = self.path.stat()
        stamp = self.checksum or (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return str(self.path), self.member, stamp, self.repeats

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with contextlib.ExitStack() as stack:
                file: Any = stack.enter_context(self.path.open("rb"))
                if self.member is not None:
                    file = stack.enter_context(zipfile.ZipFile(file).open(self.member))
                if file.peek(2)[:2] == b"\x1f\x8b":
                    file = stack.enter_context(gzip.open(file))
                yield file
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise InputError(f"{self.name} is damaged ({error}). Replace or remove it.") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror or error}.") from None
        except RuntimeError as error:  # how zipfile reports a password or an unknown compression
            if not re.search("password|compression", str(error)):
                raise
            raise InputError(f"{self.name} cannot be unpacked. Unzip it yourself.") from None


def find_sources(patterns: Sequence[Path]) -> list[Source]:
    """In natural order, so that day2 comes before day10. Patterns work on Windows too."""
    return find_sources_with_notes(patterns)[0]


def find_sources_with_notes(patterns: Sequence[Path]) -> tuple[list[Source], list[str]]:
    """The notes are on their order, if it differs from that given or from that of their names."""
    given = dict.fromkeys(path.absolute() for pattern in patterns for path in _files(pattern))
    paths, notes = in_natural_order(list(given))
    sources = [source for path in paths for source in _members(path)]
    if len(sources) > MAX_FILES:
        raise InputError(f"There are {len(sources):,} files, and the limit is {MAX_FILES:,}.")
    if not sources:
        raise InputError("No file of records was named.")
    return sources, notes


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def is_arrays(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    return bool(names) and all(name.endswith(".npy") for name in names)


def _files(pattern: Path) -> list[Path]:
    require_possible(pattern)
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        found = list(pattern.iterdir())
    else:
        # Brackets are commoner in the names of folders than as patterns.
        text = str(pattern).replace("[", "[[]")
        found = [Path(name) for name in glob.glob(text, recursive=True)]  # noqa: PTH207
        found = found or [Path(name) for name in glob.glob(str(pattern))]  # noqa: PTH207
    found = [path for path in found if path.is_file() and not _NO_RECORD.search(path.name)]
    if not found:
        raise InputError(f"{pattern}: there is no such file of records. Check its name and folder.")
    return sorted(found, key=natural_key)


def _members(path: Path) -> list[Source]:
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return [Source(path)]
        with zipfile.ZipFile(path) as archive:
            if is_workbook(archive) or (is_arrays(archive) and path.suffix.lower() != ".zip"):
                return [Source(path)]
            entries = [
                entry
                for entry in archive.infolist()
                if not entry.is_dir() and not _NO_RECORD.search(entry.filename)
            ]
    except (OSError, zipfile.BadZipFile):
        return [Source(path)]  # reading it words the complaint, after the other files are done
    if not entries:
        raise InputError(f"{path.name} holds no file of records.")
    entries.sort(key=lambda entry: natural_key(entry.filename))
    return [Source(path, entry.filename, (entry.CRC, entry.file_size)) for entry in entries]
