"""Guess the legacy code page of a table, which has too few letters for statistics."""

import itertools
import re
from collections.abc import Callable

_SIGNS = "°µ²³×±·€‰’‘“”„«»–—…\xa0Øø§№"
_WESTERN = set("äöüÄÖÜßéèêëàâçîïôûùœÉÈÀÇåÅæÆñáíóúãõ" + _SIGNS)
_CENTRAL = set("ąćęłńóśźżĄĆĘŁŃÓŚŹŻáčďéěíňřšťúůýžÁČĎÉÍŘŠÚŽäôľĺŕöőüűÖÜđĐăâîşţ" + _SIGNS)
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][\x40-\x7e\x80-\xff]*")
_MOST_WORDS = 500


def guess_code_page(content: bytes) -> str:
    """The first page, of those that laboratories use most, in which all words look like words."""
    words = list(dict.fromkeys(found[0] for found in _WORD.finditer(content[:2_000_000])))
    words = words[:_MOST_WORDS]
    oddities = {page: _oddities(words, page, is_odd) for page, is_odd in _PAGES.items()}
    best = min(oddities, key=oddities.__getitem__)
    if oddities[best] > len(words) / 2 and sum(map(len, words)) > 100:
        from charset_normalizer import from_bytes

        if guess := from_bytes(content).best():
            return guess.encoding
    try:
        content.decode(best)
    except UnicodeError:
        return "latin-1"
    return best


def _oddities(words: list[bytes], page: str, is_odd: Callable[[str], bool]) -> int:
    try:
        return sum(is_odd(word.decode(page)) for word in words)
    except UnicodeError:
        return len(words) + 1


def _is_odd_latin(word: str, usual: set[str], longest_run: int) -> bool:
    foreign = [sign for sign in word if not sign.isascii()]
    run = re.search(rf"[^\x00-\x7f]{{{longest_run + 1}}}", word)
    if len(foreign) > 1 and not re.search("[A-Za-z]", word):
        return True  # a word of another script
    sign_within = re.search(r"[a-z][°µ²³±§«»‰€]+[a-z]", word)
    return bool(not usual.issuperset(foreign) or run or sign_within or _has_late_capital(word))


def _is_odd_cyrillic(word: str) -> bool:
    stray = re.search(rf"[^\x00-\x7fА-яЁёІіЇїЄєҐґ{_SIGNS}]|·", word)
    mixed = re.search(r"[A-Za-z][А-я]|[А-я][A-Za-z]", word)
    # "МПа" and "кН" are the capitals that follow a small letter or precede one in a pair.
    bare = re.sub(r"[МкГ](Па|Н|Гц)", "", word)
    return bool(stray or mixed or re.search(r"[а-я][А-Я]|[А-Я]{2}[а-я]", bare))


def _is_odd_ideographic(word: str, page: str, is_common: Callable[[int], bool]) -> bool:
    codes = (int.from_bytes(sign.encode(page)) for sign in word if not sign.isascii())
    return not all(map(is_common, codes)) or bool(re.search(r"[a-z]{2}[^\x00-\x7f][a-z]", word))


def _is_common_chinese(code: int) -> bool:
    """The signs, Greek letters and first level of characters of GB 2312."""
    row, cell = divmod(code, 256)
    return cell > 0xA0 and (row in (0xA1, 0xA2, 0xA3, 0xA6) or 0xB0 <= row <= 0xD7)


def _is_common_japanese(code: int) -> bool:
    """The signs, kana, Greek letters and first level of kanji of JIS X 0208."""
    return 0x8140 <= code <= 0x83D6 or 0x889F <= code <= 0x9872


def _has_late_capital(word: str) -> bool:
    pairs = itertools.pairwise(word)
    return any(a.islower() and b.isupper() and not b.isascii() and b != "Ø" for a, b in pairs)


_PAGES: dict[str, Callable[[str], bool]] = {
    "cp1252": lambda word: _is_odd_latin(word, _WESTERN, 2),
    "cp1250": lambda word: _is_odd_latin(word, _CENTRAL, 4),
    "cp1251": _is_odd_cyrillic,
    "mac-roman": lambda word: _is_odd_latin(word, _WESTERN, 2),
    "cp850": lambda word: _is_odd_latin(word, _WESTERN, 2),
    "gbk": lambda word: _is_odd_ideographic(word, "gbk", _is_common_chinese),
    "cp932": lambda word: _is_odd_ideographic(word, "cp932", _is_common_japanese),
}
