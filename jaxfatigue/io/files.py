"""Read whole files, turning every failure into a message about that file."""

import os
from pathlib import Path

from jaxfatigue.errors import InputError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 100_000_000


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Is it in use?") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB.")
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content
