"""Which reader takes a file, and what is said of a file that none can read."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from jaxfatigue.errors import InputError
from jaxfatigue.io.files import file_error, require_possible
from jaxfatigue.io.foreign import refuse_foreign
from jaxfatigue.io.meshes import legacy, med, vtu, xdmf
from jaxfatigue.io.meshes.fields import MAX_MESH_BYTES, Field, MalformedError
from jaxfatigue.io.tensors import ORDERS


class Format(NamedTuple):
    """A format of finite-element results.

    Attributes:
        name: As users know it.
        read: Lists the fields of a file.
        mark: Stands near the start of each of its files.
        orders: Those that its writers give to six components without names.
    """

    name: str
    read: Callable[[Path], list[Field]]
    mark: bytes
    orders: tuple[str, ...]


_VTU = Format("VTU", vtu.read, b"<VTKFile", (ORDERS["vtk"],))
_VTK = Format("VTK", legacy.read, b"# vtk DataFile", (ORDERS["vtk"],))
_XDMF = Format("XDMF", xdmf.read, b"<Xdmf", (ORDERS["vtk"], ORDERS["rows"]))
_MED = Format("MED", med.read, b"\x89HDF\r\n", (ORDERS["vtk"], ORDERS["abaqus"]))
FORMATS = {".vtu": _VTU, ".vtk": _VTK, ".xdmf": _XDMF, ".xmf": _XDMF, ".med": _MED, ".rmed": _MED}

_CURE = (
    f"Export a mesh with its stress ({', '.join(FORMATS)}), or a table of element volumes and "
    "stresses (.csv, .xlsx)"
)


def format_of(path: Path) -> Format:
    """By the start of the file, since a name may be wrong, and otherwise by its suffix."""
    require_possible(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and folder.")
    try:
        with path.open("rb") as file:
            start, size = file.read(2048), path.stat().st_size
    except OSError as error:
        raise file_error(path, error, "read") from None
    if size > MAX_MESH_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_MESH_BYTES / 1e9:g} GB.")
    if not start:
        raise InputError(f"{path} is empty.")
    named = FORMATS.get(path.suffix.lower())
    for candidate in (named, _VTK, _VTU, _XDMF):  # many formats are HDF5, so MED needs its suffix
        if candidate and candidate.mark in start:
            return candidate
    refuse_foreign(start, path.name, _CURE)
    if named is None:
        raise InputError(f"{path.name} is in no format that can be read. {_CURE}.")
    return named


@contextlib.contextmanager
def blamed_on(path: Path, form: Format) -> Iterator[None]:
    """Names the file in each refusal."""
    try:
        yield
    except MalformedError as error:
        raise InputError(
            f"{path.name} is a malformed {form.name} file: {error}. Export it again."
        ) from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


@contextlib.contextmanager
def decoding() -> Iterator[None]:
    """HDF5 and NumPy have an error of every kind for a structure that is broken."""
    try:
        yield
    except InputError:
        raise
    except (PermissionError, BlockingIOError):
        raise InputError("Its data are locked. Close the program that has them open.") from None
    except (
        *(OSError, RuntimeError, LookupError, ValueError, TypeError),
        *(AttributeError, OverflowError),
    ) as error:
        cause = " ".join(str(error).split()).strip("'\". ")
        raise MalformedError(cause[:200] or type(error).__name__) from None
