"""The rates of one study, with their limits."""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.errors import NotEstimableError
from sojourn.followups.model.base import FollowUpModel
from sojourn.followups.model.designs import (
    HEALTHY,
    ORIGIN,
    RATES,
    RECOVERY,
    SICK,
    STATES,
    TARGET,
    end_states,
)
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIDES, Estimate, Request, estimates
from sojourn.inference.limit import Limit
from sojourn.inference.model import Maximum, Status
from sojourn.inference.newton import maximize
from sojourn.inference.profile import End, profile_limits
from sojourn.inference.quantity import Linear, Quantity
from sojourn.likelihood.words import interval_notes
from sojourn.numerics.scales import LOG
from sojourn.report.document import Doubt

POISSON = "poisson"  # the interval of a transfer that was never made, whatever was asked for


@dataclass(frozen=True)
class RateFit:
    """A rate whose transfer was never made has its maximum at zero, and is kept out of the fit."""

    model: FollowUpModel
    unit: float
    made: tuple[int, ...]  # the rates whose transfers were made
    fitted: Fitted | None  # of those rates, if there are any

    def quantities(self) -> dict[str, Quantity]:
        return {RATES[rate]: _log_rate(self.made, rate, self.unit) for rate in self.made}

    def rows(self, request: Request) -> tuple[list[dict[str, Any]], list[str]]:
        """A row for each free rate, and notes on those at a boundary."""
        found: dict[int, Estimate] = {}
        if self.fitted is not None:
            limits = estimates(self.fitted, list(self.quantities().values()), request)
            found.update(zip(self.made, limits, strict=True))
        notes = _infinite_notes(found)
        instant = [ORIGIN[rate] for rate, each in found.items() if each.value == math.inf]
        for rate in self.model.study.free:
            if rate not in found:
                found[rate], note = self._never_made(rate, request, ORIGIN[rate] in instant)
                notes.append(note)
        failed = [
            (RATES[rate], each)
            for rate, each in found.items()
            if math.isfinite(each.value) or End.FAILED in _statuses(each)
        ]
        rows = [
            {
                "rate": RATES[rate],
                "from": STATES[ORIGIN[rate]],
                "to": STATES[TARGET[rate]],
                "transfers": int(self.model.counts[0, rate]),
                **found[rate].row(),
            }
            for rate in self.model.study.free
        ]
        return rows, [*notes, *interval_notes(failed)]

    def _never_made(self, rate: int, request: Request, instant: bool) -> tuple[Estimate, str]:
        """`instant` says that another rate out of the same state is infinite."""
        free, name = tuple(sorted((*self.made, rate))), RATES[rate]
        quantity, sides = _log_rate(free, rate, self.unit), SIDES[request.side]
        value, upper = math.nan, Limit(math.inf, End.UNBOUNDED)
        if instant:
            note = f"No time at risk of {name} is seen, so the data say nothing about its rate."
        elif ORIGIN[rate] == HEALTHY and RECOVERY not in self.made:
            note = f"No one recovered, so the data say nothing about the {name} rate."
        else:
            value, upper = -math.inf, self._upper_limit(free, rate, request.tail)
            note = f"No {name} was recorded, so its estimate is 0."
            if -1 in sides and upper.status == End.OK:
                note += " Its upper limit is the Poisson one for a count of 0"
                rough = ", and approximate, as the time at risk is not on record."
                note += "." if self.model.study.design.kind == "complete" else rough
        lower = Limit(-math.inf, End.UNBOUNDED)
        ends = (lower if 1 in sides else None, upper if -1 in sides else None)
        return Estimate(quantity, value, math.nan, POISSON, *ends), note

    def _upper_limit(self, free: tuple[int, ...], rate: int, tail: float) -> Limit:
        """Where the likelihood has fallen by the factor `tail`: for a Poisson count, exact.

        The usual chi-square point would give a limit about half as large.
        """
        model, fall = _with_free(self.model, free), -math.log(tail)
        others, loglik = (self.fitted.theta, self.fitted.loglik) if self.fitted else ([], 0.0)
        # No one is at risk for longer than the study, so the search starts inside the limit.
        inside = math.log(fall / (2 * model.study.schedule.total))
        theta = np.insert(np.array(others), free.index(rate), inside)[None]
        _, score, information = model.evaluate(theta)
        top = Maximum(theta, np.array([loglik]), score, information, np.array([Status.BOUNDARY]))
        quantity = _log_rate(free, rate, self.unit)
        end = profile_limits(model, top, quantity, np.array([-math.sqrt(2 * fall)]))
        return Limit(float(end.value[0]), End(end.status[0]))


def fit_rates(model: FollowUpModel, unit: float) -> RateFit:
    if model.study.design.kind == "transfers":
        _refuse_empty_states(model)
    made = tuple(np.flatnonzero(model.counts[0]).tolist())
    return RateFit(model, unit, made, _fit(_with_free(model, made)) if made else None)


def _with_free(model: FollowUpModel, free: tuple[int, ...]) -> FollowUpModel:
    model = copy(model)
    model.study = replace(model.study, free=free)
    return model


def _fit(model: FollowUpModel) -> Fitted:
    found = maximize(model, model.start())
    if found.status[0] == Status.FAILED:
        raise NotEstimableError(
            f"No maximum was found for design {model.study.design.name} on these records. "
            "Check --duration and --entry, and that the times of death are not all 0."
        )
    return Fitted(model, found)


def _log_rate(free: tuple[int, ...], rate: int, unit: float) -> Quantity:
    return Linear(np.eye(len(free))[free.index(rate)], -math.log(unit), LOG)


def _statuses(found: Estimate) -> list[End]:
    return [limit.status for limit in (found.lower, found.upper) if limit]


def _infinite_notes(found: dict[int, Estimate]) -> list[str]:
    notes: list[str] = []
    for state in SICK, HEALTHY:
        open_rates = [r for r in found if ORIGIN[r] == state and not math.isfinite(found[r].value)]
        if open_rates:
            notes.append(
                Doubt(
                    f"No finite estimate exists for {' or '.join(RATES[r] for r in open_rates)}: "
                    f"no record shows that a {STATES[state]} spell lasts any time. The data give "
                    "only a lower limit. A shorter follow-up or recorded times would give an "
                    "estimate."
                )
            )
    return notes


def _refuse_empty_states(model: FollowUpModel) -> None:
    ends = end_states(model.study.schedule.total, model.counts[0])
    for state in (SICK, HEALTHY) if model.counts[0, RECOVERY] else (SICK,):
        if not ends[state]:
            names = " and ".join(RATES[r] for r in model.study.free if ORIGIN[r] == state)
            raise NotEstimableError(
                f"No one is {STATES[state]} at the end, so design I's equations have no finite "
                f"solution for {names}. Design II, from each subject's end state and number of "
                "recoveries, still gives lower limits."
            )
