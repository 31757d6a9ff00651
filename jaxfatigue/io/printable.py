"""Users' text, made safe to show."""

import re

# Controls but for the tab and line ends; overrides of the writing direction; what XML forbids.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""The text with each control character spelt out, as in \x1b, so that nothing obeys it."""
    text = re.sub(r"\r\n?", "\n", text)
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
