"""Observed life tables, by Winfrey's five methods and the half-year convention."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.plant.data.history import History
from sojourn.plant.data.inputs import Band


@dataclass(frozen=True)
class Observed:
    """Age intervals with exposure, in order. They need not touch."""

    age: Floats
    end: Floats
    exposed: Floats
    retired: Floats
    surviving: Floats  # at `age`
    surviving_end: Floats
    chained: bool = True  # a product of the ratios, and so blind to ages without exposure
    unexposed: float = 0.0  # reversals at those ages, which have no ratio

    @property
    def gaps(self) -> Mask:
        """The intervals that follow ages of which the table knows nothing."""
        return self.chained & (self.age > np.append(0, self.end[:-1]))

    def count_used(self, cutoff: float, max_age: float) -> int:
        """How many intervals come before the thin tail and end by `max_age`."""
        thick = np.flatnonzero(self.exposed >= cutoff * self.exposed.max())
        return min(int(thick[-1]) + 1, int(np.count_nonzero(self.end <= max_age)))


def chain(age: Floats, end: Floats, exposed: Floats, retired: Floats) -> Observed:
    """Multiply the survivor ratios of the intervals that have exposure."""
    kept = exposed > 0
    if not kept.any():
        raise NotEstimableError("no plant is exposed to retirement. Widen the bands")
    unexposed = -float(retired[~kept & (retired < 0)].sum())
    exposed, retired = exposed[kept], retired[kept]
    surviving: Floats = np.maximum(1 - retired / exposed, 0.0).cumprod()
    before = np.append(1, surviving[:-1])
    return Observed(age[kept], end[kept], exposed, retired, before, surviving, unexposed=unexposed)


@dataclass(frozen=True)
class Window:
    """The part of a history inside a placement band and an experience band."""

    vintages: Ints
    last_year: int
    interval: Ints  # year less vintage: 0 is ages 0 to 0.5, and 1 is 0.5 to 1.5
    exposed: Floats
    retired: Floats

    @classmethod
    def of(cls, history: History, placement: Band, experience: Band) -> "Window":
        rows = np.isin(history.vintages, placement.years)
        columns = np.isin(history.years, experience.years)
        vintages, cells = history.vintages[rows], np.ix_(rows, columns)
        interval = history.years[columns] - vintages[:, None]
        return cls(
            vintages, experience.last, interval, history.exposed[cells], history.retired[cells]
        )

    def by_age(self, amounts: Floats, cells: Mask | bool = True) -> Floats:
        taken = cells & (self.interval >= 0)
        return np.bincount(self.interval[taken], amounts[taken]).astype(float)

    def followed_from_new(self) -> Mask:
        """The vintages whose installation is in the window."""
        new = ((self.interval == 0) & (self.exposed > 0)).any(axis=1)
        if not new.any():
            raise NotEstimableError(
                "no vintage is on record from its installation. Start --experience earlier, "
                "or use --method annual-rate"
            )
        return new


def _half_year_table(exposed: Floats, retired: Floats) -> Observed:
    end = np.arange(len(exposed)) + 0.5
    return chain(np.maximum(end - 1, 0), end, exposed, retired)


def annual_rate(window: Window) -> Observed:
    """Retirements over exposures at each age, from every vintage that passed through it."""
    return _half_year_table(window.by_age(window.exposed), window.by_age(window.retired))


def individual_unit(window: Window) -> Observed:
    """The ages of the retired plant alone."""
    retired = window.by_age(window.retired)
    if retired.sum() <= 0:
        raise NotEstimableError("nothing was retired. Widen the bands")
    return _half_year_table(np.cumsum(retired[::-1])[::-1], retired)


def composite(window: Window) -> Observed:
    """Several vintages as one group, to the age that the youngest has reached."""
    new = window.followed_from_new()
    cells = new[:, None] & (window.interval <= window.last_year - window.vintages[new].max())
    return _half_year_table(
        window.by_age(window.exposed, cells), window.by_age(window.retired, cells)
    )


def original_group(window: Window) -> Observed:
    """One vintage, followed from its installation."""
    if len(window.vintages) > 1:
        raise InputError(
            f"--method original-group follows one vintage. Name it, as in --placement "
            f"{window.vintages[0]}, or use --method composite."
        )
    return composite(window)


def multiple_original_group(window: Window) -> Observed:
    """What is left of each vintage at the end of the last year: a point from each."""
    rows = np.flatnonzero(window.followed_from_new())[::-1]
    exposed, retired = window.exposed[rows], window.retired[rows]
    ratio = np.divide(retired, exposed, out=np.zeros_like(exposed), where=exposed > 0)
    kept = np.maximum(1 - ratio, 0)
    after = kept.prod(axis=1)
    # A vintage that was sold or moved away says nothing of the ages after it left.
    seen = (exposed[:, -1] > 0) | (after < 1e-9)
    if not seen.any():
        raise NotEstimableError("every vintage was sold or transferred. End --experience earlier")
    end = window.last_year + 0.5 - window.vintages[rows]
    installed = exposed[window.interval[rows] == 0]
    before = kept[:, :-1].prod(axis=1)
    columns = (np.maximum(end - 1, 0), end, installed, retired.sum(axis=1), before, after)
    age, end, installed, total, before, after = (column[seen] for column in columns)
    return Observed(age, end, installed, total, before, after, chained=False)


METHODS: dict[str, Callable[[Window], Observed]] = {
    "annual-rate": annual_rate,
    "individual-unit": individual_unit,
    "original-group": original_group,
    "composite": composite,
    "multiple-original-group": multiple_original_group,
}
