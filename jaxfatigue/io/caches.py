"""Keep a cache within its size, and give it keys that cannot go stale."""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import re
from pathlib import Path
from typing import Any

_BLOCK_BYTES = 4096  # the least that a file takes of a disk
# Code whose version is in every key, or that only holds data.
_KNOWN_PACKAGES = {"jaxfatigue", "equinox", "jax", "jaxlib", "numpy"}
_KNOWN_PACKAGES |= {"builtins", "collections", "copyreg", "datetime", "functools", "pathlib"}
_LIBRARIES = ("charset-normalizer", "jax", "numpy", "pandas", "python-calamine")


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


def fingerprint(settings: Any) -> bytes | None:
    """A digest of `settings` and of the code that will use them.

    It is None if they hold a user's function or class. Such code can read anything, from a global
    to a file, so that no key can tell what it will compute.
    """
    pickled = io.BytesIO()
    try:
        _KnownCodePickler(pickled).dump(settings)
        return hashlib.sha256(_code_digest() + pickled.getvalue()).digest()
    except (pickle.PicklingError, AttributeError, TypeError, OSError, RecursionError):
        return None


class _KnownCodePickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # A decorator's object has the module of the function that it wraps.
        for module in (type(value).__module__, getattr(value, "__module__", None)):
            if module and module.partition(".")[0] not in _KNOWN_PACKAGES:
                raise pickle.PicklingError(f"{module} may change unnoticed")
        return NotImplemented


@functools.cache
def _code_digest() -> bytes:
    """Of our source, since installs from git share a version number."""
    from importlib.metadata import PackageNotFoundError, version

    digest = hashlib.sha256()
    for library in _LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            digest.update(version(library).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()
