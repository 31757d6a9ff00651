"""What headings and status words mean in English, German and French tables of fatigue tests."""

import enum
import functools
import re
import unicodedata

from jaxfatigue.fitting.specimens import StressMeasure


class Role(enum.Enum):
    STRESS = enum.auto()
    LOAD = enum.auto()  # stands in where no stress is given
    CYCLES = enum.auto()
    CYCLES_SYMBOL = enum.auto()  # a bare "n", which may also be a count or an index
    RUNOUT_FLAG = enum.auto()
    FAILURE_FLAG = enum.auto()
    STATUS = enum.auto()  # says nothing of what 1 and 0 mean
    COUNT = enum.auto()
    RATIO = enum.auto()
    MEAN_STRESS = enum.auto()  # or the minimum: either fixes the ratio
    GROUP = enum.auto()
    OTHER = enum.auto()


_RUNOUT = (
    r"run ?outs?|ran out|r ?o|(right )?censored|suspended|suspension|surviv\w+|intact|"
    r"un(broken|failed|cracked|gebrochen)|(no|not|non|did not|didn t) (fail|br[eo]|fract|crack)\w*|"
    r"durchl(a|ae)ufer|dl|(kein|ohne) bruch|nicht gebrochen|zensiert|ue?berlebt|"
    r"(non|pas de|sans) (romp|rupt|cass)\w+|censuree?s?|survie"
)
_FAILURE = (
    r"fail(ed|ures?)?|fractured?|broken?|break|cracked|ruptured?|event|observed|bruch|gebrochen|"
    r"ausfall|ausgefallen|versagen|anriss|rompue?s?|cassee?|defaillance"
)
_STRESS = r"stress|strain|spannung|dehnung|contrainte|deformation|sigma|\btau\b|epsilon"
_CYCLES = (
    r"cycle|\b[km]?cyc\b|\blife|\blives|reversals|zyklen|(last|schwing)spiel|lastwechsel|"
    r"lebensdauer|duree de vie|^(log|log10|lg|ln)? ?2? ?n( ?(f|exp|fail\w*)| [rb])\b|^endurance$"
)
_ROLES = (  # the first that matches
    (Role.RATIO, r"\bratio|verh(a|ae)ltnis|\brapport|^r( ?(value|wert|sigma))?$"),
    (
        Role.OTHER,
        r"residual|ultimate|\b(uts|rm|rp|re)\b|yield|static|concentration|intensity|cluster|modul|\brate\b|limit\b|"
        r"frequen|per (s|sec|second|min)\b|predict|\bid\b|\bindex|(level|stress) (no|nr|number)\b",
    ),
    (Role.MEAN_STRESS, r"^(s|sigma) ?(m|min|mean)$|(mittel|unter)spannung"),
    (Role.MEAN_STRESS, rf"(?=.*({_STRESS}|\bload)).*\b(mean|min|minimum|minimale|moyenne)\b"),
    (Role.STRESS, rf"{_STRESS}|^(delta ?|d)?s ?(a|r|o|max|amp|range)?$"),
    (Role.CYCLES, _CYCLES),
    (Role.CYCLES_SYMBOL, r"^(log|log10|lg|ln)? ?2? ?n\b(?! (o|of|specimens?)\b)"),
    (Role.RUNOUT_FLAG, rf"\b({_RUNOUT})\b"),
    (Role.OTHER, r"\b(mode|location|site|origin|position|date|time|ort)\b"),
    (Role.FAILURE_FLAG, rf"\b({_FAILURE})\b"),
    (Role.STATUS, r"\b(status|statut|state|etat|outcome|result|resultat|ergebnis|cens\w*|flag)\b"),
    (Role.LOAD, r"\b(load|force|last|kraft|charge|effort|range|etendue)\b|amplitude|schwingbreite"),
    (
        Role.COUNT,
        r"^(counts?|quantity|qty|anzahl|nombre|effectif|replicates|probenanzahl)$|"
        r"^(number|no|n|anzahl|nombre)( (of|der|d|de))? "
        r"(specimens|tests|proben|eprouvettes|essais)$",
    ),
    (
        Role.GROUP,
        r"\b(materia(l|u)|werkstoff|series?|reihe|batch|lot|groupe?|gruppe|temp|temperature?|"
        r"environment|detail|condition|alloy|grade)\b",
    ),
)
_GREEK = {"σ": " sigma ", "δ": " delta ", "∆": " delta ", "ε": " epsilon ", "τ": " tau "}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNITS = re.compile(
    r"(?<![a-z])([kmg]?pa|ksi|psi|k?n ?/ ?mm\^?2|kn|mm/mm|m/m|[µμ]m/m|%|‰)(?![a-z])", re.IGNORECASE
)
_FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "x", "ja", "j", "wahr", "oui", "vrai"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "nein", "falsch", "non", "faux"], False)
_SUMMARY = re.compile(
    r"((grand |sub ?)?totals?|sum|summe|somme|gesamt|mean|average|avg|mittel(wert)?|moyenne|median|"
    r"std ?(dev)?|standard deviation|min(imum)?|max(imum)?|count)"
)


