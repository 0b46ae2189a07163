"""How time enters the model: where predictions start, breaks, and covariates that advance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, suggest
from sojourn.multistate.data.covariates import Covariates, Setting
from sojourn.multistate.data.observations import Observations
from sojourn.reading.arguments import items, number
from sojourn.reading.words import matches

_STEPS_IN_FOLLOW_UP = (2, 100)  # between which a step of one unit of the covariate will do
_FOLLOW_UPS = 50  # how far a covariate is advanced, in lengths of the longest follow-up
_MOST_STEPS = 2000


@dataclass(frozen=True, eq=False)
class Course:
    """Times are on the file's clock."""

    since: float | None
    origin: float  # of the predictions
    breaks: Floats
    growth: dict[str, float]  # of each covariate that advances, in a unit of time
    step: float  # between its advances
    steps: int

    @property
    def changes(self) -> bool:
        return bool(self.growth) or bool((self.breaks > self.origin).any())

    @property
    def period(self) -> int:
        """The one in which predictions start."""
        return int(np.searchsorted(self.breaks, self.origin, "right"))

    def pieces(self, covariates: Covariates, setting: Setting) -> tuple[Floats, Floats]:
        """The times from the origin at which the rates change, and the terms' rows from each."""
        advances = self.step * np.arange(self.steps)
        later = self.breaks[self.breaks > self.origin] - self.origin
        starts = np.union1d(advances, later)
        elapsed = advances[np.searchsorted(advances, starts, "right") - 1]
        raw = [
            design.rows(
                {name: value + self.growth.get(name, 0) * elapsed for name, value in values.items()}
            )[0]
            if (values := point.values)
            else np.zeros((len(starts), 0))
            for design, point in zip(covariates.designs, setting.points, strict=True)
        ]
        period = self.period + np.searchsorted(later, starts, "right")
        rows = covariates.scaled(np.hstack(raw), period)
        defined = np.logical_and.accumulate(np.isfinite(rows).all(axis=1))
        return starts[defined], rows[defined]


def read_breaks(records: Observations, breaks: object) -> Floats:
    clock, written = records.histories.clock, items(breaks)
    if not written:
        return np.zeros(0)
    limits.BREAKS.check(len(written), "--breaks")
    times = np.unique([records.histories.moment(each, "--breaks") for each in written])
    low, high = records.time[records.rows].min(), records.time[records.rows + 1].max()
    if (outside := times[(times <= low) | (times >= high)]).size:
        raise InputError(
            f"--breaks has {clock.spelled(outside[0])}, but the data run from "
            f"{clock.spelled(low)} to {clock.spelled(high)}. Give times between those."
        )
    return times


def read_course(
    records: Observations, covariates: Covariates, since: object, breaks: Floats, advance: object
) -> Course:
    start = None if since is None else records.histories.moment(since, "--since")
    origin = float(records.time[records.rows].min()) if start is None else start
    growth = dict(_growth(records, covariates, each) for each in _advanced(advance))
    if not growth:
        return Course(start, origin, breaks, growth, 1.0, 1)
    longest = float(np.bincount(records.subject, records.steps.length).max()) * records.time_scale
    step = 1 / abs(next(iter(growth.values())))
    fewest, most = _STEPS_IN_FOLLOW_UP
    if not fewest <= longest / step <= most:
        usual = float(np.median(records.steps.length)) * records.time_scale
        step = float(f"{np.clip(usual, longest / most, longest / 10):.2g}")
    steps = min(int(_FOLLOW_UPS * longest / step), _MOST_STEPS)
    return Course(start, origin, breaks, growth, step, steps)


def moving_with_time(records: Observations, covariates: Covariates) -> dict[str, float]:
    """The covariates that keep pace with time within subjects, and how fast they grow."""
    later: Ints = np.flatnonzero(~records.opens)
    if len(later) < 2:
        return {}
    elapsed = records.steps.length[later - 1] * records.time_scale
    found = {}
    for design in covariates.designs:
        for name, values in design.numbers.items():
            change = values[later] - values[later - 1]
            if len(np.unique(values[:10_000])) <= 2 or np.count_nonzero(change) < len(later) / 20:
                continue
            if abs(np.sign(change).sum()) >= 0.95 * np.count_nonzero(change):
                found[name] = _tidy_pace(change.sum() / elapsed.sum())
    return found


def _tidy_pace(pace: float) -> float:
    """Ages in whole years grow only roughly as fast as time does."""
    for usual in (1, 12, 1 / 12, 365.25, 1 / 365.25, 7, 1 / 7, 7 / 365.25, 12 / 365.25):
        if abs(abs(pace) / usual - 1) < 0.05:
            return float(np.copysign(usual, pace))
    return float(f"{pace:.4g}")


def _advanced(advance: object) -> list[tuple[str, object]]:
    if isinstance(advance, Mapping):
        return list(advance.items())
    parts = (str(each).partition("=") for each in items(advance))
    return [(name.strip(), pace if given else None) for name, given, pace in parts]


def _growth(
    records: Observations, covariates: Covariates, wanted: tuple[str, object]
) -> tuple[str, float]:
    name, pace = wanted
    numbers = tuple(dict.fromkeys(each for design in covariates.designs for each in design.numbers))
    if not (found := matches(name, numbers)):
        advice = suggest(name, numbers) if numbers else "Put it in --formula."
        raise InputError(f"--advance names '{name}', which is no number in the formula. {advice}")
    name = numbers[found[0]]
    if pace is not None:
        if (growth := number(pace, f"--advance {name}")) == 0:
            raise InputError(f"--advance {name}=0 would hold it still. Leave it out.")
        return name, growth
    seen = moving_with_time(records, covariates).get(name)
    if seen is None and records.histories.clock.dated:
        raise InputError(
            f"The data do not show how fast '{name}' grows. Give its growth in one unit of time, "
            f"as in --advance {name}=1."
        )
    return name, seen or 1.0
