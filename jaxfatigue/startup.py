"""Set up a command-line process: its console, its garbage collector and its caches of code."""

import atexit
import codecs
import contextlib
import gc
import glob
import io
import os
import re
import sys
import unicodedata
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import platformdirs

from jaxfatigue.caching.folder import is_private, prune

MAX_COMPILED_BYTES = 250_000_000  # in each of the two caches
_ENTRY_NAMES = r".+-[0-9a-f]{64}-cache"
_CACHE_WARNING = r"Error (?:reading|writing) persistent compilation cache entry for '(.*?)'"


def tolerate_any_console() -> None:
    """A legacy code page cannot print every heading, and that must not cost the result."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Greek letters by name, and a question mark for the rest."""
    assert isinstance(error, UnicodeEncodeError)
    name = unicodedata.name(error.object[error.start], "")
    return name.split()[-1].lower() if name.startswith("GREEK") else "?", error.start + 1


def collect_garbage_rarely() -> None:
    """Importing and tracing make many objects that live on, and each collection visits them all."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def cache_folder(*parts: str) -> Path | None:
    """In JAXFATIGUE_CACHE_DIR, or else the user's own cache. None if it cannot be written."""
    try:
        given = os.environ.get("JAXFATIGUE_CACHE_DIR")
        folder = Path(given or platformdirs.user_cache_path("jaxfatigue", appauthor=False), *parts)
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@contextlib.contextmanager
def compiled_code_kept() -> Iterator[None]:
    """Use the user's cache folder, unless JAX has been given another or it is not writable.

    JAX's own cache takes what the cache of whole programs cannot.
    """
    import jax

    from jaxfatigue.caching.programs import ENTRY_NAMES
    from jaxfatigue.compiling import programs_kept

    # The Python stack of each operation would be lowered, stored and loaded with its program.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    given = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    own = cache_folder() if given is None else None
    folder = Path(given) if given else own
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    with contextlib.ExitStack() as stack:
        if own:
            jax.config.update("jax_compilation_cache_dir", str(own))
            stack.enter_context(_pruned(own, _ENTRY_NAMES))
        stack.enter_context(_repairing(folder))
        if folder and "://" not in (given or "") and (programs := _programs_folder(folder)):
            stack.enter_context(_pruned(programs, ENTRY_NAMES))
            stack.enter_context(programs_kept(programs))
        yield


def _programs_folder(parent: Path) -> Path | None:
    """None if it is not wanted, or if no entry in it could be written and then trusted."""
    import jax

    is_off = os.environ.get("JAXFATIGUE_KEEP_PROGRAMS") == "0"
    if is_off or not jax.config.values["jax_enable_compilation_cache"]:
        return None
    folder = parent / "programs"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        return folder if is_private(folder.stat()) and os.access(folder, os.W_OK) else None
    except OSError:
        return None


@contextlib.contextmanager
def _pruned(folder: Path, names: str) -> Iterator[None]:
    before = _last_change(folder)
    try:
        yield
    finally:
        if _last_change(folder) != before:
            prune(folder, names, MAX_COMPILED_BYTES)


def _last_change(folder: Path) -> int | None:
    with contextlib.suppress(OSError):
        return folder.stat().st_mtime_ns
    return None


@contextlib.contextmanager
def _repairing(folder: Path | None) -> Iterator[None]:
    """JAX warns of an entry that it cannot read, and compiles anew, but never overwrites one."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def repair_or_show(message: Warning | str, *details: Any, **more: Any) -> None:
            if not (found := re.match(_CACHE_WARNING, str(message))):
                show(message, *details, **more)
            elif folder:
                _delete_damaged(folder, program=found[1])

        warnings.filterwarnings("always", _CACHE_WARNING)
        warnings.showwarning = repair_or_show
        yield


def _delete_damaged(folder: Path, program: str) -> None:
    """The warning names the program, which has an entry for each shape of its arguments."""
    with contextlib.suppress(OSError):
        for path in folder.glob(f"{glob.escape(program)}-*-cache"):
            try:
                zlib.decompress(path.read_bytes())
            except zlib.error:  # where JAX uses Zstandard, sound entries go too and are made anew
                path.unlink()
