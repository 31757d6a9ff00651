"""What the headings of a table of fatigue tests say: each column's role, unit and scale."""

import enum
import re

from jaxfatigue.fitting.specimens import StressMeasure
from jaxfatigue.io.words import FAILURE, RUNOUT, words


class Role(enum.Enum):
    STRESS = enum.auto()
    LOAD = enum.auto()  # stands in where no stress is given
    CYCLES = enum.auto()
    CYCLES_SYMBOL = enum.auto()  # a bare "n", which may also be a count or an index
    STATUS = enum.auto()
    COUNT = enum.auto()
    RATIO = enum.auto()
    MEAN_STRESS = enum.auto()  # or the minimum: either fixes the ratio
    GROUP = enum.auto()
    OTHER = enum.auto()


STATED_RATIO = re.compile(r"(?:\bR ?=|(?i:\b(?:stress |load )?ratio) ?[=:]?) ?(-?\d+(?:[.,]\d+)?)")

_STRESS = r"stress|strain|spannung|dehnung|contrainte|deformation|sigma|\btau\b|epsilon"
_LOAD = r"\b(load|force|last|kraft|charge|effort|torque|moment)\b"
_MEASURE = r"amplitude|schwingbreite|\b(range|etendue)\b"
_LOW = r"\b(mean|min|mini|minimum|minimale|moyenne|mittel|mittlere)\b"
_CYCLES = (
    r"cycle|\b[km]?cyc\b|\blife|\blives|reversals|zyklen|(last|schwing)spiel|lastwechsel|"
    r"lebensdauer|duree de vie|^(log|log10|lg|ln)? ?2? ?n( ?(f|exp|fail\w*)| [rb])\b|"
    r"^(endurance|lw|ssz)$"
)
_ROLES = (  # the first that matches
    (Role.OTHER, r"aspect|poisson|^(r|s) .*\bmm ?2?$|^s n$"),
    (Role.RATIO, r"\bratio|verh(a|ae)ltnis|\brapport|min (s|f|sigma)? ?max$"),
    (Role.RATIO, r"^r( ?(value|wert|factor|s|sigma|epsilon))?$"),
    (
        Role.OTHER,
        r"residual|ultimate|\b(uts|rm|rp|re)\b|yield|proof|tensile strength|festigkeit|static|"
        r"concentration|intensity|cluster|modul|\brate\b|limit\b|grenz|target|planned|relie[fv]|"
        r"gau?ge\b|frequen|per (s|sec|second|min)\b|predict|\bid\b|\bindex|"
        r"(level|stress) (no|nr|number)\b",
    ),
    (Role.MEAN_STRESS, r"^(s|f|sigma) ?(m|u|min|mean|moy)$|(mittel|unter)(spannung|last|kraft)"),
    (Role.MEAN_STRESS, rf"^{_LOW}$|(?=.*({_STRESS}|{_LOAD}))(?!.*max).*{_LOW}"),
    (Role.STRESS, rf"{_STRESS}|^(delta ?|d)?s ?(a|r|o|max|amp|range)?$"),
    (Role.CYCLES, _CYCLES),
    (Role.CYCLES_SYMBOL, r"^(log|log10|lg|ln)? ?2? ?n\b(?! (o|of|specimens?)\b)"),
    (Role.OTHER, r"\b(mode|type|location|site|origin|position|date|time|ort)\b"),
    (Role.STATUS, rf"\b({RUNOUT}|{FAILURE})\b"),
    (Role.STATUS, r"\b(status|statut|state|etat|outcome|result|resultat|ergebnis|cens\w*|flag)\b"),
    (Role.LOAD, rf"{_LOAD}|{_MEASURE}|^(delta f|f ?(a|max))$"),
    (
        Role.COUNT,
        r"^(counts?|quantity|qty|anzahl|nombre|effectif|probenanzahl)$|"
        r"^((number|no|n) of|anzahl( der)?|nombre de?) "
        r"(specimens|tests|proben|eprouvettes|essais)$",
    ),
    (
        Role.GROUP,
        r"\b(materia(l|u)|werkstoff|series?|reihe|batch|lot|groupe?|gruppe|temp|environment|detail|"
        r"condition|zustand|treatment|surface|orientation|kt|alloy|grade|valid|gultig)\b|"
        r"temperatur|^t o c$",
    ),
)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNITS = re.compile(
    r"(?<![a-z])([kmg]?pa|ksi|psi|(?:da|k)?n ?/ ?mm\^?2|kn|mm/mm|m/m|[µμ]m/m|%|‰)(?![a-z])",
    re.IGNORECASE,
)

