"""Finite-element results in, and the failure density back out to ParaView.

Each format has a module whose `read(path)` lists the fields of a file, and a row in `formats.py`.
"""

from jaxfatigue.io.meshes.formats import FORMATS
from jaxfatigue.io.meshes.reading import read_mesh
from jaxfatigue.io.meshes.writing import vtu_text

__all__ = ["FORMATS", "read_mesh", "vtu_text"]
