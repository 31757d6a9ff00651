"""From bytes to text, in the encoding that is given or else the one that the bytes show."""

import codecs

from jaxfatigue.errors import InputError
from jaxfatigue.io.code_pages import guess_code_page
from jaxfatigue.messages import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins it
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(content: bytes, source: str, given: str | None = None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = encoding_of(content, given)
    try:
        text = content.decode(encoding).rstrip("\x00\x1a")
    except UnicodeError:
        if given is not None:
            raise InputError(
                f"{source} is not in {encoding}. Correct {option('encoding')}."
            ) from None
        text = "\x00"
    if "\x00" in text or text.startswith("%PDF"):
        raise InputError(f"{source} is not a text file, or is damaged. Save it again as UTF-8.")
    return text.replace("\ufeff", ""), encoding.removesuffix("-sig")


def encoding_of(content: bytes, given: str | None = None) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if given is not None:
        return _known(given)
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        high_bytes = content[offset:2000:2]
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeError:
        return guess_code_page(content)
    return "utf-8"


def _known(name: str) -> str:
    try:
        b"a\0\0\0".decode(name)  # only encodings of text can
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(
            f"There is no encoding '{name[:40]}'. Usual ones are utf-8, cp1252 (Western Europe), "
            "cp1250 (Central Europe), cp1251 (Cyrillic), gbk (Chinese) and cp932 (Japanese)."
        ) from None
