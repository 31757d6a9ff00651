"""What the JSON documents of all kinds share."""

from typing import Any

from jaxfatigue._version import __version__
from jaxfatigue.messages import codes

JSON_FORMAT = 1  # scripts rely on the keys, so they are only ever added to


def whole_document(kind: str, body: dict[str, Any], warnings: tuple[str, ...]) -> dict[str, Any]:
    head = {"format": JSON_FORMAT, "kind": kind, "version": __version__}
    return _with_codes(head | body | {"warnings": warnings})


def _with_codes(value: Any) -> Any:
    """Put `warning_codes` beside each list of `warnings`, at any depth."""
    if isinstance(value, list | tuple):
        return [_with_codes(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    found = {}
    for key, entry in value.items():
        found[key] = _with_codes(entry)
        # A user's variable may have this name too, but then its entry is a number.
        if key == "warnings" and isinstance(entry, list | tuple):
            found["warning_codes"] = codes(entry)
    return found
