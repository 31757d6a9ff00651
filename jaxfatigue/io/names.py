"""Names for sheets and files, which must be short and must differ by more than case."""

from collections.abc import Iterable


def distinct(names: Iterable[str], longest: int) -> list[str]:
    """Each name cut to `longest`, with a number after any that repeats an earlier one."""
    found: dict[str, str] = {}
    for name in names:
        free, number = shortened(name, longest), 1
        while free.casefold() in found:
            number += 1
            free = f"{shortened(name, longest - len(str(number)) - 1)}-{number}"
        found[free.casefold()] = free
    return list(found.values())


def shortened(text: str, longest: int) -> str:
    """Windows and Excel count in UTF-16, where an emoji takes two places."""
    return text.encode("utf-16-le", "replace")[: 2 * longest].decode("utf-16-le", "ignore")
