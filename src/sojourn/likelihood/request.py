"""The keywords of limits and checks, checked."""

from dataclasses import replace
from typing import Any, NamedTuple

from sojourn.errors import InputError, suggest
from sojourn.inference.intervals import METHODS, SIDES, Request
from sojourn.limits import REPLICATIONS
from sojourn.reading.arguments import choice, items, number, whole

KEYWORDS = ("interval", "level", "side", "replications", "seed")
AUTO = "auto"
FEW_FAILURES = 30


class Evidence(NamedTuple):
    """What `auto` goes by."""

    events: int
    what: str = "failures"
    methods: tuple[str, ...] = ("calibrated", "lr")  # those that can serve, the safest first


class Check(NamedTuple):
    copies: int
    methods: list[str]  # none for the model's own


def changed(request: Request, **keywords: Any) -> Request:
    """The request with a user's keywords in place of its own, where they are not None."""
    if unknown := sorted(keywords.keys() - KEYWORDS):
        raise InputError(f"There is no keyword '{unknown[0]}'. {suggest(unknown[0], KEYWORDS)}")
    interval, level, side, replications, seed = map(keywords.get, KEYWORDS)
    given: dict[str, Any] = {}
    if interval is not None:
        given.update(method=choice(interval, (*METHODS, AUTO), "--interval"), reason="")
    if level is not None:
        given["level"] = number(level, "--level", above=0, below=1)
    if side is not None:
        given["side"] = choice(side, SIDES, "--side")
    if replications is not None:
        given["replications"] = read_replications(replications)
    if seed is not None:
        given["seed"] = whole(seed, "--seed", least=0)
    return replace(request, **given)


def automatic(request: Request, evidence: Evidence) -> Request:
    """The request with the method that `auto` stands for."""
    events, what, methods = evidence
    few = events < FEW_FAILURES
    method = methods[0] if few else methods[-1]
    if len(methods) == 1:
        why = "which is the best method that serves this fit"
    else:
        size = f"under {FEW_FAILURES}" if few else f"{FEW_FAILURES} or more"
        why = f"because the number of {what} is {events:,}, which is {size}"
    return replace(request, method=method, reason=f"The interval auto is {method} here, {why}.")


def read_replications(value: object) -> int:
    return whole(value, "--replications", most=REPLICATIONS.most)


def read_check(copies: object, methods: object) -> Check | None:
    """The user's --check and --check-interval."""
    names = [choice(each, METHODS, "--check-interval") for each in items(methods)]
    if copies is not None:
        return Check(whole(copies, "--check", most=REPLICATIONS.most), list(dict.fromkeys(names)))
    if names:
        raise InputError("--check-interval needs --check N, the number of samples to simulate.")
    return None
