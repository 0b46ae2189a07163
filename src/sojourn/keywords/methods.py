"""The keywords of a result's methods."""

from collections.abc import Callable
from typing import Any, TypeVar

from sojourn.keywords.docstrings import with_parameters
from sojourn.keywords.flags import Flag
from sojourn.keywords.spelling import naming_keywords

Method = TypeVar("Method", bound=Callable[..., Any])

METHOD_FLAGS = (
    Flag("interval", "METHOD", "The method of the limits; by default that of the call."),
    Flag("level", "P", "The confidence level; by default that of the call."),
    Flag("side", "SIDE", "Which limits are wanted; by default those of the call."),
    Flag(
        "replications", "N", "The number of simulated samples for a calibrated or bootstrap limit."
    ),
    Flag("seed", "N", "The seed of any simulation; by default that of the call."),
    Flag(
        "at",
        "COL=V",
        "A value for each variable of the formula, or several such settings; by default those of "
        "the call. Other columns of a data frame, or keys of a dict, are passed over.",
    ),
    Flag("given", "AGE", "Predict for a unit that has reached this age, or each of several."),
    Flag("without", "MODE", "Predict for a system from which these modes are designed out."),
)


def method(*more: Flag, **described_by: str) -> Callable[[Method], Method]:
    """Document a result's method from the flags `more`, and make its errors name keywords.

    `described_by` gives the flag that messages use for a keyword of another name.
    """
    flags = {flag.keyword: flag for flag in (*METHOD_FLAGS, *more)}
    renamed = {flag: keyword for keyword, flag in described_by.items()}

    def decorate(function: Any) -> Any:
        run = naming_keywords(renamed)(function)
        run.__doc__ = with_parameters(function, flags)
        return run

    return decorate
