"""The cache of counts. Any trouble with it only means that a file is counted again."""

import contextlib
import dataclasses
import hashlib
import os
import pickle
import secrets
import time
import zlib
from collections.abc import Sequence
from pathlib import Path

import jax

from jaxfatigue.caching.folder import prune
from jaxfatigue.caching.keys import fingerprint
from jaxfatigue.io.records.sources import Source
from jaxfatigue.io.termination import cleanup_on_termination
from jaxfatigue.messages import current_spelling
from jaxfatigue.monitoring.job import FileCount, Job

MAX_BYTES = 1_000_000_000
_NAMES = r"[0-9a-f]{40}\.(count|[0-9a-f]{16})"  # entries, and the drafts of a killed run
_TICK_SECONDS = 3  # FAT, the coarsest file system, keeps times to 2 s


class CountStore:
    """The counts of one job, by the number of the file.

    A file is known by its path, size and times. Where those could hide a change, its content is
    compared too.
    """

    def __init__(self, folder: Path | None, job: Job, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._paths: dict[int, Path] = {}
        self._contents: dict[int, bytes | None] = {}
        self._grown: Path | None = None
        if folder is None or job.spool:
            return
        options = dataclasses.replace(job.options, files=(), skip_unreadable=False)
        job = dataclasses.replace(job, options=options)
        # A count holds warnings, and they spell options.
        settings = fingerprint((job, current_spelling(), jax.config.read("jax_enable_x64")))
        if settings is None:
            return
        with contextlib.suppress(OSError):
            Path(folder).mkdir(parents=True, exist_ok=True)
            for number, source in enumerate(sources):
                key = hashlib.sha256(settings + ascii(_identity(source)).encode())
                self._paths[number] = Path(folder, f"{key.hexdigest()[:40]}.count")

    def has(self, number: int) -> bool:
        return number in self._paths and self._paths[number].is_file()

    def load(self, number: int) -> FileCount | None:
        with contextlib.suppress(Exception):  # unpickling can raise anything
            path = self._paths[number]
            content, count = pickle.loads(zlib.decompress(path.read_bytes()))
            if content is None or content == _content(self._sources[number]):
                with contextlib.suppress(OSError):
                    os.utime(path)  # so that it is pruned last
                return count
        return None

    def begin(self, number: int) -> None:
        """Note the state of a file before it is counted."""
        if number in self._paths:
            source = self._sources[number]
            with contextlib.suppress(OSError):
                self._contents[number] = None if _times_suffice(source) else _content(source)

    def save(self, number: int, count: FileCount) -> None:
        if number not in self._contents:
            return
        path = self._paths[number]
        entry = zlib.compress(pickle.dumps((self._contents.pop(number), count)), 1)
        draft = path.with_suffix(f".{secrets.token_hex(8)}")
        with cleanup_on_termination(), contextlib.suppress(OSError):
            try:
                draft.write_bytes(entry)
                draft.replace(path)
                self._grown = path.parent
            finally:
                draft.unlink(missing_ok=True)

    def close(self) -> None:
        if self._grown:
            prune(self._grown, _NAMES, MAX_BYTES)


def _identity(source: Source) -> tuple[object, ...]:
    """The inode tells two files apart when a link or a renamed folder swaps them."""
    return source.identity(), None if source.checksum else source.path.stat().st_ino


def _times_suffice(source: Source) -> bool:
    """Whether any later change is sure to show in the file's identity."""
    if source.checksum:
        return True
    if os.name == "nt":  # its ctime is the time of creation, and programs can put mtime back
        return False
    status = source.path.stat()
    return time.time() - max(status.st_mtime, status.st_ctime) > _TICK_SECONDS


def _content(source: Source) -> bytes:
    with source.path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
