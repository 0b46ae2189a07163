"""The likelihood of a threshold, which may grow without bound as it nears the first failure.

The guard multiplies it by (t1 - threshold) / (t2 - threshold) for each failure at the first time
t1, where t2 is the next (after Hall and Wang, 2005), scaled to be 1 at a threshold of 0.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation, Maximum, Status
from sojourn.inference.newton import maximize, search
from sojourn.laws.record import END, THRESHOLD
from sojourn.life.model.general_batch import GeneralModel

CLEAR_FALL = 2.5  # in log-likelihood, which puts the 95% limits on the slopes of the peak
NEARER = np.array([0.2, 0.02, 0.002])  # shares of the gap to the first failure
PROBES = 4.0 ** -np.arange(6)  # and those at which to look for a fall


class ThresholdModel(GeneralModel):
    @cached_property
    def _earliest(self) -> tuple[Floats, Floats, Floats]:
        """The first two times of failure, on the clock; and the timed failures at the first."""
        first = (upper := self.failed_by).min(axis=1)
        at_first = upper == first[:, None]
        timed = (at_first & (self.lower == upper)) * (1.0 if self.count is None else self.count)
        return first, np.where(at_first, np.inf, upper).min(axis=1), timed.sum(axis=1)

    @cached_property
    def _place(self) -> tuple[int, float]:
        """The threshold's place in theta, and what is added to give its log."""
        own, index = self.description, self.description.law.names.index(THRESHOLD)
        return own.spans[index + 1].start, own.predictors[index].offset

    def add_penalty(self, total: Evaluation, theta: Floats, sets: Ints) -> None:
        if not self.description.guarded:
            return
        (first, second, tied), (place, offset) = (e[sets] for e in self._earliest), self._place
        within = np.maximum(theta[:, place], -END)
        for time, power in ((first, tied), (second, -tied)):
            share = np.exp(within + offset - time)
            odds = np.where(within == theta[:, place], share / (1 - share), 0.0)
            total.loglik[:] += power * np.log1p(-share)
            total.score[:, place] -= power * odds
            total.information[:, place, place] += power * odds * (1 + odds)

    def best_peak(self) -> tuple[GeneralModel, Maximum]:
        """By the plain likelihood, if that has a peak which stands clear of the first failure."""
        model, found = super().best_peak()
        if not (self.description.guarded and self.has_estimate(found)[0]):
            return model, found
        plain = self.under(replace(model.description, guarded=False))
        if not self._earliest[2][0]:  # no failure at the first time is timed
            return plain, found
        if plain._only_rises(found.theta):
            return model, found
        peak = maximize(plain, found.theta)
        if not plain.has_estimate(peak)[0]:
            return model, found
        nearer = plain._profile(peak.theta, NEARER)
        fallen = (nearer.status != Status.FAILED) & (peak.loglik[0] - nearer.loglik > CLEAR_FALL)
        return (plain, peak) if fallen.any() else (model, found)

    def _only_rises(self, theta: Floats) -> bool:
        """The profile, from here to the first failure. A search would creep up it for long."""
        profile = self._profile(theta, PROBES)
        converged = (profile.status == Status.CONVERGED).all()
        return bool(converged and (np.diff(profile.loglik) > 0).all())

    def _profile(self, theta: Floats, shares: Floats) -> Maximum:
        """The best fits that leave these shares of theta's gap to the first failure."""
        first, (place, offset) = self._earliest[0], self._place
        gap = -np.expm1(theta[0, place] + offset - first[0])
        threshold = self.description.own_parameters()[THRESHOLD]
        starts = np.repeat(theta, len(shares), axis=0)
        return search(self, starts, threshold, first + np.log1p(-gap * shares))
