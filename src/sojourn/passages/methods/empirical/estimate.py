"""The share of observed passages that outlast a time.

With censored paths it is Kaplan and Meier's estimate, and Aalen and Johansen's where a path can
end elsewhere.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.inference.risk_sets import RiskSets
from sojourn.passages.data.paths import CENSORED, Paths
from sojourn.passages.methods.limits import Limits, binomial_limits
from sojourn.passages.numerics.functionals import Mean
from sojourn.passages.numerics.kernel import Kernel


class Empirical:
    """The step curve of one sample, from its `passages()`."""

    def __init__(self, passages: Paths) -> None:
        self.passages = passages
        self.times, paths = np.unique(np.r_[0.0, passages.duration]), len(passages.duration)
        done, arriving = passages.target != CENSORED, passages.graph.is_goal(passages.target)
        risk = RiskSets(passages.duration, done, times=self.times)
        arrived, censored, ended = map(risk.leaving, (arriving, ~done, done))
        at_risk, before = np.maximum(risk.at_risk, 1), risk.surviving_before
        reached, lost = risk.incidence(arriving), risk.incidence(done & ~arriving)
        self.survival = np.where(reached > 0, risk.surviving + lost, 1.0)
        # The delta method's sum over earlier steps, expanded so that running sums give it.
        spread = ended / (at_risk * np.maximum(at_risk - ended, 1))
        shared = before * arrived / at_risk**2
        own = shared * before * (1 - arrived / at_risk)
        self.variance = np.maximum(
            reached**2 * np.cumsum(spread)
            - 2 * reached * np.cumsum(spread * reached + shared)
            + np.cumsum(spread * reached**2 + 2 * shared * reached + own),
            0,
        )
        self.followed = paths - np.cumsum(censored)
        self.horizon = float(self.times[-1]) if censored[-1] or not paths else np.inf
        self._censored = censored

    def at(self, times: Floats) -> Floats:
        """The estimate, its standard error and its effective number of paths: (3, times)."""
        step = np.searchsorted(self.times, times, side="right") - 1
        share, variance = self.survival[step], self.variance[step]
        followed = self.followed[step] + self._censored[step] * (self.times[step] == times)
        inside = (share > 0) & (share < 1)
        trials = np.where(inside, share * (1 - share) / np.where(inside, variance, 1), followed)
        found = np.stack([share, np.sqrt(variance) * inside, trials])
        return np.where(times <= self.horizon, found, np.nan)

    def quantiles(self, shares: Floats, interval: str, level: float) -> Limits:
        """Where the curve, and each of its limits, first falls to 1 - share."""
        curves = limits(self.at(self.times), interval, level)
        ends = np.r_[self.times, np.nan]
        first = [
            ends[
                np.searchsorted(
                    np.fmax.accumulate(np.nan_to_num(-curve, nan=-1)), shares - 1 - 1e-12
                )
            ]
            for curve in (curves.estimate, curves.lower, curves.upper)
        ]
        return Limits(first[0], np.full(len(shares), np.nan), *first[1:])

    def mean(self) -> tuple[Floats, Floats]:
        """The area under the curve up to its last step, and its standard error."""
        kernel = Kernel(self.passages)
        saved = (self.times[-1] - kernel.atoms.duration) * kernel.atoms.counted

        def area(mass: Floats) -> tuple[Floats, Floats]:
            return self.times[-1] - saved[None] @ mass, -saved[:, None, None]

        value, se = kernel.measure(Mean(kernel.atoms) if self.survival[-1] == 0 else area)
        return value[0], se[0]


def shares(paths: Paths, times: Floats) -> Floats:
    """`Empirical.at` for a batch: (3, samples, times)."""
    return np.stack([Empirical(each).at(times) for each in paths.passages().split()], axis=1)


def limits(found: Floats, interval: str, level: float) -> Limits:
    """Limits by `binomial` or `normal`, or `none`."""
    share, se, trials = found
    margin = Request(level=level).deviate * se
    if interval == "none":
        return Limits.bare(share)
    if interval == "normal":
        return Limits(share, se, np.maximum(share - margin, 0), np.minimum(share + margin, 1))
    return Limits(share, se, *binomial_limits(share, trials, level))
