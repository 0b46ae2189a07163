"""The renewal equation solved with the nonparametric kernel, and its studentised bootstrap.

Limits are symmetric on the logit scale (the log scale for a mean). Their half-width is the
standard error times a quantile of the replicates' |error / standard error|.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.intervals import Request
from sojourn.numerics.scales import LOGIT
from sojourn.passages.data.paths import CENSORED, Paths
from sojourn.passages.methods.limits import (
    Limits,
    binomial_limits,
    percentiles,
)
from sojourn.passages.numerics.curve import Curve
from sojourn.passages.numerics.functionals import Survival
from sojourn.passages.numerics.kernel import Functional, Kernel
from sojourn.passages.numerics.solver import RESOLUTION, Atoms, Grid, bands

TOLERANCE = 1e-4  # the discretisation error aimed at
NEGLIGIBLE = 1e-3  # an estimate that the data leave open by more is not given
_CHUNK_NUMBERS = 2**19  # in the largest array of a chunk of replicates


class SemiMarkov:
    """One sample. `curve` takes a stay that outlasts the data never to end."""

    def __init__(self, paths: Paths) -> None:
        self.paths, self.kernel = paths, Kernel(paths)
        self.curve = Curve(self.kernel.atoms, self.kernel.mass)

    @cached_property
    def lowest(self) -> Curve:
        """The curve if a stay that outlasts the data ends there and then, at the goal."""
        if np.isinf(self.kernel.horizon):
            return self.curve
        atoms, unseen = self.kernel.atoms, self.kernel.unseen
        columns = (
            np.r_[getattr(atoms, name), getattr(unseen, name)]
            for name in ("origin", "target", "duration")
        )
        return Curve(Atoms(atoms.graph, *columns), np.r_[self.kernel.mass, self.kernel.unseen_mass])

    def undetermined(self, times: Floats) -> Floats:
        """How much lower the curve may be, for want of longer stays."""
        gap, late = np.zeros(len(times)), times > self.kernel.horizon
        if late.any():
            gap[late] = self.curve.at(times[late]) - self.lowest.at(times[late])
        return np.where(gap > RESOLUTION, gap, 0.0)

    def followed(self, times: Floats) -> Floats:
        """How many subjects enter the start and are not censored within each time of it."""
        return len(self._censored_at) - 1.0 * np.searchsorted(self._censored_at, times)

    @cached_property
    def _censored_at(self) -> Floats:
        """For each subject who enters the start, in order; infinite if the path is whole."""
        passages = replace(self.paths, opens=self.paths.first_entries).passages()
        return np.sort(np.where(passages.target == CENSORED, passages.duration, np.inf))

    def survival(
        self, times: Floats, tolerance: float | None = TOLERANCE, errors: bool = True
    ) -> Estimates:
        """Without a tolerance the grid has 512 points, which serves a simulation study."""
        value, se, error = np.ones(len(times)), np.zeros(len(times)), 0.0
        for band in bands(times):
            if tolerance is None:
                grid = self.curve.grid(times[band].max(), 512)
                survival, bound = Survival(self.kernel.atoms, grid, times[band]), np.nan
            else:
                survival, bound = self.curve.refined(times[band], tolerance)
            if errors:
                value[band], se[band] = (each[:, 0] for each in self.kernel.measure(survival))
            else:
                value[band], se[band] = survival.value(self.kernel.mass), np.nan
            error = float(np.maximum(error, bound))
        return Estimates(times, value, se, self.undetermined(times), self.followed(times), error)

    def pivots(self, found: Estimates) -> list[Pivot]:
        """A pivot for each band, on the first grid within a tenth of a standard error."""
        pivots = []
        for band in bands(found.times):
            times, se = found.times[band], found.se[band]
            for points in (64, 128, 256, 512, 1024, 2048):
                grid = self.curve.grid(times.max(), 2 * points)
                grid = grid if grid.exact else Grid.over(times.max(), points)
                survival = Survival(self.kernel.atoms, grid, times)
                value = survival.value(self.kernel.mass)
                if (np.abs(value - found.value[band]) <= 0.1 * se + 1e-3).all():
                    break
            pivots.append(Pivot(self.kernel, survival, found.value[band], se, value, band))
        return pivots

    def chunk_size(self, values: int) -> int:
        width = max(len(self.kernel.count), self.paths.subjects) * values
        return int(np.clip(_CHUNK_NUMBERS // max(width, 512 * len(self.curve.atoms.edges)), 2, 256))


@dataclass(frozen=True, eq=False)
class Pivot:
    """The studentised error of a functional in resamples."""

    kernel: Kernel
    functional: Functional
    value: Floats  # in the sample itself
    se: Floats
    centre: Floats  # the functional's own value there, which may be on a coarser grid
    places: Ints  # of its values, among all that are resampled together

    def __call__(self, weights: Floats) -> Floats:
        value, se = self.kernel.measure(self.functional, weights)
        centre, share = self.centre[:, None], self.value[:, None]
        with np.errstate(all="ignore"):
            if not isinstance(self.functional, Survival):
                return np.log(value / centre) * value / se
            # A replicate at 0 or 1 has no error to divide by: it gets half an event, out of
            # the number of trials that the sample is worth.
            trials = share * (1 - share) / self.se[:, None] ** 2
            at_end = (value == 0) | (value == 1)
            value = np.where(at_end, (value * trials + 0.5) / (trials + 1), value)
            se = np.where(at_end, np.sqrt(value * (1 - value) / trials), se)
            return (LOGIT.working(value) - LOGIT.working(centre)) * value * (1 - value) / se


def studentise(pivots: list[Pivot], values: int, weights: Floats) -> Floats:
    """The pivots' sizes in each resample: (values, resamples)."""
    found = np.full((values, weights.shape[1]), np.nan)
    for pivot in pivots:
        found[pivot.places] = np.abs(pivot(weights))
    return found


