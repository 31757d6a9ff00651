"""The text of a study file, as plain values.

It is TOML, but people type it in word processors and paste Windows paths into it. What has only
one possible meaning is read as meant. The rest is refused, with its line and its cause.
"""

import glob
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from jaxfatigue.errors import InputError
from jaxfatigue.io.encodings import decode
from jaxfatigue.io.files import read_bytes

_MAX_DEPTH = 20
_TEXT_OR_COMMENT = re.compile(
    r"""
      \#.*
    | \"\"\"(?:\\[\s\S]|[^\\])*?\"{3,5}
    | '''[\s\S]*?'{3,5}
    | '[^'\n]*'
    | "(?P<double>(?:\\.|[^"\\\n])*)"
    | [“”„«](?P<curly_double>[^“”»"\n]*)[“”»"]
    | [‘’‚](?P<curly_single>[^‘’'\n]*)[‘’']
    | (?P<typeset>[\xa0\u2009\u202f\u3000−–])
    """,
    re.VERBOSE,
)
_PATH = re.compile(r"([A-Za-z]:|\.\.?)\\.*|.*(\.[A-Za-z]\w{0,7}|\*)")
_INTEGER_LIST = re.compile(r"\[([-+\d\s,]+)\]")
_HINTS = (
    (r"\d,\d", "Write a number with a decimal point and no commas, such as 0.95 or 2_000_000."),
    (r"\d\s*%", "Write a share as a fraction, such as 0.95 for 95 %."),
    (r"[“”„‘’]", 'Use straight quotes, as in kind = "fit".'),
    (r'\\"', r"A Windows path needs single quotes, such as 'data\records\'."),
    (r"(?i)=\s*(true|false|yes|no)\s*$", "Write true or false, in lower case."),
    (r"=\s*[-+]?\.?\d", "A number stands alone, with no unit, as in 0.5, 2e6 or 2024-12-31."),
    (r"", 'Each line is a key and its value, and text needs quotes, as in kind = "fit".'),
)


def read_study_file(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", decode(read_bytes(path, limit=1_000_000), str(path))[0])
    text = _TEXT_OR_COMMENT.sub(lambda found: _as_meant(found, path.parent), text)
    _refuse_decimal_commas(text, path)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {_explained(str(error), text)}") from None
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:  # Python's limit on the digits of an integer
        raise InputError(f"{path} has a number with too many digits.") from None
    return _checked(values, path, ())


def _as_meant(found: re.Match[str], folder: Path) -> str:
    if not found.lastgroup:
        return found[0]
    content = found[found.lastgroup]
    if found.lastgroup == "typeset":
        return " " if content.isspace() else "-"
    if found.lastgroup == "curly_single":
        return f"'{content}'"
    if "\\" in content and _backslashes_are_literal(content, folder):
        content = content.replace("\\", "\\\\")
    return f'"{content}"'


def _backslashes_are_literal(content: str, folder: Path) -> bool:
    r"""TOML finds a tab in "data\tests.csv", and nothing valid in "C:\Users"."""
    try:
        escaped = tomllib.loads(f'text = "{content}"')["text"]
    except tomllib.TOMLDecodeError:
        return '"' not in content
    has_controls = not set(escaped).isdisjoint("\b\t\n\f\r")
    return has_controls and bool(_PATH.fullmatch(content) or _exists(_slashed(content), folder))


def _slashed(text: str) -> str:
    return text.replace("\\", "/")


def _exists(name: str, folder: Path) -> bool:
    try:
        return (folder / name).exists() or any(glob.iglob(name, root_dir=folder))  # noqa: PTH207
    except (OSError, ValueError):
        return False


def _refuse_decimal_commas(text: str, path: Path) -> None:
    """[2,5, 7,5] is valid TOML, but its spaces show that two numbers are meant, not four."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: re.sub(r".", " ", found[0]), text)
    for found in _INTEGER_LIST.finditer(bare):
        groups = re.split(r",\s+", found[1].strip().rstrip(","))
        if len(groups) > 1 and max(group.count(",") for group in groups) == 1:
            line = bare.count("\n", 0, found.start()) + 1
            number = next(group for group in groups if "," in group)
            raise InputError(
                f"{path}, line {line}: is {number[:40]} one number or two? Write one with a "
                "decimal point and no comma, or put a space after the comma between two."
            )


def _explained(problem: str, text: str) -> str:
    place = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if problem.startswith("Cannot"):  # overwrite, declare, redefine
        hint = "A key or a table may be given only once."
    else:
        hint = next(hint for pattern, hint in _HINTS if re.search(pattern, line[:500]))
    return f"{problem[:200]}. The line reads: {line.strip()[:100]}\n{hint}"


def _checked(value: Any, path: Path, keys: tuple[str, ...]) -> Any:
    """Refuse what no setting can hold, and make the paths of Windows work elsewhere."""
    if len(keys) > _MAX_DEPTH:
        raise _too_deep(path)
    if isinstance(value, dict):
        return {key: _checked(entry, path, (*keys, key)) for key, entry in value.items()}
    if isinstance(value, list):
        return [_checked(entry, path, (*keys, keys[-1])) for entry in value]
    if isinstance(value, int) and abs(value) > 1e308:
        raise InputError(f"{path}: '{keys[-1]}' is a number with too many digits.")
    if isinstance(value, str) and "\\" in value.lstrip("\\") and os.sep == "/":
        foreign = _exists(_slashed(value), path.parent) and not _exists(value, path.parent)
        return _slashed(value) if foreign else value
    return value


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path} has tables or lists that are nested more than {_MAX_DEPTH} deep.")
