"""Whether the exponential tail has set in, judged by the solved curve whose tail it should be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.intervals import Request
from sojourn.passages.methods.limits import binomial_limits
from sojourn.passages.methods.semi_markov.estimate import SemiMarkov

# Fixed, so that `--level` changes limits and never which estimates there are.
LEVEL = 0.95
HARMLESS = 0.01  # a gap in the chance that is too small to matter, in however large a sample
_POINTS = 512


@dataclass(frozen=True)
class Exponential:
    """The curve min(1, c exp(-kappa t))."""

    log_size: float
    kappa: float

    def __call__(self, times: Floats) -> Floats:
        return np.exp(np.minimum(self.log_size - self.kappa * times, 0))

    def time_of(self, level: float) -> float:
        return max(self.log_size - float(np.log(level)), 0.0) / self.kappa


class Onset:
    """From `time` on, the tail stays within binomial limits about the solved curve."""

    def __init__(self, sample: SemiMarkov, tail: Exponential) -> None:
        self._sample, self._tail = sample, tail
        # Once both curves are under the harmless gap, they cannot part by more.
        reach = np.fmax(tail.time_of(HARMLESS), sample.lowest.time_of(HARMLESS))
        step = reach / _POINTS
        times = step * (np.arange(_POINTS) + 0.5)
        least, most = sample.lowest.along(times), sample.curve.along(times)
        value, trials = tail(times), sample.followed(times)
        gap = value - np.clip(value, least, most)
        lower = binomial_limits(least, trials, LEVEL)[0]
        upper = binomial_limits(most, trials, LEVEL)[1]
        refuted = ((value < lower) | (value > upper)) & (np.abs(gap) > HARMLESS)
        self.time = float(times[refuted].max(initial=-step) + step)

        mean, square = step * least.sum(), 2 * step * (times @ least)
        error = np.sqrt(max(square - mean**2, 0.0) / max(trials[0], 1))
        allowed = max(Request(level=LEVEL).deviate * error, HARMLESS * mean)
        self.spoils_mean = bool(self.time > 0 and abs(step * gap.sum()) > allowed)

    def doubtful(self, times: Floats) -> Mask:
        """Where the tail is over a standard error off, which already costs its limits coverage."""
        solved = self._sample.curve.at(times, _POINTS)
        noise = np.sqrt(solved * (1 - solved) / self._sample.paths.subjects)
        allowed = noise + self._sample.undetermined(times) + HARMLESS
        return np.abs(self._tail(times) - solved) > allowed
