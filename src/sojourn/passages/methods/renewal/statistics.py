"""What is read from the exponential tail, with Kim's jackknife and bootstrap limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.passages.methods.limits import Limits, percentiles

# From log c and kappa, each (samples, refits), to logarithms (samples, values, refits).
Statistic = Callable[[Floats, Floats], Floats]


def default_groups(subjects: int) -> int:
    """Kim's choice: a group for each of 20 subjects, and 10 groups of 50."""
    return subjects if subjects <= 20 else 10


def log_survival(times: Floats) -> Statistic:
    return lambda size, kappa: size[..., None, :] - kappa[..., None, :] * times[:, None]


def log_quantiles(shares: Floats) -> Statistic:
    def statistic(size: Floats, kappa: Floats) -> Floats:
        drop = size[..., None, :] - np.log1p(-shares)[:, None]
        return np.log(np.maximum(drop, 0) / kappa[..., None, :])

    return statistic


def log_mean(size: Floats, kappa: Floats) -> Floats:
    """Of the area under the tail, once that is cut off at 1."""
    return (np.minimum(size, 0) + np.log1p(np.maximum(size, 0)) - np.log(kappa))[..., None, :]


@dataclass(frozen=True)
class Refits:
    """The fits (2, samples, 1) of a batch, and their refits (2, samples, refits)."""

    interval: str  # jackknife, bootstrap or none
    fit: Floats
    refits: Floats

    def limits(self, statistic: Statistic, level: float, most: float = np.inf) -> Limits:
        with np.errstate(all="ignore"):
            value, others = statistic(*self.fit)[..., 0], statistic(*self.refits)
            estimate = np.where(value > -np.inf, np.minimum(np.exp(value), most), np.nan)
            if self.interval == "none":
                return Limits.bare(estimate)
            rule = _jackknife if self.interval == "jackknife" else _percentile
            se, ends = rule(value, others, level)
            return Limits(estimate, estimate * se, *np.minimum(np.exp(ends), most))


def _jackknife(value: Floats, others: Floats, level: float) -> tuple[Floats, Floats]:
    from scipy.special import stdtrit

    groups = others.shape[-1]
    centre = groups * value - (groups - 1) * others.mean(axis=-1)
    se = np.sqrt((groups - 1) * others.var(axis=-1))
    margin = stdtrit(groups - 1, (1 + level) / 2) * se
    return se, np.stack([centre - margin, centre + margin])


def _percentile(value: Floats, others: Floats, level: float) -> tuple[Floats, Floats]:
    count = (~np.isnan(others)).sum(axis=-1)
    centred = others - (np.nansum(others, axis=-1) / count)[..., None]
    se = np.sqrt(np.where(np.isnan(others), 0, centred**2).sum(axis=-1) / (count - 1))
    return np.where(count > 1, se, np.nan), percentiles(others, [(1 - level) / 2, (1 + level) / 2])
