"""How a data set was censored, as far as the data show, so that it can be done again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.inference.risk_sets import RiskSets
from sojourn.laws.record import Law
from sojourn.life.simulate.censoring import FromOthers, Scheme
from sojourn.life.simulate.declared import declared_inspections, declared_stops
from sojourn.life.simulate.failure_stops import stopped_by_failures
from sojourn.life.simulate.inspection import Inspections, recognise_inspections
from sojourn.life.simulate.records import Records
from sojourn.reading.censoring import Censoring

CERTAIN = 60.0  # a cumulative hazard that no exponential draw passes
FEWEST_WATCHED = 3  # survivors of different ages, whose equal spans are then no coincidence
ALIKE = 0.15  # the most that such spans may differ, as a share; rounded ages make them differ
LARGE_GROUP = 10  # units a stress level needs, on average, for a censoring law of its own


def recognise(
    lower: Floats,
    upper: Floats,
    entry: Floats | None,
    groups: Ints,
    law: Law,
    count: Floats | None = None,
    declared: Censoring | None = None,
) -> Scheme:
    """The scheme behind these `Records`; without `count`, each is of one unit."""
    records = Records(lower, upper, entry, groups, np.ones(len(lower)) if count is None else count)
    declared, stops = declared or Censoring(), None
    inspections: Inspections | None
    if declared.inspections:
        inspections = declared_inspections(records, declared, law)
    else:
        inspections = recognise_inspections(records, law)
    if inspections is not None and inspections.once:
        return Scheme(records.end, inspections=inspections, description=inspections.wording)
    # The user's data were checked. Part of them, such as a back-test's, may follow another scheme.
    with suppress(InputError):
        stops = declared_stops(records, declared, law)
    by_failures = records.timed_from_new and declared.stop != "random"
    if stops is None and by_failures:
        stops = stopped_by_failures(records)
    stops = stops or _read_stops(records, by_failures, law)
    if inspections is None:
        return stops
    wording = f"{inspections.wording}; {stops.description}"
    return replace(stops, inspections=inspections, description=wording)


def _read_stops(records: Records, by_failures: bool, law: Law) -> Scheme:
    """A survivor keeps its time, unless the last failure set it."""
    end, failed, entry, strata = records.end, records.failed, records.entry, _strata(records)
    stop, reached = np.where(failed, np.inf, end), np.full(len(end), np.nan)
    hazards, times, failure_stops = [np.zeros(1)], [np.full(1, np.inf)], []
    for units in strata:
        unknown = failed[units]
        if by_failures and _ended_by_a_failure(end[units], unknown):
            failure_stops.append((units, int(unknown.sum())))
            unknown = unknown | (end[units] == end[units].max())
        late = None if entry is None else entry[units]
        at, steps = _censoring_law(end[units], unknown, late, records.units[units])
        cumulative = hazards[-1][-1] + np.concatenate([[0.0], np.cumsum(steps)])
        following = np.searchsorted(at, end[units[unknown]])
        stop[units[unknown]] = at[following]
        reached[units[unknown]] = np.where(
            steps[following] < CERTAIN, cumulative[following], np.nan
        )
        hazards.append(cumulative[1:])
        times.append(at)
    watched = None if entry is None else _common_watch(records, entry, law)
    if entry is not None and watched:
        known = failed & (entry > -np.inf)
        stop[known] = np.maximum(law.clock(law.time(entry[known]) + watched), end[known])
        reached[known] = np.nan
    drawn = np.flatnonzero(~np.isnan(reached))
    wording = _wording(failed, len(drawn), failure_stops, len(strata), entry is not None, watched)
    others = FromOthers(drawn, reached[drawn], np.concatenate(hazards), np.concatenate(times))
    return Scheme(stop, others if len(drawn) else None, failure_stops, description=wording)


def _common_watch(records: Records, entry: Floats, law: Law) -> float | None:
    """How long every late entrant was watched, if that is alike and their last ages are not."""
    late = entry > -np.inf
    ages, failed = law.time(records.end[late]), records.failed[late]
    spans = ages - law.time(entry[late])
    survived = spans[~failed]
    if len(np.unique(ages[~failed])) < FEWEST_WATCHED:
        return None
    scatter = spans.max() - survived.min()
    alike = scatter <= ALIKE * min(survived.max(), np.ptp(ages[~failed]))
    return float(np.median(survived)) if alike else None


def _strata(records: Records) -> Sequence[Ints]:
    """The stress levels, if each seems to have been stopped by itself; otherwise all as one."""
    end, failed, units = records.end, records.failed, records.units.sum()
    count = int(records.groups.max()) + 1
    if count == 1 or 2 * count > units or _stopped_together(end, failed):
        return records.everyone
    levels = records.levels
    shared_stop = np.bincount(records.groups, ~failed * records.units).max() > 1
    if units >= LARGE_GROUP * count or (
        shared_stop and all(_stopped_together(end[rows], failed[rows]) for rows in levels)
    ):
        return levels
    return records.everyone


def _stopped_together(end: Floats, failed: Mask) -> bool:
    return bool((end[~failed] == end.max()).all())


def _ended_by_a_failure(end: Floats, failed: Mask) -> bool:
    """Whether the last survivors came off at a lone failure. Tied ones suggest rounded times."""
    last = failed[end == end.max()]
    return bool(last.sum() == 1 and len(last) > 1)


def _censoring_law(
    end: Floats, unknown: Mask, entry: Floats | None, count: Floats
) -> tuple[Floats, Floats]:
    """Reverse Kaplan-Meier: times of censoring, the last at infinity, and the hazard of each."""
    # At a tie, a unit enters and a unit fails just before the others are censored.
    entered = None if entry is None else np.nextafter(entry, -np.inf)
    risk = RiskSets(np.where(unknown, np.nextafter(end, -np.inf), end), ~unknown, entered, count)
    with np.errstate(divide="ignore"):
        steps = np.minimum(-np.log1p(-risk.hazard(~unknown)), CERTAIN)
    return np.append(risk.times, np.inf), np.append(steps, CERTAIN)


def _wording(
    failed: Mask,
    drawn: int,
    failure_stops: Sequence[tuple[Ints, int]],
    strata: int,
    late: bool,
    watched: float | None,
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
    elif not (failure_stops or watched):
        parts.append(f"{'each stress level' if strata > 1 else 'the test'} stops at a fixed time")
    if watched:
        parts.append(f"a unit that enters late is watched for {watched:.4g} from then")
    if late:
        parts.append("late entries stay")
    return "; ".join(parts)
