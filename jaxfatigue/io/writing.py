"""Write files whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from jaxfatigue.errors import InputError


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
