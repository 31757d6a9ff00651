"""Set up a command-line process: its console, its garbage collector and JAX's compilation cache."""

import atexit
import codecs
import gc
import io
import os
import sys
import unicodedata
import warnings
from pathlib import Path

import platformdirs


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


def keep_compiled_code() -> None:
    """Use the user's cache folder, unless JAX has been given another or it is not writable."""
    import jax

    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        if (folder := cache_folder()) is None:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
