"""The text of a study file, as plain values."""

import tomllib
from pathlib import Path
from typing import Any

from jaxfatigue.errors import InputError
from jaxfatigue.io.encodings import decode
from jaxfatigue.io.files import read_bytes


def read_study_file(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path, limit=1_000_000), str(path))[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path single "
            r"ones: tests = 'data\tests.xlsx'."
        ) from None
