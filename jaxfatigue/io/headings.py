"""What the headings of a table of fatigue tests say: each column's role, measure and scale."""

import enum
import functools
import re

from jaxfatigue.fitting.specimens import StressMeasure
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.numbers import Cell
from jaxfatigue.io.units import BRACKETS, stated_unit


class Role(enum.Enum):
    STRESS = enum.auto()
    LOAD = enum.auto()  # stands in where no stress is given
    CYCLES = enum.auto()
    CYCLES_SYMBOL = enum.auto()  # a bare "n", which may also be a count or an index
    STATUS = enum.auto()
    COUNT = enum.auto()
    RATIO = enum.auto()
    MEAN_STRESS = enum.auto()  # or the minimum: either fixes the ratio
    CONDITION = enum.auto()
    OTHER = enum.auto()

    def __call__(self, heading: str) -> bool:
        """Like a term of the vocabulary, a role tells whether a heading has it."""
        return role_of(heading) == self


STATED_RATIO = re.compile(r"(?:\bR ?=|(?i:\b(?:stress |load )?ratio) ?[=:]?) ?(-?\d+(?:[.,]\d+)?)")

_ROLES = (  # the first that matches
    (Role.OTHER, known.OTHER_RATIO),
    (Role.RATIO, known.RATIO),
    (Role.OTHER, known.PROPERTY),
    (Role.MEAN_STRESS, known.MEAN_OR_MINIMUM),
    (Role.STRESS, known.STRESS),
    (Role.CYCLES, known.LIFE),
    (Role.CYCLES_SYMBOL, known.LIFE_SYMBOL),
    (Role.OTHER, known.CIRCUMSTANCE),
    (Role.STATUS, known.STATUS),
    (Role.LOAD, known.LOAD),
    (Role.COUNT, known.SPECIMEN_COUNT),
    (Role.CONDITION, known.CONDITION),
)
_POWER = r"(?:\bx?|(?<=[a-z])x)(?:10 ?(?:\^|\*\*) ?\(?|1?e|(?<=x)10|(?<=x )10)[-+]?0?([1-9])\b"
_ZEROS = r"(?<!\d)1((?:[ ,.']?000)+)(?!\d)"


@functools.lru_cache(maxsize=4096)
def role_of(heading: str) -> Role:
    heading = STATED_RATIO.sub(" ", heading.replace("°", "o "))  # "N°" is a number, not a life
    in_stress_units = bool(stated_unit(heading, "stress"))
    if not in_stress_units and known.OTHER_RATIO(heading):
        return Role.OTHER
    bare = BRACKETS.sub(" ", heading)
    if len(unit := stated_unit(bare, "stress", "strain", "force")) > 1 or unit == "%":
        bare = re.sub(rf"(\bin )?{re.escape(unit)}", " ", bare)
    for text in (bare, heading):
        for role, term in _ROLES:
            if term(text):
                return Role.STRESS if role == Role.LOAD and in_stress_units else role
    return Role.LOAD if in_stress_units else Role.OTHER


def bare_ratio(cell: Cell) -> Cell:
    """The number in an entry such as "R = -1" or "R0,1". Any other entry is left as it is."""
    found = isinstance(cell, str) and re.fullmatch(r"R ?(?:[=:] ?|(?=0[.,]))([-+]?[\d.,]+)", cell)
    return found[1] if found else cell


def stress_measure(heading: str) -> StressMeasure:
    if known.PEAK_TO_PEAK(heading):
        return "range"
    if known.AMPLITUDE(heading) or re.search(r"±|\+/-", heading):
        return "amplitude"
    if known.RANGE(heading):
        return "amplitude" if re.search(r"/ ?2\b", heading) or known.HALF(heading) else "range"
    return "maximum" if known.PEAK(heading) else "unspecified"


def cycles_per_unit(heading: str) -> float:
    """1000 for "Thousands of cycles". In "N × 10^-3" too the entries are thousands."""
    parts = [*BRACKETS.findall(heading), BRACKETS.sub(" ", heading)]
    scale = next(filter(None, map(_scale, parts)), 1.0)
    return scale / 2 if known.REVERSALS(heading) else scale


def cycles_per_count(heading: str) -> float:
    """As `cycles_per_unit`, but the period in "Thousands of cycles per year" hides no scale."""
    for period in known.PER_PERIOD:
        if period(heading):
            heading = re.sub(r"(?i)(\b(per|pro|je|par|each)\b|/) ?[^\W\d]+", " ", heading)
    return cycles_per_unit(heading)


def _scale(text: str) -> float | None:
    text = text.lower().replace("×", "x")
    if found := re.search(_POWER, text) or re.search(_ZEROS, text):
        scale = 10.0 ** (int(found[1]) if found.re.pattern == _POWER else found[1].count("0"))
        rest = f"{text[: found.start()]} {text[found.end() :]}"
    elif known.THOUSANDS(text):
        scale, rest = 1e3, known.THOUSANDS.removed_from(text)
    elif known.MILLIONS(text):
        scale, rest = 1e6, known.MILLIONS.removed_from(text)
    else:
        return None
    is_spelt_out = known.SPELT_SCALE(text) or re.search(r"(\bx|\*) ?1", text)
    if is_spelt_out and not known.STOP(rest) and not re.search(r"\d", rest):
        return scale
    return None if known.BESIDE_SCALE.removed_from(rest) else scale
