"""Call a sound file by its name when its format is one that a reader lacks."""

import re
from pathlib import PurePath

from jaxfatigue.errors import InputError

_SIGNATURES = {
    rb"TDS[mh].\0": "an NI TDMS file",
    rb"MDF {5}|UnFinMF ": "an ASAM MDF file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"FORMAT\0{26}": "an RPC-III file",
    rb'"TOB[123]"': "a Campbell binary table",
    rb"\|CF,2,1": "an imc FAMOS file",
    rb"MULTI_STREAM_FILE": "a Dewesoft file",
    rb" {4}-1 *\r?\n {3}( 58b?|151|164)\s": "a Universal File (UFF)",
    rb"RIFF.{4}WAVE": "a WAV file",
    rb"SQLite format 3": "an SQLite database",
    rb".{4}Standard (Jet|ACE) DB": "an Access database",
    rb"PAR1[\x15\0]": "a Parquet file",
    rb"ARROW1\0|FEA1[^ -~\t]": "an Arrow (Feather) file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05][\x95c}\]]": "a Python pickle",
    rb"RD[XA][23]\n": "an R data file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"CPYU?A \d": "an Origin project",
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture",
    rb"\x1f\x8b\x08": "a gzip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar": "a tar archive",
    rb" {4}1C\s+1U": "a CalculiX result file",
    rb"\$MeshFormat": "a Gmsh mesh",
    rb"# vtk DataFile|.{0,200}<VTKFile": "a VTK file",
}
# These begin with nothing that tells them apart, so they count only if the file is not text.
_SUFFIXES = {
    ".outb": "an OpenFAST binary output",
    ".rst": "an Ansys result file",
    ".rth": "an Ansys result file",
    ".odb": "an Abaqus output database",
    ".fil": "an Abaqus result file",
    ".op2": "a Nastran OP2 file",
    ".xdb": "a Nastran XDB file",
    ".h3d": "an Altair H3D file",
    ".d7d": "a Dewesoft file",
    ".dxd": "a Dewesoft file",
    ".s3t": "an nCode time series",
    ".dac": "an nCode time series",
    ".sie": "a Somat SIE file",
    ".tdx": "the binary half of an NI TDM file",
    ".mat": "a MATLAB file",
    ".mpx": "a Minitab project",
    ".jmp": "a JMP table",
    ".doc": "a Word document",
    ".docx": "a Word document",
    ".pptx": "a PowerPoint presentation",
    ".odt": "an OpenDocument text",
    ".numbers": "an Apple Numbers file",
}
# These are stored as HDF5 or NetCDF, which is not what their users call them.
_IN_CONTAINERS = {
    **dict.fromkeys([".e", ".ex2", ".exo"], "an Exodus result file"),
    ".vtkhdf": "a VTKHDF file",
    ".cgns": "a CGNS file",
}
_CATMAN_VERSIONS = range(5006, 5020)  # its first two bytes


def format_name(start: bytes, name: str) -> str | None:
    """Such as "an NI TDMS file", from a file's first 512 bytes and its name. None if unknown."""
    suffix = PurePath(name).suffix.lower()
    if suffix in _IN_CONTAINERS and start.startswith((b"CDF", b"\x89HDF")):
        return _IN_CONTAINERS[suffix]
    for signature, called in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return called
    if b"\0" not in start[:512]:
        return None
    if int.from_bytes(start[:2], "little") in _CATMAN_VERSIONS:
        return "a catman binary file"
    return _SUFFIXES.get(suffix)


def refuse_foreign(start: bytes, name: str, cure: str) -> None:
    """To call once a reader has ruled out its own formats. `cure` says what to export instead."""
    if called := format_name(start, name):
        cure = "Unpack it first" if called.endswith("archive") else cure
        raise unreadable(name, called, cure)


def unreadable(name: str, called: str, cure: str) -> InputError:
    return InputError(f"{name} is {called}, which cannot be read here. {cure}.")
