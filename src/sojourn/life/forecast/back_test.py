"""The data as they stood at an earlier date, and the failures that came after it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn.errors import InputError, NotEstimableError
from sojourn.life.forecast.fleet import Fleet
from sojourn.life.forecast.service import Service, row_settings
from sojourn.life.result.outcome import Outcome

ROUNDING = 1e-9  # of an age, as a share of the oldest


class Past(NamedTuple):
    outcome: Outcome  # refitted to what was known
    fleet: Fleet  # the units that were running or began later, until now or until they left
    observed: int


def past_of(outcome: Outcome, service: Service, ago: float, warranty: float) -> Past:
    if service.age_now is None or np.isnan(service.usage).any():
        raise InputError(
            "--back-test needs the date of each failure, which ages alone do not show unless all "
            "the units began together. Give --start and --end, or a --nevada chart."
        )
    lifetimes, clock = outcome.lifetimes, outcome.law.clock
    lower, upper, failed = lifetimes.lower, lifetimes.upper, lifetimes.failed
    then, slack = service.age_now - service.usage * ago, ROUNDING * np.abs(service.age_now).max()
    begun = then > slack
    entry = np.zeros(len(then)) if lifetimes.entry is None else np.maximum(lifetimes.entry, 0)
    seen = begun & (then >= entry)
    known = upper <= then + slack
    if (seen & failed & ~known & (lower < then - slack)).any():
        raise InputError(
            f"--back-test {ago:g} falls inside the interval of a failure, which may have come "
            "before it or after. Go back to a time at which the units were looked at."
        )
    count = np.ones(len(then)) if lifetimes.count is None else lifetimes.count
    earlier = replace(
        lifetimes,
        lower=np.where(known | ~seen, lower, np.minimum(np.maximum(lower, entry), then)),
        upper=np.where(known, upper, np.inf),
        count=count * seen,
    )
    try:
        refitted = outcome.refitted(earlier)
        refitted.require_every_mode()
    except NotEstimableError as error:
        raise NotEstimableError(
            f"The data as they stood {ago:g} earlier give no estimate, so choose a shorter "
            f"--back-test. {error}"
        ) from None
    # A unit that came under watch later, at an age, is known to have lasted until then.
    start = np.where(seen, then, entry)
    end = np.minimum(np.where(failed, service.age_now, lower), warranty)
    units = np.where(known, 0.0, lifetimes.weights)
    start, end = (np.where(each > 0, clock(each), -np.inf) for each in (start, end))
    fleet = Fleet(refitted, row_settings(outcome), start, end, units)
    return Past(refitted, fleet, round(units @ (failed & (upper <= warranty + slack))))
