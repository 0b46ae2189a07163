"""Where the general model's searches start: at laws that agree with a Weibull fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import FRACTION, THRESHOLD, Law
from sojourn.laws.standard import SmallestExtreme

ERROR = SmallestExtreme()
THRESHOLDS = (0.5, 0.95)  # of the first failure's age
SPLITS = (0.1, 0.25, 0.35, 0.5, 0.65, 0.75, 0.9)  # of the failures, between two populations
MOST_BUMPS = 24  # narrow populations, each tried amid a wide one
FEW_ROWS = 400  # past this, chance clusters of failures make no peak worth seeking


class Start(NamedTuple):
    """The law inside any wrappers has the log chance `below` of failing by `clock`."""

    values: Sequence[Floats | float]  # of all the law's parameters
    clock: Floats  # at the centre of the design, less any offset
    below: Floats


@dataclass
class Sketch:
    """A batch as its Weibull fits see it, with every unit moved to the centre of the design."""

    law: Law
    location: Floats  # (batch,)
    sigma: Floats
    ends: Floats  # (batch, rows): about when each failure came, on the clock
    failures: Floats  # (batch, rows): how many each row has
    first: Floats  # the earliest upper end, unmoved
    offset: float  # the mean one

    def starts(self) -> Iterator[Start]:
        law, known = self.law, self.law.known
        centre, deviation = self._moments(self.failures)
        anchors = centre + np.outer([-0.7, 0.7], deviation)
        shares = np.exp(ERROR.below((anchors - self.location) / self.sigma).value).clip(1e-9, 0.95)
        thresholds: list[Floats | None] = [None]
        fractions: list[Floats | None] = [None]
        if law.form.threshold:
            thresholds = [share * np.exp(self.first) for share in THRESHOLDS]
        if law.form.limited:
            level = np.minimum(1.3 * shares[1], 0.9)
            fractions = [level, level**0.5, (9 + level) / 10][: 2 if law.form.mixture else 3]
        if law.form.threshold and THRESHOLD in known:
            thresholds = [np.full_like(centre, known[THRESHOLD])]
        if law.form.limited and FRACTION in known:
            fractions = [np.full_like(centre, known[FRACTION])]
        for threshold, fraction in product(thresholds, fractions):
            outer = [each for each in (threshold, fraction) if each is not None]
            times = self._since(anchors, threshold)
            own = shares if fraction is None else shares / np.maximum(fraction, shares[1] / 0.95)
            errors = ERROR.with_below(np.log(own))
            sigma = np.diff(times, axis=0)[0] / np.maximum(np.diff(errors, axis=0)[0], 0.1)
            location = times[1] - sigma * errors[1]
            if law.form.mixture:
                yield from self._mixtures(location, sigma, threshold, outer)
                continue
            for values in law.starts(sigma)[:2]:
                yield Start([*values, *outer], times[1], np.log(own[1]))

    def _mixtures(
        self, location: Floats, sigma: Floats, threshold: Floats | None, outer: list[Floats]
    ) -> Iterator[Start]:
        """Early failures against late ones; and a narrow population amid all the rest."""
        ends = self._since(self.ends.T, threshold).T
        rank, total = self._ranks, self.failures.sum(axis=1)

        def failed(clock: Floats) -> Floats:
            return np.exp(ERROR.below((clock - location) / sigma).value)

        def start(first: Sequence[Floats], second: Sequence[Floats], share: Floats) -> Start:
            (values, *_), (others, *_) = self.law.starts(first[1]), self.law.starts(second[1])
            shift = second[0] - first[0]
            added = [np.exp(shift) if self.law.positive else shift]
            added += [np.clip(others[0] / values[0], 0.07, 14.0)] if values else []
            own = [*values, *added, share.clip(1e-4, 0.97), *outer]
            return Start(own, first[0], np.full(len(share), np.log(0.5)))

        top = failed(np.where(self.failures > 0, ends, -np.inf).max(axis=1))
        for split in SPLITS:
            early = self._moments(self.failures * np.where(rank <= split, 1.0, 1e-9), ends)
            late = self._moments(self.failures * np.where(rank > split, 1.0, 1e-9), ends)
            yield start(early, late, split + 0 * top)
            yield start(early, (np.maximum(location, late[0]), sigma), split * top)
        if self.failures.min() == 0 and not outer:  # or the second population has not begun
            seen = self._moments(self.failures, ends)
            yield start(seen, (ends.max(axis=1) + 3 * seen[1], seen[1]), top)
        bumps = MOST_BUMPS if ends.shape[1] <= FEW_ROWS and not outer else 4
        for place in (np.arange(bumps) + 0.5) / bumps:
            away = np.where(self.failures > 0, np.abs(rank - place), np.inf)
            at = np.take_along_axis(ends, away.argmin(axis=1)[:, None], 1)[:, 0]
            for narrower, size in ((12.0, 0.08), (4.0, 0.3)):
                share = np.maximum(size, 2 / np.maximum(total, 4)) * top
                yield start((at, sigma / narrower), (location - sigma / 3, sigma), share)

    @cached_property
    def _ranks(self) -> Floats:
        """The share of the failures that come before each row's."""
        order = np.argsort(self.ends, axis=1)
        counts = np.take_along_axis(self.failures, order, 1)
        ranks = np.empty(counts.shape)
        np.put_along_axis(ranks, order, np.cumsum(counts, axis=1) - counts / 2, 1)
        return ranks / counts.sum(axis=1, keepdims=True)

    def _moments(self, weight: Floats, ends: Floats | None = None) -> tuple[Floats, Floats]:
        ends, total = self.ends if ends is None else ends, weight.sum(axis=1)
        mean = (weight * ends).sum(axis=1) / total
        variance = (weight * (ends - mean[:, None]) ** 2).sum(axis=1) / total
        return mean, np.maximum(np.sqrt(variance), self.sigma / 10)

    def _since(self, clock: Floats, threshold: Floats | None) -> Floats:
        if threshold is None:
            return clock
        return clock + np.log1p(-np.minimum(threshold * np.exp(-clock - self.offset), 0.97))
