"""Arrays in HDF5 files, where MED and XDMF keep them."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError, missing_extra
from jaxfatigue.io.meshes.fields import MAX_MESH_BYTES, MalformedError

_MOST_COMPRESSED = 2000  # zlib reaches 1,032 to 1


def opened(path: Path) -> Any:
    try:
        import h5py
    except ImportError:
        raise missing_extra("It is stored as HDF5, which", "hdf5") from None
    return h5py.File(path, "r")


def array(path: Path, name: str) -> np.ndarray:
    with opened(path) as file:
        if not hasattr(dataset := file.get(name), "dtype"):
            raise MalformedError(f"{path.name} has no array {name[:100]!r}")
        if dataset.dtype.kind not in "iuf":
            raise MalformedError(f"the array {name[:100]!r} does not hold numbers")
        if not dataset.is_virtual and dataset.nbytes > _MOST_COMPRESSED * path.stat().st_size:
            raise MalformedError(f"the array {name[:100]!r} is larger than its file")
        if dataset.nbytes > MAX_MESH_BYTES:
            raise InputError(f"{name[:100]!r} is over the limit of {MAX_MESH_BYTES / 1e9:g} GB.")
        values = np.asarray(dataset[()])
    return values.astype(values.dtype.newbyteorder("="), copy=False)
