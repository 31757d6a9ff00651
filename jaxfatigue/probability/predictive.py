"""When a risk averaged over the draws of a posterior calls for a warning."""

from collections.abc import Iterator

from jaxfatigue.messages import Message

ROUGH = 0.25  # the relative error past which a predictive risk is not to be relied on


def warnings_about_risk(fitted: float, predictive: float, error: float) -> Iterator[Message]:
    """`error` is the relative standard error of the predictive risk."""
    if predictive > 2 * fitted:
        yield Message(
            "thin-data",
            f"Allowing for few tests, the risk is {predictive:.2g}, over twice that under "
            "the fitted field. More tests would probably lower it.",
        )
    if error > ROUGH:
        yield Message(
            "rough-estimate",
            f"The predictive risk rests on the few weakest draws. Its standard error is about "
            f"{100 * error:.0f} %, and it may well be higher.",
        )
