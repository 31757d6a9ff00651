"""Set up a command-line process: its console, and JAX's compilation cache."""

import io
import os
import sys
import warnings

import platformdirs


def tolerate_any_console() -> None:
    """A legacy code page cannot print every heading, and that must not cost the result."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def keep_compiled_code() -> None:
    """Use the user's cache folder, unless JAX has been given another or it is not writable."""
    import jax

    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = platformdirs.user_cache_path("jaxfatigue", appauthor=False, ensure_exists=True)
        except (OSError, RuntimeError):
            return
        if not os.access(folder, os.W_OK):
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
