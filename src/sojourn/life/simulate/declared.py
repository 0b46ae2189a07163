"""The scheme that --censoring declares, where the data agree with it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.laws.record import Law
from sojourn.life.simulate import failure_stops
from sojourn.life.simulate.censoring import Scheme
from sojourn.life.simulate.inspection import Shared
from sojourn.life.simulate.records import Records, failures_apart, tallied_rows
from sojourn.numerics.rows import distinct_rows
from sojourn.reading.censoring import Censoring
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes

SAME = 1e-9  # as a share of a time: a typed one and one in the data
BY_FAILURES = {
    "failures": (
        failure_stops.at_last_failure,
        "every survivor would have come off at the last failure of the test, or of its stress "
        "level",
    ),
    "sudden-death": (
        failure_stops.sudden_death,
        "every survivor would have come off at the failure in its group, and groups that failed "
        "at the same time would be of one size",
    ),
    "progressive": (
        failure_stops.progressive,
        "every survivor would have come off at the time of a failure",
    ),
}


def require_agreement(lifetimes: Lifetimes, designs: Sequence[Design], law: Law) -> None:
    """Refuse a declaration that the data contradict."""
    declared = lifetimes.censoring
    if declared is None:
        return
    numbers = [each for each in (declared.value, *declared.inspections) if each is not None]
    if law.positive and min(numbers, default=1.0) <= 0:
        raise InputError("The times of --censoring must be above 0.")
    lower, upper = law.clock(lifetimes.lower), law.clock(lifetimes.upper)
    entry = None if lifetimes.entry is None else law.clock(lifetimes.entry)
    settings = [
        column
        for design in designs
        for column in (design.columns if design.steps is None else [design.steps.plan])
    ]
    groups = distinct_rows(settings, len(lower))[1]
    telling = (lower > -np.inf) | (upper < np.inf)
    tallied = tallied_rows([lower, upper, entry, groups], telling * lifetimes.weights)
    rows, count = failures_apart(*tallied, upper)
    entry = None if entry is None or entry[rows].max() == -np.inf else entry[rows]
    records = Records(lower[rows], upper[rows], entry, groups[rows], count)
    declared_stops(records, declared, law)
    if declared.inspections:
        _require_schedule(records, _schedule(declared, law), law)


def declared_inspections(records: Records, declared: Censoring, law: Law) -> Shared:
    entry = np.full(len(records.lower), -np.inf) if records.entry is None else records.entry
    times = _schedule(declared, law)
    # An inspection that the data show keeps their value, so that no sliver lies between the two.
    for seen in (records.lower, records.upper):
        place, same = _nearest(times, seen, law)
        times[place[same]] = seen[same]
    wording = f"units are inspected at the {len(declared.inspections):,} times given"
    return Shared(entry, [(records.everyone[0], times)], wording)


def declared_stops(records: Records, declared: Censoring, law: Law) -> Scheme | None:
    """None if they are left to be read from the data. Raises InputError if those contradict it."""
    kind = declared.stop
    if kind == "time":
        scheme = _fixed_time(records, declared.value, law)
        return scheme if records.entry is None else _with_late_entries(scheme)
    if kind not in BY_FAILURES:
        return None
    if not records.timed_from_new:
        raise InputError(
            f"--censoring {kind} needs units that were watched from new, and the exact time of "
            "every failure."
        )
    read, promise = BY_FAILURES[kind]
    found = read(records)
    if found is None:
        raise InputError(f"The data contradict --censoring {kind}, under which {promise}.")
    numbers = {failures for _, failures in found.failure_stops}
    if declared.value is not None and numbers != {declared.value}:
        raise InputError(
            f"The data contradict --censoring failures={declared.value:g}: {found.description}."
        )
    return found


def _with_late_entries(scheme: Scheme) -> Scheme:
    return replace(scheme, description=f"{scheme.description}; late entries stay")


def _fixed_time(records: Records, time: float | None, law: Law) -> Scheme:
    end, running = records.end, ~records.failed
    if time is not None:
        ages = law.time(end)
        at_stop = np.isclose(ages, time, rtol=SAME, atol=0)
        if (odd := np.flatnonzero(~at_stop & (running | (ages > time)))).size:
            what = "was last seen running" if running[odd[0]] else "failed"
            raise InputError(
                f"The data contradict --censoring time={time:g}: a unit {what} at {ages[odd[0]]:g}."
            )
        last = end[at_stop].max() if at_stop.any() else law.clock(np.array(time))
        return Scheme(np.full(len(end), last), description=f"the test stops at {time:g}")
    if not running.any():
        raise InputError(
            "Every unit failed, so the data do not show when the test would have stopped. Give "
            "that time, as in --censoring time=1000."
        )
    for strata, what in ((records.everyone, "the test"), (records.levels, "each stress level")):
        stop = np.full(len(end), end.max())
        for rows in strata:
            if running[rows].any():
                stop[rows] = end[rows].max()
        if (stop == end)[running].all():
            return Scheme(stop, description=f"{what} stops at a fixed time")
    raise InputError(
        "The data contradict --censoring time, under which the survivors of the test, or of each "
        "stress level, would all have come off together, with no failure later. For units that "
        "ran for different times, give --censoring random."
    )


def _schedule(declared: Censoring, law: Law) -> Floats:
    return np.array([-np.inf, *law.clock(np.array(declared.inspections)), np.inf])


def _nearest(schedule: Floats, seen: Floats, law: Law) -> tuple[Ints, Mask]:
    """For each time seen, the first inspection that is not before it, and whether it is that."""
    times, ages = law.time(schedule), law.time(seen)
    place = np.searchsorted(times, ages * (1 - SAME * np.sign(ages)))
    return place, np.isclose(times[place], ages, rtol=SAME, atol=0)


def _require_schedule(records: Records, schedule: Floats, law: Law) -> None:
    (start, from_one), (end, at_one) = (_nearest(schedule, each, law) for each in records[:2])
    entered = False if records.entry is None else records.lower == records.entry
    follows = (from_one | entered) & at_one & (end == start + from_one)
    if (odd := np.flatnonzero(records.failed & ~follows)).size:
        low, high = (float(law.time(each[odd[0]])) for each in records[:2])
        when = f"at exactly {high:g}" if low == high else f"between {low:g} and {high:g}"
        raise InputError(
            f"The data contradict --censoring inspections: a unit failed {when}, and not between "
            "one of those inspections and the next."
        )
