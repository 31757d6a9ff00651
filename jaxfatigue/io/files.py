"""Read and write whole files, turning every failure into a message about that file."""

import codecs
import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from jaxfatigue.errors import InputError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins it
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN_SIGNS = set("äöüÄÖÜßéèêëàâçîïôûùÉÈÀÇ°µ²³×±·øØåÅæÆñáíóú€‰’‘“”«»–—…\xa0")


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


def decode(content: bytes, source: str) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding).rstrip("\x00\x1a")
    except UnicodeError:
        text = "\x00"
    if "\x00" in text or text.startswith("%PDF"):
        raise InputError(f"{source} is not a text file, or is damaged. Save it again as UTF-8.")
    return text.replace("\ufeff", ""), encoding.removesuffix("-sig")


def encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        high_bytes = content[offset:2000:2]
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """A table has too few letters for statistics, so the likeliest pages are tried first."""
    beyond_ascii = bytes(byte for byte in set(content) if byte > 127)
    for page in ("cp1252", "mac-roman", "cp850"):
        if set(beyond_ascii.decode(page, "replace")) <= _WESTERN_SIGNS:
            return page

    from charset_normalizer import from_bytes

    guess = from_bytes(content).best()
    return guess.encoding if guess else "latin-1"


def require_writable(path: Path) -> None:
    """Fail before long work rather than after it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of the file to write.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: the folder {path.parent} does not exist.")


def write_files(texts: Mapping[Path, str | Iterable[str]]) -> None:
    """Write each file whole or not at all. None is replaced until all have been written."""
    drafts = {path: path.parent / f".{secrets.token_hex(8)}.tmp" for path in texts}
    try:
        for path, draft in drafts.items():
            require_writable(path)
            with draft.open("xb") as file:
                text = texts[path]
                for part in [text] if isinstance(text, str) else text:
                    file.write(part.encode("utf-8", "replace"))
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Close it, or choose another place."
        ) from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