def critical(sizes: Floats | None, level: float) -> Floats | float:
    """Standard errors to a limit. Resamples of a few events understate it, hence the floor."""
    normal = Request(level=level).deviate
    if sizes is None:
        return normal
    count = sizes.shape[-1]
    share = min((level * (count + 1) - 1) / max(count - 1, 1), 1.0)  # rank level x (count + 1)
    return np.fmax(percentiles(sizes, [max(share, 0.0)])[0], normal)


@dataclass(frozen=True)
class Estimates:
    times: Floats
    value: Floats  # (..., times), as are the next three
    se: Floats
    undetermined: Floats
    followed: Floats
    error: float  # a bound on the discretisation error

    @classmethod
    def stack(cls, each: list[Estimates]) -> Estimates:
        names = ("value", "se", "undetermined", "followed")
        value, se, gap, followed = (np.stack([getattr(one, n) for one in each]) for n in names)
        return cls(each[0].times, value, se, gap, followed, max(one.error for one in each))

    @property
    def estimate(self) -> Floats:
        return np.where(self.undetermined <= NEGLIGIBLE, self.value, np.nan)

    @property
    def flat(self) -> Mask:
        """Where resampling cannot move the estimate, so that the limits are binomial."""
        return (self.value == 0) | (self.value == 1) | (self.se < RESOLUTION)

    def ends(self, errors: Floats | float, level: float) -> tuple[Floats, Floats]:
        """The lower and upper limit. Past the data, they span all that is possible.

        The logit scale explodes near 0 and 1, so neither goes past the binomial limit that the
        subjects' whole passages would give by themselves.
        """
        value, none = self.value, self.followed == 0
        with np.errstate(all="ignore"):
            least, most = binomial_limits(value, self.followed, level)
            margin = np.where(self.flat, np.nan, errors * self.se / (value * (1 - value)))
            lower, upper = (LOGIT.report(LOGIT.working(value) + sign * margin) for sign in (-1, 1))
        lower = np.fmax(lower, np.where(none, 0, least)) - self.undetermined
        return np.maximum(lower, 0), np.fmin(upper, np.where(none, 1, most))

    def limits(self, sizes: Floats | None, level: float) -> Limits:
        """Wald's limits if there are no `sizes`."""
        se = np.where(np.isnan(self.estimate), np.nan, np.where(self.flat, 0.0, self.se))
        return Limits(self.estimate, se, *self.ends(critical(sizes, level), level))
