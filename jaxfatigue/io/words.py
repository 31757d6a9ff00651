"""Reduce a heading or an entry to plain words, and match those against a term."""

import dataclasses
import functools
import re
import unicodedata

_GREEK = str.maketrans(
    {"σ": " sigma ", "δ": " delta ", "∆": " delta ", "ε": " epsilon ", "τ": " tau "}
)


@functools.lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: "Durchläufer_Nr." is "durchlaufer nr"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:300]).casefold()
    text = unicodedata.normalize("NFKD", text.translate(_GREEK))
    text = "".join(sign for sign in text if not unicodedata.combining(sign))
    return " ".join(re.findall(r"[^\W_]+", text))


@dataclasses.dataclass(frozen=True)
class Term:
    """The ways to say one thing. `term(text)` tells whether the `words` of a text say it."""

    pattern: str

    def __call__(self, text: str) -> bool:
        return self._compiled.search(words(text)) is not None

    def __or__(self, other: "Term") -> "Term":
        return Term(f"{self.pattern}|{other.pattern}")

    def __and__(self, other: "Term") -> "Term":
        return Term(f"^(?=.*(?:{self.pattern}))(?=.*(?:{other.pattern}))")

    def unless(self, other: "Term") -> "Term":
        return Term(f"^(?!.*(?:{other.pattern})).*(?:{self.pattern})")

    def begins(self, text: str) -> bool:
        return self._compiled.match(words(text)) is not None

    def is_all_of(self, text: str) -> bool:
        return self._compiled.fullmatch(words(text)) is not None

    def removed_from(self, text: str) -> str:
        return words(self._compiled.sub(" ", words(text)))

    @functools.cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(self.pattern)


# Each takes alternatives by language, as regular expressions over `words`.


def anywhere(**by_language: str) -> Term:
    """Also within a longer word, as German compounds need."""
    return Term(_either(by_language))


def word(**by_language: str) -> Term:
    return Term(rf"\b{_either(by_language)}\b")


def first(**by_language: str) -> Term:
    """The text begins with the word."""
    return Term(rf"^{_either(by_language)}\b")


def whole(*, then: str = "", **by_language: str) -> Term:
    """The text is the word, and what may follow it."""
    return Term(rf"^{_either(by_language)}{then}$")


def _either(by_language: dict[str, str]) -> str:
    return f"(?:{'|'.join(by_language.values())})"
