"""The observed curve on the file's own clock, where subjects come under observation late.

It is Aalen and Johansen's, from the start at the time of --since, with the goals absorbing.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.multistate.numerics.aalen_johansen import AalenJohansen, Stays
from sojourn.passages.data.paths import CENSORED, Paths, tidy
from sojourn.passages.methods.empirical.estimate import Empirical


class LateEmpirical(Empirical):
    def __init__(self, paths: Paths, begin: Floats) -> None:
        """`begin` is the time at which each stay is first seen."""
        self.passages, size = paths, len(paths.graph.labels)
        end = tidy(begin + paths.duration, float((begin + paths.duration).max()))
        following = np.where(paths.target == CENSORED, paths.origin, paths.target)
        estimator = AalenJohansen(
            Stays(tidy(begin, float(end.max())), end, paths.origin, following), size
        )
        self.times = np.union1d(np.r_[0.0, end.max()], estimator.times)
        waiting = np.r_[~paths.graph.is_goal(np.arange(size)), False] * 1.0

        # One more entry gathers the area under the curve, so that it has a variance too.
        shares, covariance = np.eye(size + 1)[0], np.zeros((size + 1, size + 1))
        found, step, jumps = [(1.0, 0.0)], np.eye(size + 1), estimator.steps()
        for width in np.diff(self.times):
            jump, at_risk = next(jumps, (np.eye(size), np.ones(size)))
            step[:size, :size], step[:size, size] = jump, width * waiting[:size]
            weight = shares[:size] ** 2 / at_risk
            shares, covariance = shares @ step, step.T @ covariance @ step
            covariance[:size, :size] += np.diag(weight @ jump) - (jump.T * weight) @ jump
            found.append((shares @ waiting, waiting @ covariance @ waiting))
        self.survival, self.variance = np.clip(np.transpose(found), 0.0, 1.0)
        self.survival[self.survival > 1 - 1e-12] = 1.0
        self._area = shares[size], np.sqrt(max(covariance[size, size], 0.0))
        entered = np.searchsorted(np.sort(begin), self.times, "right")
        self.followed = np.maximum(entered - np.searchsorted(np.sort(end), self.times), 1.0)
        self.followed[0] = self.followed[1]  # those among whom the first move was looked for
        self.horizon = float(self.times[-1]) if shares[: paths.graph.live].any() else np.inf
        self._censored = np.zeros(len(self.times))

    def mean(self) -> tuple[Floats, Floats]:
        return np.array(self._area[:1]), np.array(self._area[1:])
