"""Kim's five interval procedures and `semi-markov`, on a batch of samples.

Each does its resampling once, and returns a function from a level to limits (samples, times).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.chunks import chunk_sizes
from sojourn.passages.data.paths import Paths
from sojourn.passages.methods import markov
from sojourn.passages.methods.empirical import estimate as empirical
from sojourn.passages.methods.limits import Limits, log_limits
from sojourn.passages.methods.renewal import statistics as renewal
from sojourn.passages.methods.renewal.tail import Tail, chunks
from sojourn.passages.methods.semi_markov.estimate import Estimates, SemiMarkov, studentise
from sojourn.passages.numerics.kernel import resample

AtLevel = Callable[[float], Limits]

KIM_FLOOR = 1e-4  # what Kim puts for a binomial or normal limit of 0, before taking its log


def binomial(paths: Paths, times: Floats) -> AtLevel:
    return partial(empirical.limits, empirical.shares(paths, times), "binomial")


def normal(paths: Paths, times: Floats) -> AtLevel:
    return partial(empirical.limits, empirical.shares(paths, times), "normal")


def mle(paths: Paths, times: Floats) -> AtLevel:
    return partial(log_limits, *markov.delta(paths, times), most=1.0)


def jackknife(paths: Paths, times: Floats, groups: int | None = None) -> AtLevel:
    groups = groups or renewal.default_groups(paths.subjects)
    return _renewal(paths, times, "jackknife", groups, lambda tail: tail.jackknife(groups))


def bootstrap(
    paths: Paths, times: Floats, rng: np.random.Generator, replications: int = 100
) -> AtLevel:
    def refit(tail: Tail) -> Floats:
        return np.dstack(
            [tail.bootstrap(n, rng) for n in chunk_sizes(replications, tail.chunk_size)]
        )

    return _renewal(paths, times, "bootstrap", replications, refit)


def semi_markov(
    paths: Paths, times: Floats, rng: np.random.Generator, replications: int = 199
) -> AtLevel:
    """With no replications, the limits are Wald's."""
    found, sizes = [], []
    for sample in map(SemiMarkov, paths.split()):
        found.append(sample.survival(times, tolerance=None))
        if replications:
            pivots, chunk = sample.pivots(found[-1]), sample.chunk_size(len(times))
            weights = (
                resample(paths.subjects, size, rng) for size in chunk_sizes(replications, chunk)
            )
            sizes.append(np.hstack([studentise(pivots, len(times), each) for each in weights]))
    return partial(Estimates.stack(found).limits, np.stack(sizes) if replications else None)


def _renewal(
    paths: Paths, times: Floats, interval: str, count: int, refit: Callable[[Tail], Floats]
) -> AtLevel:
    pairs = [(tail.fit, refit(tail)) for tail in map(Tail, chunks(paths, count))]
    fits, refits = (np.hstack(each) for each in zip(*pairs, strict=True))
    limits = renewal.Refits(interval, fits, refits).limits
    return partial(limits, renewal.log_survival(times), most=1.0)
