"""Read whole files, turning every failure into a message about that file."""

import errno
import os
from pathlib import Path

from jaxfatigue.errors import InputError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 100_000_000

_CURES = {
    errno.EACCES: "Close it if another program has it open, or check its permissions.",
    errno.EDQUOT: "Make room, or choose another disk.",
    errno.ENOSPC: "Make room, or choose another disk.",
}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    require_possible(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise file_error(path, error, "read") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB.")
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content


def require_possible(path: Path) -> None:
    """Refuse a name for which even `Path.is_file` or `Path.resolve` would raise an error."""
    try:
        path.stat()
    except ValueError:
        raise InputError(
            f"{_shown(path)!r} has a character that no file's name can have."
        ) from None
    except OSError as error:
        if error.errno in (errno.ENAMETOOLONG, errno.ELOOP, errno.EACCES):
            raise file_error(path, error, "used") from None


def file_error(path: Path, error: OSError, action: str) -> InputError:
    """`action` ends "the file cannot be ...", as "read" does."""
    cure = _CURES.get(error.errno or 0, "Check its name and folder.")
    return InputError(f"{_shown(path)} cannot be {action}: {error.strerror or error}. {cure}")


def _shown(path: Path) -> str:
    text = str(path)
    return text if len(text) <= 200 else f"{text[:60]}...{text[-60:]}"
