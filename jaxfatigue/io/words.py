"""The words for the outcomes of tests and inspections, in English, German and French."""

import functools
import re
import unicodedata

RUNOUT = (
    r"run ?outs?|ran out|r ?o|(right )?censored|suspended|suspension|surviv\w+|intact|dnf|"
    r"(test )?(stopped|discontinued|interrupted|aborted)|un(broken|failed|cracked|gebrochen)|"
    r"(no|not|non|did not|didn t) (fail|br[eo]|fract|crack)\w*|"
    r"durchl(a|ae)ufer|dl|(kein|ohne) bruch|o b|nicht gebr\w*|abgebrochen|zensiert|ue?berlebt|"
    r"(non|pas de|sans) (romp|rupt|cass)\w+|censuree?s?|survie|arrete?"
)
FAILURE = (
    r"fail(ed|ures?)?|fractured?|broken?|break|cracked|ruptured?|event|uncensored|bruch|gebrochen|"
    r"ausfall|ausgefallen|versagen|anriss|rompue?s?|cassee?|defaillance"
)
_NOTHING_FOUND = (
    r"(nothing|none|nil|no (cracks?|indications?|defects?|flaws?|findings?))"
    r"( (found|detected|seen))?|"
    r"(crack )?not (found|detected|seen)|undetected|uncracked|no detection|n ?d|nf|clear|miss(ed)?|"
    r"(kein|ohne) (riss|befund|anzeige)|o ?b|nichts?( gefunden)?|rien|ras|non detectee?|"
    r"(pas de|aucune|sans) fissure"
)
_FOUND = (
    r"(crack )?(found|detected|seen)( (but )?(not (sized|measured)|unsized))?|not sized|unsized|"
    r"hit|crack(ed)?|indication|(riss )?gefunden|riss|anzeige|(fissure )?detectee?|fissure"
)
_NEGATION = r"\b(no|not|non|nein|nicht|keine?|ohne|sans|pas)\b"
_GREEK = str.maketrans(
    {"σ": " sigma ", "δ": " delta ", "∆": " delta ", "ε": " epsilon ", "τ": " tau "}
)
_FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "x", "ja", "j", "wahr", "oui", "vrai"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "nein", "falsch", "non", "faux"], False)


@functools.lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: "Durchläufer_Nr." is "durchlaufer nr"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:300]).casefold()
    text = unicodedata.normalize("NFKD", text.translate(_GREEK))
    text = "".join(sign for sign in text if not unicodedata.combining(sign))
    return " ".join(re.findall(r"[^\W_]+", text))


def says_runout(text: str) -> bool | None:
    """True for a run-out, False for a failure, and None for an entry that is not plainly either."""
    if text in ("→", "->", ">") or words(text) in ("right", "s", "c", "d", "nr"):
        return True
    if words(text) in ("exact", "observed", "f", "b", "r"):
        return False
    return _outcome_in(words(text)) if re.match(rf"({RUNOUT}|{FAILURE})\b", words(text)) else None


def mentions_runout(text: str) -> bool:
    return text.upper() == "NR" or bool(re.search(rf"\b({RUNOUT})\b(?! \d+$)", words(text)))


def is_runout_word(text: str) -> bool:
    return bool(re.fullmatch(RUNOUT, words(text)))


def says_found(text: str) -> bool | None:
    """Whether an inspection saw a crack. None for any other entry."""
    if re.fullmatch(_NOTHING_FOUND, words(text)):
        return False
    return True if re.fullmatch(_FOUND, words(text)) else None


def says_yes(text: str) -> bool | None:
    return _FLAGS.get(re.sub(r"[.,]0*$", "", text.lower()))


def yes_means_runout(heading: str) -> bool | None:
    """What 1 or yes stands for under a heading, by its legend if it has one. None if unclear."""
    heading = re.sub(
        r"\b(0 ?/ ?1|1 ?/ ?0|yes ?/ ?no|ja ?/ ?nein|oui ?/ ?non)\b", "", heading.lower()
    )
    if not re.search(r"\b[01]\b", heading):
        return _outcome_in(words(heading))
    legend = re.findall(r"\b([01]) ?[=:] ?([^\d,;/()]+)", heading)
    legend = legend or [pair[::-1] for pair in re.findall(r"([^\d,;/()=]+)[=(] ?([01])\b", heading)]
    title = _outcome_in(words(re.split(r"[(\[\d]", heading)[0]))
    meanings = set()
    for digit, text in legend:
        yes = says_yes(text.strip())
        runout = _outcome_in(words(text)) if yes is None or title is None else yes == title
        meanings.add(None if runout is None else runout == (digit == "1"))
    return meanings.pop() if len(meanings) == 1 else None


def _outcome_in(text: str) -> bool | None:
    """The one outcome that the words name, without negating it."""
    rest, runouts = re.subn(rf"\b({RUNOUT})\b", " ", text)
    failure = re.search(rf"\b({FAILURE})\b", rest)
    return None if re.search(_NEGATION, rest) or bool(runouts) == bool(failure) else bool(runouts)
