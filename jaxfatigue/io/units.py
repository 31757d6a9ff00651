"""The unit in a sensor's heading, and the stress that one such unit stands for."""

import re
import unicodedata

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(r".*(?:_| in | / | )([^ _]+)")
_STRESSES = {
    r"mpa|n/mm\^?2": 1.0,
    r"kpa|kn/m\^?2": 1e-3,
    r"pa|n/m\^?2": 1e-6,
    r"gpa": 1e3,
    r"kn/cm\^?2": 10.0,
    r"ksi": 6.894757293168361,
    r"psi": 6.894757293168361e-3,
}
_STRAINS = {
    r"(u|micro-?)(strains?|str?|eps(ilon)?|e|ε|def|m/m|in/in)|ppm|(1e|10\^)-0?6": 1e-6,
    r"mm/m|‰|(m|milli)(strains?|ε)": 1e-3,
    r"%|percent": 1e-2,
    r"m/m|mm/mm|in/in|strain": 1.0,
}
SECONDS = {
    r"s|secs?|seconds?|sek(unden)?": 1.0,
    r"ms|msec|milli(s|secs?|seconds?)": 1e-3,
    r"us|usec|micro(s|secs?|seconds?)": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"mins?|minute[sn]?": 60.0,
    r"h|hrs?|hours?|stunden": 3600.0,
    r"d|days?": 86_400.0,
}
_OTHERS = r"[(\[].*[)\]]|-|ts|rn|°.|deg ?[cf]?|[km]?n|k?n.?m|m?v(/v)?|volts?|[cm]?m|g|hz|m/s\^?2?"


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit. A unit that is no more than the end of a name stays in it."""
    heading = heading.removesuffix(" -")  # from a row of units
    if (found := _BRACKETED.fullmatch(heading)) and not found[2].isdecimal():
        return found[1], found[2].strip()
    found = _SUFFIX.fullmatch(heading)
    ending = found[1] if found else heading
    known = ending.lower() != "strain" and stress_per_unit(ending, 1.0) is not None
    return heading, ending if known or (found and seconds_per_unit(ending)) else ""


def stress_per_unit(unit: str, elastic_modulus: float) -> float | None:
    """In MPa. None if it is no unit of stress or strain."""
    strain = _size(unit, _STRAINS)
    return _size(unit, _STRESSES) if strain is None else strain * elastic_modulus


def is_strain(unit: str) -> bool:
    return _size(unit, _STRAINS) is not None


def seconds_per_unit(unit: str) -> float | None:
    return _size(unit, SECONDS)


def is_unit(text: str) -> bool:
    known = text.lower() != "strain" and _size(text, _STRESSES | _STRAINS | SECONDS) is not None
    return known or bool(re.fullmatch(_OTHERS, text.lower()))


def same_unit(one: str, other: str) -> bool:
    size = stress_per_unit(one, 7.0)
    return _plain(one) == _plain(other) or (
        size is not None and size == stress_per_unit(other, 7.0)
    )


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    return next((size for form, size in sizes.items() if re.fullmatch(form, _plain(unit))), None)


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower().replace("â", "")
    return text.replace("μ", "u").replace("\\", "/").replace(" ", "")
