"""How a data set was censored, as far as the data show, so that it can be done again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.risk_sets import RiskSets
from sojourn.laws.record import Law
from sojourn.life.simulate.censoring import Scheme
from sojourn.life.simulate.inspection import recognise_inspections
from sojourn.limits import SIMULATED_UNITS

CERTAIN = 60.0  # a cumulative hazard that no exponential draw passes
LARGE_GROUP = 10  # units a stress level needs, on average, for a censoring law of its own


@dataclass(frozen=True)
class _FromOthers:
    """Censoring times that the data do not show, drawn from those of units that ran longer."""

    units: Ints
    reached: Floats  # for each of those, the censoring hazard that it is known to outlive
    hazards: Floats  # the cumulative censoring hazard at each of `times`, group after group
    times: Floats

    def __call__(self, stop: Floats, rng: np.random.Generator) -> None:
        reach = self.reached + rng.standard_exponential((len(stop), len(self.units)))
        stop[:, self.units] = self.times[np.searchsorted(self.hazards, reach)]


def unit_rows(keys: Sequence[Any], count: Floats | None) -> Ints:
    """A row for each unit, in an order that depends on the data and not on how they were listed."""
    total = len(keys[0]) if count is None else count.sum()
    SIMULATED_UNITS.check(total, "The data", "With so many, --interval lr is accurate.")
    order = np.lexsort([key for key in keys if key is not None])
    return order if count is None else np.repeat(order, count[order].astype(int))


def recognise(lower: Floats, upper: Floats, entry: Floats | None, groups: Ints, law: Law) -> Scheme:
    """The scheme behind one record for each unit. `groups` codes the stress levels."""
    failed = upper < np.inf
    end = np.where(failed, upper, lower)
    inspections = recognise_inspections(lower, upper, entry, groups, law)
    if inspections is not None and inspections.once:
        return Scheme(end, inspections=inspections, description=inspections.wording)
    strata = _strata(end, failed, groups)
    stop, reached = np.where(failed, np.inf, end), np.full(len(end), np.nan)
    hazards, times, failure_stops = [np.zeros(1)], [np.full(1, np.inf)], []
    for units in strata:
        unknown = failed[units]
        if inspections is None and entry is None and _ended_by_a_failure(end[units], unknown):
            failure_stops.append((units, int(unknown.sum())))
            unknown = unknown | (end[units] == end[units].max())
        late = None if entry is None else entry[units]
        at, steps = _censoring_law(end[units], unknown, late)
        cumulative = hazards[-1][-1] + np.concatenate([[0.0], np.cumsum(steps)])
        following = np.searchsorted(at, end[units[unknown]])
        stop[units[unknown]] = at[following]
        reached[units[unknown]] = np.where(
            steps[following] < CERTAIN, cumulative[following], np.nan
        )
        hazards.append(cumulative[1:])
        times.append(at)
    drawn = np.flatnonzero(~np.isnan(reached))
    wording = _wording(failed, len(drawn), failure_stops, len(strata), entry is not None)
    wording = wording if inspections is None else f"{inspections.wording}; {wording}"
    others = _FromOthers(drawn, reached[drawn], np.concatenate(hazards), np.concatenate(times))
    return Scheme(stop, others if len(drawn) else None, failure_stops, None, inspections, wording)


def _strata(end: Floats, failed: Mask, groups: Ints) -> Sequence[Ints]:
    """The stress levels, if each seems to have been stopped by itself; otherwise all as one."""
    count = int(groups.max()) + 1
    everyone = [np.arange(len(end))]
    if count == 1 or 2 * count > len(end) or _stopped_together(end, failed):
        return everyone
    levels = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    shared_stop = np.bincount(groups, ~failed).max() > 1
    if len(end) >= LARGE_GROUP * count or (
        shared_stop and all(_stopped_together(end[units], failed[units]) for units in levels)
    ):
        return levels
    return everyone


def _stopped_together(end: Floats, failed: Mask) -> bool:
    return bool((end[~failed] == end.max()).all())


def _ended_by_a_failure(end: Floats, failed: Mask) -> bool:
    """Whether the last survivors came off at a lone failure. Tied ones suggest rounded times."""
    last = failed[end == end.max()]
    return bool(last.sum() == 1 and len(last) > 1)


def _censoring_law(end: Floats, unknown: Mask, entry: Floats | None) -> tuple[Floats, Floats]:
    """Reverse Kaplan-Meier: times of censoring, the last at infinity, and the hazard of each."""
    # At a tie, a unit enters and a unit fails just before the others are censored.
    entered = None if entry is None else np.nextafter(entry, -np.inf)
    risk = RiskSets(np.where(unknown, np.nextafter(end, -np.inf), end), ~unknown, entered)
    with np.errstate(divide="ignore"):
        steps = np.minimum(-np.log1p(-risk.hazard(~unknown)), CERTAIN)
    return np.append(risk.times, np.inf), np.append(steps, CERTAIN)


def _wording(
    failed: Mask, drawn: int, failure_stops: Sequence[tuple[Ints, int]], strata: int, late: bool
) -> str:
    parts = []
    if failure_stops:
        numbers = ", ".join(str(failures) for _, failures in failure_stops)
        where = "the test stops" if strata == 1 else "stress levels that ended with a failure stop"
        parts.append(f"{where} at failure number {numbers}")
    if drawn:
        own = " at its stress level" if strata > 1 else ""
        parts.append(
            "a censored unit keeps its time, and a failed unit's censoring time, which the data "
            f"do not show, is drawn from those of the units{own} that ran longer"
        )
    elif failed.all():
        parts.append("no unit is taken off test")
    elif not failure_stops:
        parts.append(f"{'each stress level' if strata > 1 else 'the test'} stops at a fixed time")
    if late:
        parts.append("late entries stay")
    return "; ".join(parts)