@functools.lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: "Durchläufer_Nr." is "durchlaufer nr"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:300]).casefold()
    text = unicodedata.normalize("NFKD", text.translate(str.maketrans(_GREEK)))
    text = "".join(sign for sign in text if not unicodedata.combining(sign))
    return " ".join(re.findall(r"[^\W_]+", text))


def role_of(heading: str) -> Role:
    heading = heading.replace("°", "o ")  # "N°" is a number, not a life
    bare = words(_UNITS.sub(" ", _BRACKETS.sub(" ", heading))).removesuffix(" in")
    for text in (bare, words(heading)):
        for role, pattern in _ROLES:
            if re.search(pattern, text):
                return role
    return Role.LOAD if stress_unit(heading) in ("MPa", "ksi", "N/mm^2") else Role.OTHER


def stress_unit(heading: str) -> str:
    found = _UNITS.search(heading)
    return "" if found is None else "MPa" if found[0].lower() == "mpa" else found[0]


def stress_measure(heading: str) -> StressMeasure:
    text = words(heading)
    if re.search(r"amplitude|\bamp\b|alternat|alternee|ausschlag|\b(s|sigma|epsilon) ?a\b", text):
        return "amplitude"
    if re.search(r"range|schwingbreite|etendue|\bdelta|\b(ds|s ?r)\b", text):
        halved = re.search(r"/ ?2\b", heading) or "half" in text or "demi" in text
        return "amplitude" if halved else "range"
    return "maximum" if re.search(r"max|peak|oberspannung", text) else "unspecified"


def is_logarithm(heading: str) -> bool:
    return bool(re.search(r"\b(log(10|e)?|lg|ln)[ns]?\b", words(heading)))


def is_time(heading: str) -> bool:
    return bool(
        re.search(
            r"\b(h|hrs?|hours?|min|minutes|s|sec|seconds|days|stunden|heures)$", words(heading)
        )
    )


def cycles_per_unit(heading: str) -> float:
    """1000 for "Thousands of cycles". In "N × 10^-3" too the entries are thousands."""
    text = words(heading)
    factor = 0.5 if re.search(r"reversals|^2 ?n", text) else 1.0
    if re.search(r"thousand|tausend|\btsd\b|millier|\bkilo|\bk ?(cyc|zyk|lw)|\bk$", text):
        return factor * 1e3
    if re.search(r"million|\bmio\b|\bmega|\bm ?cyc|\bm$", text):
        return factor * 1e6
    if power := re.search(r"\b(?:x?10 ?(?:\^|\*\*) ?\(?|x?1[eE])[-+]?0?(\d)\b", heading):
        return factor * 10 ** int(power[1])
    if zeros := re.search(r"(?<!\d)(?:1|')((?:[ ,.']?000)+)(?!\d)", heading):
        return factor * 10 ** zeros[1].count("0")
    return factor


def says_runout(text: str) -> bool | None:
    """True for a run-out, False for a failure, and None for a word that means neither."""
    text = words(text)
    if re.fullmatch(rf"({_RUNOUT})( .*)?|right|stopped|s|c|d|nr", text):
        return True
    return False if re.fullmatch(rf"({_FAILURE})( .*)?|exact|uncensored|f|b", text) else None


def mentions_runout(text: str) -> bool:
    return bool(re.search(rf"\b({_RUNOUT})\b", words(text)))


def says_yes(text: str) -> bool | None:
    return _FLAGS.get(re.sub(r"[.,]0*$", "", text.lower()))


def is_summary(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(words(text)))
