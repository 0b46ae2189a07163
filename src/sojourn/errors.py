"""What an analysis raises, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class SojournError(Exception):
    """Anything that sojourn refuses to answer."""

    exit_status = 1


class InputError(SojournError, ValueError):
    """The input or the call is wrong."""

    exit_status = 2


class NotEstimableError(SojournError):
    """The data do not determine the estimate."""

    exit_status = 3


def suggest(wrong: object, known: Iterable[str]) -> str:
    """A sentence with the nearest known name, or with all of them if none is near."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    nearest = get_close_matches(str(wrong).casefold(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    more = ", ..." if len(names) > 20 else ""
    return f"Choose from: {', '.join(names[:20])}{more}."


def too_few_samples(level: float, fewest: int) -> InputError:
    return InputError(f"Level {level:g} needs --replications of at least {fewest:,}.")
