"""The share of subjects in each state, observed and expected, by time since their first row."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.numerics.aalen_johansen import AalenJohansen, Stays
from sojourn.numerics.matrix_exponential import transition
from sojourn.numerics.segments import Runs, by_position

_MATRICES_AT_ONCE = 1_000_000


class Prevalence:
    """Times are in the user's unit. `rates` are (patterns, moves), in that unit too."""

    def __init__(self, records: Observations, rates: Floats) -> None:
        self.records, self._rates = records, rates
        self._subjects = subjects = Runs.of(records.subject)
        time, rows = records.time, records.rows
        origin = subjects.spread(time[rows[subjects.starts]])
        self._begin, self._end = _tidy(time[rows] - origin), _tidy(time[rows + 1] - origin)
        self._last = subjects.starts + subjects.lengths - 1
        self.initial = records.steps.start[subjects.starts]
        self.longest = float(self._end.max())

    def round_times(self) -> Floats:
        """About five round times, within which most follow-up ends."""
        reach = float(np.quantile(self._end[self._last], 0.95))
        power = 10.0 ** math.floor(math.log10(reach / 4))
        step = max(each * power for each in (1, 2, 5) if each * power <= reach / 4 * (1 + 1e-9))
        return _tidy(step * np.arange(1, int(reach / step * (1 + 1e-9)) + 1))

    def followed(self, times: Floats) -> Ints:
        """How many subjects are still under observation, and not absorbed before then."""
        return len(self._last) - np.searchsorted(np.sort(self._end[self._last]), times)

    def covers(self, times: Floats) -> np.ndarray:
        """Whether the data speak of each time: past the last row, only if it is an absorption."""
        ends = self.records.steps.end[self._end == self.longest]
        return (times <= self.longest) | self.records.graph.final[ends].all()

    @cached_property
    def estimator(self) -> AalenJohansen:
        """A change between two visits is put midway; a set leaves the last known state in place."""
        steps, size = self.records.steps, self.records.graph.size
        index = np.arange(len(steps.start))
        start = steps.start[np.maximum.accumulate(np.where(steps.start < size, index, 0))]
        end = np.where(steps.end < size, steps.end, start)
        change = np.where(steps.entry | (start == end), self._end, (self._begin + self._end) / 2)
        rest = change < self._end
        before = (self._begin, change, start, end)
        after = (change[rest], self._end[rest], end[rest], end[rest])
        return AalenJohansen(
            Stays._make(map(np.concatenate, zip(before, after, strict=True))), size
        )

    def observed(self, times: Floats) -> Floats:
        """(times, states), for increasing times."""
        initial = np.bincount(self.initial, minlength=self.records.graph.size) / len(self.initial)
        shares = initial @ self.estimator.probabilities(times)
        return np.where(self.covers(times)[:, None], shares, np.nan)

    def expected(self, times: Floats) -> Floats:
        """The mean over subjects, each from its first state under its own covariates."""
        begin, end, pattern, shares, weight = self._spells
        means = []
        for time in times:
            now = (begin <= time) & (time < end)
            onward = self._advance(shares[now], pattern[now], time - begin[now])
            means.append(weight[now] @ onward / len(self.initial))
        return np.array(means)

    @cached_property
    def _spells(self) -> tuple[Floats, Floats, Ints, Floats, Floats]:
        """Stretches of constant covariates: their ends and pattern, the chance of each state as
        they begin, and how many subjects they stand for. A subject's last one has no end."""
        records, size = self.records, self.records.graph.size
        first = Runs.of(records.subject, records.steps.pattern).starts
        subject, pattern = records.subject[first], records.steps.pattern[first]
        if len(first) == len(self.initial):
            kinds, weight = np.unique(pattern * size + self.initial, return_counts=True)
            zeros = np.zeros(len(kinds))
            return zeros, zeros + np.inf, kinds // size, np.eye(size)[kinds % size], 1.0 * weight
        begin, shares = self._begin[first], np.eye(size)[self.initial[subject]]
        end = np.r_[np.where(np.diff(subject) == 0, begin[1:], np.inf), np.inf]
        for now in by_position(Runs.of(subject))[1:]:
            past = now - 1
            shares[now] = self._advance(shares[past], pattern[past], begin[now] - begin[past])
        return begin, end, pattern, shares, np.ones(len(first))

    def _advance(self, shares: Floats, pattern: Ints, lengths: Floats) -> Floats:
        graph = self.records.graph
        result, at_once = np.empty(shares.shape), 1 + _MATRICES_AT_ONCE // graph.size**2
        for first in range(0, len(shares), at_once):
            part = slice(first, first + at_once)
            with np.errstate(over="ignore", invalid="ignore"):
                matrices = graph.generator(self._rates[pattern[part]] * lengths[part, None])
            result[part] = np.einsum("ni,nij->nj", shares[part], transition(matrices))
        return result


def _tidy(times: Floats) -> Floats:
    """To twelve digits of the largest, so that times that differ only by rounding tie."""
    decimals = 11 - math.floor(math.log10(times.max() or 1.0))
    return np.round(times, decimals) if decimals < 300 else times
