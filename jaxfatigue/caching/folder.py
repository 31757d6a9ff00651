"""Keep a cache within its size, and its entries whole and private."""

import contextlib
import hashlib
import os
import re
import secrets
import stat
from pathlib import Path

_BLOCK_BYTES = 4096  # the least that a file takes of a disk
_SEAL_BYTES = 32


def prune(folder: Path, names: str, limit: int) -> None:
    """Delete the entries that were used longest ago, until the rest fit.

    Args:
        folder: The cache. Its subfolders and links are left alone.
        names: A regular expression for the names of entries. No other file is touched.
        limit: The size of the cache in bytes.
    """
    entries = []
    with contextlib.suppress(OSError), os.scandir(folder) as listing:
        for entry in listing:
            with contextlib.suppress(OSError):  # another run may prune at the same time
                if re.fullmatch(names, entry.name) and entry.is_file(follow_symlinks=False):
                    status = entry.stat()
                    last_use = max(status.st_atime_ns, status.st_mtime_ns)
                    entries.append((last_use, max(status.st_size, _BLOCK_BYTES), entry.name))
    total = 0
    for _, size, name in sorted(entries, reverse=True):
        total += size
        if total > limit:
            with contextlib.suppress(OSError):
                (folder / name).unlink()


def write_entry(path: Path, content: bytes) -> None:
    """Write a draft and rename it, so that no reader sees a part. A failure is passed over."""
    draft = path.with_suffix(f".{secrets.token_hex(8)}")
    with contextlib.suppress(OSError):
        try:
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(_seal(path, content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def read_entry(path: Path) -> bytes | None:
    """None unless it is whole, was written under this name, and only this user can have written it.

    Entries hold pickles and machine code, so whoever can write one can run code as its reader.
    """
    try:
        with path.open("rb") as file:
            if not is_private(os.fstat(file.fileno())):
                return None
            seal, content = file.read(_SEAL_BYTES), file.read()
    except OSError:
        return None
    if seal != _seal(path, content):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # so that it is pruned last
    return content


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def is_private(status: os.stat_result) -> bool:
    """Whether only this user can write to a file or a folder."""
    if os.name == "nt":  # it has no such owners and modes, and a user's cache folder is private
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