_SCALES = (
    (r"thousands?|tausend|\btsd\b|milliers?|\bkilo|\bk(?= ?(cyc|zyk|lw))|\bkc?\b|\b000s?\b", 1e3),
    (r"million(s|en)?|\bmi(o|ll)\b|\bmega|\bm(?= ?cyc)|\bmc?\b", 1e6),
)
_POWER = r"(?:\bx?|(?<=[a-z])x)(?:10 ?(?:\^|\*\*) ?\(?|1?e|(?<=x)10|(?<=x )10)[-+]?0?([1-9])\b"
_ZEROS = r"(?<!\d)1((?:[ ,.']?000)+)(?!\d)"
# The only words that may stand beside a scale. "Run-out at 1e7" or "to 1000 µm" is not one.
_BESIDE_SCALE = re.compile(
    rf"(\b(x|in|of|to|des?|en|a|la|bis|number|no|nombre|fatigue|life|lives|2? ?nf?|f|lw|{FAILURE}|"
    r"\w*(cyc|zyklen|spiel|wechsel|reversal|dauer)\w*|duree|vie)\b ?)*"
)


def role_of(heading: str) -> Role:
    heading = STATED_RATIO.sub(" ", heading.replace("°", "o "))  # "N°" is a number, not a life
    in_stress_units = stress_unit(heading) in ("MPa", "ksi", "N/mm^2")
    bare = words(_UNITS.sub(" ", _BRACKETS.sub(" ", heading))).removesuffix(" in")
    if not in_stress_units and re.search(_ROLES[0][1], words(heading)):
        return Role.OTHER
    for text in (bare, words(heading)):
        for role, pattern in _ROLES:
            if re.search(pattern, text):
                return Role.STRESS if role == Role.LOAD and in_stress_units else role
    return Role.LOAD if in_stress_units else Role.OTHER


def stress_unit(heading: str) -> str:
    found = _UNITS.search(heading)
    return "" if found is None else "MPa" if found[0].lower() == "mpa" else found[0]


def stress_measure(heading: str) -> StressMeasure:
    text = words(heading)
    if re.search(r"peak to peak|max min|double amp|doppelamp|^2 ?(s|sigma) ?a\b", text):
        return "range"
    if re.search(r"amplitude|\bamp\b|alternat|alternee|ausschlag|\b(s|f|sigma|epsilon) ?a\b", text):
        return "amplitude"
    if re.search(r"range|schwingbreite|etendue|\bdelta|\b(ds|s ?r)\b", text):
        halved = re.search(r"/ ?2\b", heading) or "half" in text or "demi" in text
        return "amplitude" if halved else "range"
    return "maximum" if re.search(r"max|peak|oberspannung", text) else "unspecified"


def is_logarithm(heading: str) -> bool:
    return bool(re.search(r"\b(log(10|e)?|lg|ln)[ns]?\b", words(heading)))


def is_not_in_cycles(heading: str) -> bool:
    units = "h|hrs?|hours?|min|minutes|s|sec|seconds|days|stunden|heures|km|blocks"
    return bool(re.search(rf"\b({units})$", words(heading)))


def cycles_per_unit(heading: str) -> float:
    """1000 for "Thousands of cycles". In "N × 10^-3" too the entries are thousands."""
    halves = re.search(r"reversals(?! 2$)|half cycles|^2 ?n", words(heading))
    parts = [*_BRACKETS.findall(heading), _BRACKETS.sub(" ", heading)]
    scale = next(filter(None, map(_scale, parts)), 1.0)
    return scale / 2 if halves else scale


def _scale(text: str) -> float | None:
    text = text.lower().replace("×", "x")
    if found := re.search(_POWER, text):
        scale = 10.0 ** int(found[1])
    elif found := re.search(_ZEROS, text):
        scale = 10.0 ** found[1].count("0")
    else:
        named = ((re.search(pattern, text), scale) for pattern, scale in _SCALES)
        found, scale = next((pair for pair in named if pair[0]), (None, 1.0))
    if found is None:
        return None
    rest = words(f"{text[: found.start()]} {text[found.end() :]}")
    return scale if _BESIDE_SCALE.fullmatch(rest) else None
