"""The units that all readers know, and where a heading states one."""

import functools
import re
import unicodedata
from typing import Literal, NamedTuple

from jaxfatigue.io import vocabulary
from jaxfatigue.io.numbers import is_plain, tidy

Quantity = Literal[
    "stress", "pressure", "strain", "length", "area", "volume", "time", "force", "climate", "other"
]


class Unit(NamedTuple):
    quantity: Quantity
    size: float  # in MPa, mm, N or seconds


_GRAVITY, _POUND, _INCH = 9.80665, 4.4482216152605, 25.4
_LENGTHS = {
    r"mm|millimet(re|er)s?|мм|毫米": 1.0,
    r"cm|centimet(re|er)s?|см": 10.0,
    r"m|met(re|er)s?|м": 1e3,
    r"um|microns?|micromet(re|er)s?|мкм": 1e-3,
    r"ins?\.?|inch(es)?|zoll|pouces?": _INCH,
    r"mils?|thou": _INCH / 1000,
    r"ft|feet|foot": 12 * _INCH,
}
_FORCES = {
    r"n|newtons?|н": 1.0,
    r"dan": 10.0,
    r"kn|кн": 1e3,
    r"mn": 1e6,
    r"kgf?|kp|кгс": _GRAVITY,
    r"lb[fs]?": _POUND,
    r"kips?": 1000 * _POUND,
}
_VOLTAGE = r"[mu]?v(/v)?|volts?"
# Areas, volumes and further stresses, such as daN/mm², are made up from the two above.
_UNITS: dict[Quantity, dict[str, float]] = {
    "stress": {
        r"mpa|megapascals?|мпа|兆帕": 1.0,
        r"kpa|кпа": 1e-3,
        r"pa|pascals?|па": 1e-6,
        r"gpa|гпа": 1e3,
        r"ksi|kpsi": 6.894757293168361,
        r"psi": 6.894757293168361e-3,
    },
    # A column of stresses may be in these, but a sensor that is in them is no strain gauge.
    "pressure": {r"bar": 0.1, r"mbar": 1e-4, r"hbar": 10.0, r"kbar": 100.0},
    "strain": {
        r"(u|micro-?)(strains?|str?|eps(ilon)?|e|ε|def|m/m|in/in)|ppm|(1e|10\^)-0?6": 1e-6,
        r"mm/m|‰|(m|milli)(strains?|ε)": 1e-3,
        r"%|percent": 1e-2,
        r"m/m|mm/mm|in/in|strain": 1.0,
    },
    "time": {
        r"s|secs?|seconde?s?|sek(unden)?": 1.0,
        r"ms|msec|milli(s|secs?|seconds?)": 1e-3,
        r"us|usec|micro(s|secs?|seconds?)": 1e-6,
        r"ns|nanoseconds?": 1e-9,
        r"mins?|minute[sn]?": 60.0,
        r"h|hrs?|hours?|stunden|heures": 3600.0,
        r"d|days?|tage|jours": 86_400.0,
    },
    "length": _LENGTHS,
    "force": _FORCES,
    "climate": {r"°.?|deg[cf]|[cfk]|%?rh": 1.0},
    "other": {
        rf"k?n.?m?m|{_VOLTAGE}|g|k?hz|rpm|deg|rad|km|k?m/[sh](\^?2)?|mph|px|pixels?|"
        r"tonf?s?|tsi": 1.0  # the ton of a tsi is long in Britain and short in America
    },
}
_LENGTH, _FORCE = "|".join(_LENGTHS), "|".join(_FORCES)
_POWER_OF_LENGTH = re.compile(rf"(?P<length>{_LENGTH})\^?(?P<power>[23])")
_FORCE_PER_AREA = re.compile(
    rf"(?P<force>{_FORCE})(/|per|[_*·.])?(?P<square>sq\.?|q)?(?P<length>{_LENGTH})"
    r"(?(square)|\^?-?2)"
)

BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
SCALE = re.compile(  # as in "x100 MPa" or "0.001 in"
    r"\b10 ?(\^|\*\*)|\b1e[-+]?\d|(\bx|[×*/]) ?10+\b|\b0[.,]0*1 ?[a-zμ]|\b10+ ?[a-zμ]",
    re.IGNORECASE,
)
_BRACKETED_END = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(r".*(?:_| in | / | )([^ _]+)")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{3})(?=[A-Z][a-zP])")  # as in DepthIn, but not daN or kPa
_TOKEN = re.compile(r"(?:[^\W_]|[%‰°^])+(?:(?<=\^)-\d)?|(?<=[a-z])-[23]")


