"""A job, its items and their results on the way to a worker and back.

They travel as bytes, since Dask would turn a `Message` into a plain string, and look into tuples.
"""

import contextlib
import functools
import io
import os
import pickle
import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cloudpickle
import jax

from jaxfatigue._version import __version__
from jaxfatigue.compiling import programs_folder, programs_kept
from jaxfatigue.errors import InputError
from jaxfatigue.messages import current_spelling, spelling

_FOLDER = "jax_compilation_cache_dir"
_CACHE_OPTIONS = (
    _FOLDER,
    "jax_persistent_cache_min_compile_time_secs",
    "jax_traceback_in_locations_limit",  # it is part of a program's key
)

_until_exit = contextlib.ExitStack()


class Packer:
    """Pickles each of the `shared` objects as its number, so that it keeps its identity."""

    def __init__(self, shared: Sequence[Any]) -> None:
        self.shared = list({id(one): one for one in shared}.values())
        self._numbers = {id(one): number for number, one in enumerate(self.shared)}

    def pack_job(self, job: Callable[[Any], Any]) -> bytes:
        """With what a worker must know to run it as this process would."""
        cache = {name: jax.config.values[name] for name in _CACHE_OPTIONS}
        content = cloudpickle.dumps((job, self.shared, current_spelling()))
        return pickle.dumps((__version__, cache, programs_folder(), content))

    def pack(self, value: Any) -> bytes:
        numbers, file = self._numbers, io.BytesIO()

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, one: Any) -> int | None:
                return numbers.get(id(one))

        (Pickler if numbers else cloudpickle.Pickler)(file).dump(value)
        return file.getvalue()

    def unpack(self, content: bytes) -> Any:
        shared = self.shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> Any:
                return shared[number]

        return Unpickler(io.BytesIO(content)).load()

    def result_of(self, outcome: bytes) -> Any:
        """What the job returned. What it raised is raised here."""
        result, error = self.unpack(outcome)
        if error:
            raise error
        return result


def run(packed_job: bytes, packed_item: bytes) -> bytes:
    """On a worker. An error is part of the outcome, so that none passes for one of the network."""
    try:
        job, packer, style = _opened(packed_job)
        with spelling(style):
            return packer.pack((job(packer.unpack(packed_item)), None))
    except Exception as error:
        error.add_note(f"On a worker:\n{traceback.format_exc()}")
        return cloudpickle.dumps((None, error))


@functools.lru_cache(maxsize=2)
def _opened(packed_job: bytes) -> tuple[Callable[[Any], Any], Packer, Any]:
    """Once for all items, since a new copy of a function would be compiled anew."""
    version, cache, programs, content = pickle.loads(packed_job)
    if version != __version__:
        raise InputError(
            f"A worker has jaxfatigue {__version__}, and this computer {version}. Install the "
            "same on all."
        )
    _share_compiled_code(cache, programs)
    job, shared, style = pickle.loads(content)
    return job, Packer(shared), style


def _share_compiled_code(options: dict[str, Any], programs: Path | None) -> None:
    """A worker with no cache of its own takes the caller's, if it can reach that folder."""
    folder = options[_FOLDER]
    if folder and (jax.config.values[_FOLDER] or folder) == folder and os.access(folder, os.W_OK):
        for name, value in options.items():
            jax.config.update(name, value)
    if programs and not programs_folder() and os.access(programs, os.W_OK):
        _until_exit.enter_context(programs_kept(programs))
    # Another worker may be halfway through writing an entry, which is then compiled here too.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
