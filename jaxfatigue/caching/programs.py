"""Whole compiled programs on disk, which a later process runs without tracing or lowering them.

JAX's own cache finds a program by its lowered text, so it saves the compiling alone. This one finds
it by what decides that text. Any trouble with an entry only means that it is compiled again.
"""

import contextlib
import functools
import io
import itertools
import math
import os
import pickle
import pkgutil
import platform
import secrets
import sys
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.stages import Compiled

from jaxfatigue.caching.folder import read_entry, write_entry
from jaxfatigue.caching.keys import fingerprint, source_is_unchanged

ENTRY_NAMES = r"[0-9a-f]{64}\.(program|[0-9a-f]{16})"  # entries, and the drafts of a killed run
# Level 0 gives wrong results. The older emitters of JAX 0.10 compile in half the time, but a long
# sum can run several times slower, so they are no flag for all programs.
_QUICK_OPTIONS: dict[str, Any] = {"xla_backend_optimization_level": 1}
if jax.__version_info__[:2] <= (0, 12):  # an unknown option is an error
    _QUICK_OPTIONS["xla_cpu_parallel_codegen_split_count"] = 1
if jax.__version_info__[:2] == (0, 10):
    _QUICK_OPTIONS["xla_cpu_use_fusion_emitters"] = False
_PROCESSOR_KEYS = ("model name", "flags", "Features", "CPU implementer", "CPU part", "isa")


def load_or_compile(
    folder: Path, identity: Any, function: Callable[..., Any], leaves: Sequence[Any], *, quick: bool
) -> Compiled | None:
    """The program for `function(*leaves)`, or None if no key can stand for it.

    Args:
        folder: The cache.
        identity: All that decides the program, apart from the code, the machine and JAX's settings.
        function: It takes arrays and numbers.
        leaves: Arguments of the shapes and types for which it is compiled.
        quick: Whether to optimise less, and so compile sooner.
    """
    settings = {name: value for name, value in jax.config.values.items() if "cache" not in name}
    options = _QUICK_OPTIONS if quick else {}
    key = fingerprint((identity, options, _machine(), ascii(sorted(settings.items()))))
    if key is None:
        return None
    path = folder / f"{key.hex()}.program"
    if (program := _load(path)) is None:
        program = _compile_anew(function, leaves, options)
        _save(path, program)
    return program


def _load(path: Path) -> Compiled | None:
    if entry := read_entry(path):
        with contextlib.suppress(Exception):  # unpickling can raise anything
            code, inputs, outputs = pickle.loads(zlib.decompress(entry))
            if b"lapack_" in code:
                _link_lapack()
            return serialize_executable.deserialize_and_load(code, inputs, outputs)
    return None


def _save(path: Path, program: Compiled) -> None:
    with contextlib.suppress(Exception):  # a program that calls back into Python has no pickle
        parts = serialize_executable.serialize(program)
        _SentinelPickler(entry := io.BytesIO()).dump(parts)
        if pickle.loads(entry.getvalue()) == parts and source_is_unchanged():
            write_entry(path, zlib.compress(entry.getvalue(), 1))


class _SentinelPickler(pickle.Pickler):
    """Equinox puts a sentinel into the structure of each model, and a copy would not be it."""

    def reducer_override(self, value: Any) -> Any:
        if (module := type(value).__module__).startswith("equinox."):
            for name, candidate in vars(sys.modules[module]).items():
                if candidate is value:
                    return pkgutil.resolve_name, (f"{module}:{name}",)
        return NotImplemented


def _compile_anew(function: Callable[..., Any], leaves: Sequence[Any], options: Any) -> Compiled:
    """A program that came from JAX's cache would be saved without its machine code, and no error.

    Under a new name it cannot come from there.
    """

    def renamed(*leaves: Any) -> Any:
        return function(*leaves)

    renamed.__name__ = f"{function.__name__}_{secrets.token_hex(8)}"
    with _not_written_by_jax():
        return jax.jit(renamed).lower(*leaves).compile(options)


def _not_written_by_jax() -> contextlib.AbstractContextManager[Any]:
    """JAX has no public way to say so for one thread. Without it, only disk space is wasted."""
    try:
        from jax._src.config import persistent_cache_min_compile_time_secs
    except ImportError:
        return contextlib.nullcontext()
    return persistent_cache_min_compile_time_secs(math.inf)


@functools.cache
def _link_lapack() -> None:
    """JAX looks LAPACK's routines up when it first lowers one. A call before that would crash."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(1))


@functools.cache
def _machine() -> tuple[Any, ...]:
    """Machine code suits one kind of processor, and several machines may share a home folder."""
    processor = []
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        first_core = itertools.takewhile(str.strip, lines)
        processor = [line for line in first_core if line.startswith(_PROCESSOR_KEYS)]
    device = jax.devices()[0]
    return (
        processor or platform.node(),
        platform.machine(),
        device.device_kind,
        device.client.platform_version,
        os.cpu_count(),
        os.environ.get("XLA_FLAGS"),
    )