@functools.lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """What a text that is nothing but a unit stands for."""
    if is_plain(text) and not text.lower().startswith("1e"):
        return None
    plain = _plain(text[:40])
    for quantity, sizes in _UNITS.items():
        if (size := _size(plain, sizes)) is not None:
            return Unit(quantity, size)
    if found := _POWER_OF_LENGTH.fullmatch(plain):
        side, power = _size(found["length"], _LENGTHS) or 1.0, int(found["power"])
        return Unit("area" if power == 2 else "volume", side**power)
    if found := _FORCE_PER_AREA.fullmatch(plain):
        force, length = _size(found["force"], _FORCES), _size(found["length"], _LENGTHS)
        return Unit("stress", (force or 1.0) / (length or 1.0) ** 2)
    return None


def size_of(text: str, *quantities: Quantity) -> float | None:
    """None unless it is a unit of one of these quantities."""
    unit = unit_of(text)
    return unit.size if unit and unit.quantity in quantities else None


def stress_per_unit(unit: str, elastic_modulus: float) -> float | None:
    """In MPa. None if it is no unit of stress or strain."""
    strain = size_of(unit, "strain")
    return size_of(unit, "stress") if strain is None else strain * elastic_modulus


def is_strain(unit: str) -> bool:
    return size_of(unit, "strain") is not None


def is_voltage(unit: str) -> bool:
    return re.fullmatch(_VOLTAGE, _plain(unit[:40])) is not None


def seconds_per_unit(unit: str) -> float | None:
    return size_of(unit, "time")


def is_unit(text: str) -> bool:
    """Whether a cell belongs in a row of units. "C" or "strain" could as well name a column."""
    if text.lower() in ("c", "f", "k", "rh", "strain", "bar", "foot", "newton", "meter"):
        return False
    return unit_of(text) is not None or bool(re.fullmatch(r"[(\[].*[)\]]|-|ts|rn", text.lower()))


def same_unit(one: str, other: str) -> bool:
    unit = unit_of(one)
    alike = unit is not None and unit.quantity not in ("climate", "other")
    return _plain(one) == _plain(other) or (alike and unit == unit_of(other))


def conversion(source: str, target: str) -> float | None:
    """The factor from one unit to another. None unless both are known and of one quantity."""
    one, other = unit_of(source), unit_of(target)
    if same_unit(source, target):
        return 1.0
    if one is None or other is None or one.quantity in ("climate", "other"):
        return None
    quantities = {one.quantity, other.quantity}
    alike = len(quantities) == 1 or quantities == {"stress", "pressure"}
    return one.size / other.size if alike else None


def split_heading(heading: str) -> tuple[str, str]:
    """A sensor's name and unit. A unit that is no more than the end of a name stays in it."""
    heading = heading.removesuffix(" -")  # from a row of units
    if (found := _BRACKETED_END.fullmatch(heading)) and not found[2].isdecimal():
        return found[1], found[2].strip()
    found = _SUFFIX.fullmatch(heading)
    ending = found[1] if found else heading
    known = ending.lower() != "strain" and stress_per_unit(ending, 1.0) is not None
    return heading, ending if known or (found and seconds_per_unit(ending)) else ""


def stated_unit(heading: str, *quantities: Quantity) -> str:
    """A unit of one of these quantities, wherever a heading has it. Blank if it has none.

    The longest reading wins, so that "N/mm2" is neither a force nor an area.
    """
    heading = _CAMEL_HUMP.sub(" ", heading[:200])
    for part in [*BRACKETS.findall(heading), BRACKETS.sub("|", heading)]:
        bracketed, done = "|" not in part and part != heading, 0
        tokens = list(_TOKEN.finditer(part))
        for i, token in enumerate(tokens):
            spans = [part[token.start() : last.end()] for last in reversed(tokens[i : i + 4])]
            text = next(filter(unit_of, spans), "") if token.start() >= done else ""
            done = max(done, token.start() + len(text))
            is_last = not part[done:].strip(" .|")
            if size_of(text, *quantities) and _reads_as_unit(text, bracketed, i == 0, is_last):
                return text
    return ""


def unexplained(heading: str, unit: str) -> list[str]:
    """What a heading has in brackets, other than its unit and words that describe the quantity."""
    pieces = (piece for inside in BRACKETS.findall(heading) for piece in re.split("; ?|, ", inside))
    rests = ((piece, piece.replace(unit, " ") if unit else piece) for piece in pieces)
    return [
        piece.strip()
        for piece, rest in rests
        if vocabulary.QUALIFIER.removed_from(rest) or rest.strip() in ('"', "''", "′′", "%", "‰")
    ]


def _reads_as_unit(text: str, bracketed: bool, is_first: bool, is_last: bool) -> bool:
    """Short units are also words and symbols: "length in weld", "N", "stress in bar 3"."""
    if text.lower() == "strain":
        return bracketed
    if text.lower() in ("in", "ins", "bar") or (len(text) == 1 and text.isalpha()):
        return is_last and (bracketed or not is_first)
    return True


def _size(plain: str, sizes: dict[str, float]) -> float | None:
    return next((size for form, size in sizes.items() if re.fullmatch(form, plain)), None)


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", tidy(unit)).lower().replace("â", "")
    return text.replace("μ", "u").replace("\\", "/").replace("**", "^").replace(" ", "")
