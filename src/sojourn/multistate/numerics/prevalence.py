"""The share of subjects in each state, observed and expected."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.aalen_johansen import AalenJohansen, Stays
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.numerics.sightings import cut
from sojourn.numerics.matrix_exponential import transition
from sojourn.numerics.segments import Runs, by_position

_MATRICES_AT_ONCE = 1_000_000
_WIDEST_STEP = 0.05  # that one subject may cause in a share that is still worth drawing


class Followed(NamedTuple):
    """Steps with their times, in the user's unit, and in order of subject."""

    steps: Steps
    subject: Ints
    begin: Floats
    end: Floats
    weight: Floats | None
    number: Ints  # among all the steps

    def at(self, kept: Mask) -> Followed:
        others = (None if each is None else each[kept] for each in self[1:])
        return Followed._make([self.steps.at(kept), *others])


class Expectation(NamedTuple):
    """A fitted model, in the user's unit of time."""

    graph: Graph  # of its phases
    rates: Floats  # (patterns and periods, moves)
    breaks: Floats
    reading: Floats  # (phases, states): the chances with which each is recorded
    shares: Callable[[Ints], Floats] | None  # of the phases as these steps start, if any is hidden


class Prevalence:
    """Time is counted from `since`, or else from each subject's first row."""

    def __init__(
        self, graph: Graph, followed: Followed, model: Expectation, since: float | None
    ) -> None:
        self.graph, self._model, self.since = graph, model, since
        steps, index = followed.steps, np.arange(len(followed.begin))
        # A set leaves the last known state in place, and a change between visits is put midway.
        start = steps.start[np.maximum.accumulate(np.where(steps.start < graph.size, index, 0))]
        steps = steps._replace(start=start, end=np.where(steps.end < graph.size, steps.end, start))
        subjects = Runs.of(followed.subject)
        origin = subjects.spread(followed.begin[subjects.starts]) if since is None else since
        begin, end = _tidy(followed.begin - origin), _tidy(followed.end - origin)
        change = np.where(steps.entry | (start == steps.end), end, (begin + end) / 2)
        followed = followed._replace(steps=steps, begin=begin, end=end)
        self._origin = np.broadcast_to(origin, len(begin))
        if since is not None:
            kept = end > 0
            steps = steps._replace(start=np.where(change > 0, start, steps.end))
            followed = followed._replace(steps=steps, begin=np.maximum(begin, 0)).at(kept)
            change, self._origin = np.where(change > 0, change, end)[kept], self._origin[kept]
            subjects = Runs.of(followed.subject)
        self._followed, self._change = followed, change
        self._first, self._last = subjects.starts, subjects.starts + subjects.lengths - 1
        self._weight = np.ones(len(change)) if followed.weight is None else followed.weight
        self.longest = float(followed.end.max(initial=0.0))
        self.opening = float(followed.begin.min(initial=np.inf))  # when anyone is first followed
        self._cohort = self._first[followed.begin[self._first] == self.opening]

    @cached_property
    def initial(self) -> Floats:
        """The share of each state among those who are followed first."""
        state, weight = self._followed.steps.start[self._cohort], self._weight[self._cohort]
        return np.bincount(state, weight, self.graph.size) / (weight.sum() or np.nan)

    @property
    def origins(self) -> Ints:
        """The states from which the data can show a way onward."""
        if self.since is None:
            return np.flatnonzero(self.initial)
        return np.unique(self._followed.steps.start)

    def round_times(self) -> Floats:
        """About five round times, within which most follow-up ends."""
        if not len(self._last):
            return np.zeros(0)
        reach = float(np.quantile(self._followed.end[self._last], 0.95))
        power = 10.0 ** math.floor(math.log10(reach / 4))
        step = max(each * power for each in (1, 2, 5) if each * power <= reach / 4 * (1 + 1e-9))
        return _tidy(step * np.arange(1, int(reach / step * (1 + 1e-9)) + 1))

    def followed(self, times: Floats) -> Ints:
        """How many subjects are under observation, and not absorbed before then."""
        weight = self._weight[self._first]
        ends = (self._followed.begin[self._first], self._followed.end[self._last])
        entered, left = (
            np.bincount(np.searchsorted(times, each, "right"), weight, len(times) + 1).cumsum()
            for each in ends
        )
        return (entered - left)[:-1].round().astype(np.intp)

    def at_risk(self, times: Floats) -> Ints:
        """As `followed`, but at time 0 it counts those who start then."""
        return self.followed(np.maximum(times, np.finfo(float).tiny))

    def covers(self, times: Floats) -> Mask:
        """Whether the data speak of each time: past the last row, only if all were absorbed."""
        ends = self._followed.steps.end[self._last]
        return (times <= self.longest) | (len(ends) > 0 and self.graph.final[ends].all())

    @cached_property
    def estimator(self) -> AalenJohansen:
        steps, _, begin, end, weight, _ = self._followed
        rest = self._change < end
        before = (begin, self._change, steps.start, steps.end)
        after = (self._change[rest], end[rest], steps.end[rest], steps.end[rest])
        stays = Stays._make(map(np.concatenate, zip(before, after, strict=True)))
        weight = None if weight is None else np.r_[weight, weight[rest]]
        return AalenJohansen(stays, self.graph.size, weight)

    def observed(self, times: Floats) -> Floats:
        """(times, states), for increasing times."""
        shares = self.initial @ self.estimator.probabilities(times)
        return np.where(self.covers(times)[:, None], shares, np.nan)

    def observed_errors(self, times: Floats) -> Floats:
        """The standard errors of `observed`, given the states in which the subjects start."""
        return np.sqrt(self.estimator.share_variances(self.initial, times))

    def is_steady(self, times: Floats, observed: Floats) -> Mask:
        """Whether enough are followed. Those who are left stand for all who were censored, so in
        the end one subject's move throws the observed shares about."""
        alive = observed[:, ~self.graph.final[: self.graph.size]].sum(axis=1)
        widest = max(_WIDEST_STEP, 3 / self._weight[self._first].sum())
        return alive <= widest * self.at_risk(times) + 1e-9

    def expected(self, times: Floats) -> Floats:
        """The mean over the subjects of `initial`, each under its own covariates."""
        if not len(self._cohort):
            return np.full((len(times), self.graph.size), np.nan)
        begin, end, pattern, shares, weight = self._spells
        means = []
        for time in np.maximum(times, self.opening):
            now = (begin <= time) & (time < end)
            onward = self._advance(shares[now], pattern[now], time - begin[now])
            means.append(weight[now] @ onward / weight[now].sum())
        return np.array(means) @ self._model.reading

    @cached_property
    def _spells(self) -> tuple[Floats, Floats, Ints, Floats, Floats]:
        """Stretches of constant rates: their ends and pattern, the chance of each phase as they
        begin, and how many subjects they stand for. A subject's last one has no end."""
        followed, model, size = self._followed, self._model, self._model.graph.size
        first = Runs.of(followed.subject, followed.steps.pattern).starts
        first = first[np.isin(followed.subject[first], followed.subject[self._cohort])]
        subject, pattern = followed.subject[first], followed.steps.pattern[first]
        if len(first) == len(self._cohort) and model.shares is None and not len(model.breaks):
            kinds, kind = np.unique(
                pattern * size + followed.steps.start[first], return_inverse=True
            )
            begin, weight = (
                np.full(len(kinds), self.opening),
                np.bincount(kind, self._weight[first]),
            )
            return begin, begin + np.inf, kinds // size, np.eye(size)[kinds % size], 1.0 * weight
        begin, origin = followed.begin[first], self._origin[first]
        end = np.r_[np.where(np.diff(subject) == 0, begin[1:], np.inf), np.inf]
        whole, period, _, _ = cut(begin + origin, end + origin, model.breaks)
        opens = np.r_[True, np.diff(whole) > 0]
        begin = np.where(opens, begin[whole], np.r_[0.0, model.breaks][period] - origin[whole])
        first, subject = first[whole], subject[whole]
        pattern = pattern[whole] * (len(model.breaks) + 1) + period
        end = np.r_[np.where(np.diff(subject) == 0, begin[1:], np.inf), np.inf]
        shares: Floats = (
            np.eye(size)[followed.steps.start[first]]
            if model.shares is None
            else model.shares(followed.number[first])
        )
        for now in by_position(Runs.of(subject))[1:]:
            past = now - 1
            shares[now] = self._advance(shares[past], pattern[past], begin[now] - begin[past])
        return begin, end, pattern, shares, self._weight[first]

    def _advance(self, shares: Floats, pattern: Ints, lengths: Floats) -> Floats:
        graph = self._model.graph
        kinds, kind = np.unique(pattern + 1j * lengths, return_inverse=True)
        order, at_once = np.argsort(kind), 1 + _MATRICES_AT_ONCE // graph.size**2
        result = np.empty(shares.shape)
        for first in range(0, len(shares), at_once):
            part = order[first : first + at_once]
            own = kinds[kind[part[0]] : kind[part[-1]] + 1]
            with np.errstate(over="ignore", invalid="ignore"):
                rates = self._model.rates[own.real.astype(np.intp)] * own.imag[:, None]
                matrices = transition(graph.generator(rates))[kind[part] - kind[part[0]]]
            result[part] = np.einsum("ni,nij->nj", shares[part], matrices)
        return result


def _tidy(times: Floats) -> Floats:
    """To twelve digits of the largest, so that times that differ only by rounding tie."""
    decimals = 11 - math.floor(math.log10(np.abs(times).max() or 1.0))
    return np.round(times, decimals) if decimals < 300 else times
