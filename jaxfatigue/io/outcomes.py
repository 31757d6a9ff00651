"""What an entry says of the outcome of a test or an inspection."""

import re

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.words import words


def says_runout(text: str) -> bool | None:
    """True for a run-out, False for a failure, and None for an entry that is not plainly either."""
    if text in ("→", "->", ">") or known.RUNOUT_CODE(text):
        return True
    if known.FAILURE_CODE(text):
        return False
    return _outcome_in(text) if known.RUNOUT.begins(text) or known.FAILURE.begins(text) else None


def mentions_runout(text: str) -> bool:
    """But not as part of a specimen's name, such as "RO 12"."""
    found = re.search(rf"(?:{known.RUNOUT.pattern})(?! \d+$)", words(text))
    return text.upper() == "NR" or found is not None


def says_found(text: str) -> bool | None:
    """Whether an inspection saw a crack. None for any other entry."""
    if known.NOTHING_FOUND(text):
        return False
    return True if known.FOUND(text) else None


def clauses(text: str) -> list[str]:
    """The parts of an entry such as "Crack found - ground out and re-welded"."""
    parts = re.split(r"(?i)[;:()/&+]|[,.](?!\d)| - | (?:and|und|et) ", text[:300])
    return [part.strip() for part in parts if words(part)]


def says_yes(text: str) -> bool | None:
    text = re.sub(r"[.,]0*$", "", text)
    if not text.isalnum():
        return None
    return True if known.YES(text) else False if known.NO(text) else None


def yes_means_runout(heading: str) -> bool | None:
    """What 1 or yes stands for under a heading, by its legend if it has one. None if unclear."""
    heading = re.sub(
        r"\b(0 ?/ ?1|1 ?/ ?0|yes ?/ ?no|ja ?/ ?nein|oui ?/ ?non)\b", "", heading.lower()
    )
    if not re.search(r"\b[01]\b", heading):
        return _outcome_in(heading)
    legend = re.findall(r"\b([01]) ?[=:] ?([^\d,;/()]+)", heading)
    legend = legend or [pair[::-1] for pair in re.findall(r"([^\d,;/()=]+)[=(] ?([01])\b", heading)]
    title = _outcome_in(re.split(r"[(\[\d]", heading)[0])
    meanings = set()
    for digit, text in legend:
        yes = says_yes(text.strip())
        runout = _outcome_in(text) if yes is None or title is None else yes == title
        meanings.add(None if runout is None else runout == (digit == "1"))
    return meanings.pop() if len(meanings) == 1 else None


def _outcome_in(text: str) -> bool | None:
    """The one outcome that the words name, without negating it."""
    runout, rest = known.RUNOUT(text), known.RUNOUT.removed_from(text)
    if runout and known.CRACK(rest):
        return None  # stopped at a crack, which may be the criterion of failure
    return None if known.NEGATION(rest) or runout == known.FAILURE(rest) else runout
