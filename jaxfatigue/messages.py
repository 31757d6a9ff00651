"""Warnings that carry a code, and options spelt as the reader of a message would type them."""

import collections
import contextlib
import contextvars
import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, Self

Spelling = Literal["argument", "flag", "key"]

_SPELLING = contextvars.ContextVar[Spelling]("spelling", default="argument")


class Message(str):
    """The text of a warning. Its `code`, such as "extrapolation", outlasts its wording."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        message = super().__new__(cls, text)
        message.code = code
        return message

    def __getnewargs__(self) -> Any:
        return self.code, str(self)

    def about(self, subject: str) -> "Message":
        """The same warning, with the name of its file, zone or component in front."""
        return Message(self.code, f"{subject}: {self}")


def as_message(text: str) -> Message:
    """A warning from a caller, or from a file saved without codes, may be plain text."""
    return text if isinstance(text, Message) else Message("other", text)


def codes(warnings: Iterable[str]) -> list[str]:
    return [as_message(text).code for text in warnings]


def first_and_counted(
    subjects: Iterable[tuple[str, Sequence[str]]], most: int
) -> tuple[list[str], dict[str, int]]:
    """Shorten the warnings of many subjects, so that a script still misses no code.

    Returns:
        The warnings of the first `most` subjects that have any, each after its subject's name; and
        for each code, how many of the other subjects have it.
    """
    warned = [(name, own) for name, own in subjects if own]
    first: list[str] = [as_message(text).about(name) for name, own in warned[:most] for text in own]
    others = (code for _, own in warned[most:] for code in dict.fromkeys(codes(own)))
    return first, collections.Counter(others)


@contextlib.contextmanager
def spelling(style: Spelling) -> Iterator[None]:
    """Within it, `option` gives Python's arguments, command-line flags or the keys of a study."""
    token = _SPELLING.set(style)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def current_spelling() -> Spelling:
    """To hand on to another thread or process, which starts with Python's."""
    return _SPELLING.get()


def option(key: str, *values: Any, argument: str | None = None, flag: str | None = None) -> str:
    """An option by its study key: alone, or with each of the values that it might be given.

    `option("decimal", ".", ",")` reads `--decimal . or --decimal ,` on the command line, and
    `decimal = "." or decimal = ","` in a study. `argument` and `flag` are its names in Python and
    on the command line, where those differ from the key.
    """
    style = _SPELLING.get()
    names = {"argument": argument or key, "flag": flag or f"--{key.replace('_', '-')}", "key": key}
    return " or ".join(_with_value(names[style], value, style) for value in values) or names[style]


def _with_value(name: str, value: Any, style: Spelling) -> str:
    if style != "flag":
        return f"{name}{' = ' if style == 'key' else '='}{_literal(value, style)}"
    if value is True:
        return name
    if isinstance(value, Mapping):
        value = [f"{key}={_typed(entry)}" for key, entry in value.items()]
    texts = map(_typed, value if isinstance(value, list) else [value])
    return " ".join(
        f"{name}{'=' if text.startswith('-') else ' '}{_quoted(text)}" for text in texts
    )


def _quoted(text: str) -> str:
    """Double quotes work in every shell, but do not protect everything."""
    if re.fullmatch(r"[\w.,:=+/%°-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`]', text) else f'"{text}"'


def _typed(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _literal(value: Any, style: Spelling) -> str:
    if isinstance(value, Mapping) and style == "key":
        pairs = [
            f"{key if key.isascii() and key.isidentifier() else _literal(key, style)} = "
            + _literal(entry, style)
            for key, entry in value.items()
        ]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, Mapping):
        pairs = [f"{_literal(key, style)}: {_literal(x, style)}" for key, x in value.items()]
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(_literal(entry, style) for entry in value)}]"
    if isinstance(value, str) or (isinstance(value, bool) and style == "key"):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return _typed(value)
