"""The likelihood of designs II to IV and A to D.

A record fixes how many transfers of each kind were made and how many stays were begun. Its
probability is the product of the rates of those transfers, times a convolution of the stays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.followups.model.base import NEGLIGIBLE, ConvolvedModel, FollowUp
from sojourn.followups.model.designs import (
    DEAD,
    HEALTHY,
    LOST,
    ORIGIN,
    OTHER,
    SICK,
    STATES,
    Recording,
    all_rates,
    exit_rates,
)
from sojourn.followups.numerics.convolution import Series, convolve
from sojourn.followups.simulate import Cohort
from sojourn.inference.model import Evaluation


class Records(NamedTuple):
    """Arrays of one shape. A record that is cut off has the state OTHER."""

    state: Ints
    recoveries: Ints
    time: Floats  # of the event if `timed`, and otherwise the span of follow-up
    timed: Mask
    subjects: Floats

    def transfers(self, design: Recording) -> Floats:
        """(..., 4): the deaths, recoveries, relapses and losses that each record shows."""
        relapses = self.recoveries - ((self.state == HEALTHY) | (self.state == LOST))
        if design.cut:
            relapses = np.where(self.state == OTHER, design.cut // 2, relapses)
        each = (self.state == DEAD, self.recoveries, relapses, self.state == LOST)
        return np.stack(each, axis=-1).astype(float)

    def stays(self, design: Recording, uniform: bool) -> tuple[Floats, Floats, Ints]:
        """The stays in sickness and in health, and the unrecorded times to integrate over."""
        _, recoveries, relapses, _ = np.moveaxis(self.transfers(design), -1, 0)
        sick, healthy = relapses + 1, recoveries
        if design.cut:  # the stay that begins at the cut is not on record
            sick = sick - (self.state == OTHER) * (1 - design.cut % 2)
            healthy = healthy - (self.state == OTHER) * (design.cut % 2)
        return sick, healthy, np.where(self.timed, 0, (self.state >= DEAD) + int(uniform))


def recorded(study: FollowUp, cohort: Cohort) -> Records:
    """What a design keeps of each subject."""
    design, state, recoveries = study.design, cohort.state, cohort.recoveries
    if design.cut:
        beyond = (state == OTHER) | (recoveries + cohort.relapses >= design.cut)
        state = np.where(beyond, OTHER, state)
        recoveries = np.where(beyond, (design.cut + 1) // 2, recoveries)
    timed = is_timed(design, state, recoveries)
    time = np.where(timed, cohort.time, 1.0 if study.schedule.uniform else cohort.span)
    return Records(state, recoveries, time, timed, cohort.count)


def is_timed(design: Recording, state: Ints, recoveries: Ints) -> Mask:
    stayed_sick = (state == SICK) & (recoveries == 0)
    return (state == DEAD) & design.times_deaths | stayed_sick & design.times_sick


def possible_records(design: Recording, most: int) -> Records:
    """Each end state with each number of recoveries up to `most`, untimed, over the whole study."""
    recoveries, state = np.divmod(np.arange(4 * (most + 1)), 4)
    moves = 2 * recoveries - np.isin(state, (HEALTHY, LOST))
    kept = (moves >= 0) & (moves < (design.cut or np.inf))
    state, recoveries = state[kept], recoveries[kept]
    if design.cut:
        state, recoveries = np.append(state, OTHER), np.append(recoveries, (design.cut + 1) // 2)
    ones = np.ones(len(state))
    return Records(state, recoveries, ones, np.zeros(len(state), dtype=bool), ones)


def chances(
    records: Records, design: Recording, uniform: bool, rates: Floats
) -> tuple[Floats, Floats]:
    """Each record's probability (or density), and its score in the four log rates."""
    made = records.transfers(design)
    stays = convolve(*records.stays(design, uniform), *exit_rates(rates), records.time)
    log = stays.log + made @ np.log(np.where(rates > 0, rates, 1.0))
    possible = made @ (rates == 0) == 0
    score = made - rates * np.moveaxis(stays.mean[ORIGIN], 0, -1)
    return np.exp(np.where(possible, log, -np.inf)), score


class RecordModel(ConvolvedModel):
    def __init__(self, study: FollowUp, counts: Floats, exposure: Floats, terms: Floats) -> None:
        super().__init__(study, counts)
        self.exposure = exposure  # (batch, 2): the time sick and healthy that is on record
        self.terms = terms  # (5, batch, terms): a convolution's a, b, k and time, and its count

    @classmethod
    def from_totals(cls, study: FollowUp, counts: Floats, exposure: Floats) -> RecordModel:
        return cls(study, counts, exposure, np.zeros((5, len(counts), 0)))

    @classmethod
    def of(cls, study: FollowUp, cohort: Cohort) -> RecordModel:
        design, uniform = study.design, study.schedule.uniform
        if design.kind == "complete":
            return cls.from_totals(study, cohort.transfers(), cohort.exposure())
        records = recorded(study, cohort)
        # One stay of known length needs no convolution, and untimed records of one span pool.
        plain = (records.recoveries == 0) & (
            records.timed | (records.state == SICK) & (not uniform)
        )
        pooled = ~plain & ~records.timed & (records.time == 1)
        rest = _side_by_side(_pool(records, pooled), _gather(records, ~plain & ~pooled))
        counts = np.einsum("br,bri->bi", rest.subjects, rest.transfers(design))
        counts[:, 0] += (records.subjects * (plain & (records.state == DEAD))).sum(axis=1)
        exposure = np.zeros((len(counts), 2))
        exposure[:, SICK] = (records.subjects * plain * records.time).sum(axis=1)
        terms = np.array([*rest.stays(design, uniform), rest.time, rest.subjects])
        return cls(study, counts, exposure, terms[:, :, rest.subjects.any(axis=0)])

    def take(self, index: Ints) -> RecordModel:
        return RecordModel(
            self.study, self.counts[index], self.exposure[index], self.terms[:, index]
        )

    def start(self) -> Floats:
        if self.study.design.kind != "complete":
            return super().start()
        exposure = np.where(self.exposure > 0, self.exposure, 1.0)[:, ORIGIN]
        return np.log(np.maximum(self.counts, NEGLIGIBLE) / exposure)[:, self.study.free]

    def evaluate(self, theta: Floats, series: Series | None = None) -> Evaluation:
        """The score is the complete design's, with unrecorded times at their expected values."""
        size, rates = len(theta), all_rates(theta, self.study.free)
        alpha, beta = exit_rates(rates)
        terms = np.broadcast_to(self.terms, (5, size, self.terms.shape[2]))
        rows, columns = np.nonzero(terms[4] * np.isfinite(alpha + beta)[:, None])
        sick, healthy, integrals, time, count = terms[:, rows, columns]
        stays = convolve(sick, healthy, integrals, alpha[rows], beta[rows], time, series)
        parts = count * np.vstack([stays.log, stays.mean, stays.covariance])
        sums = np.column_stack([np.bincount(rows, part, size) for part in parts])
        loglik = (self.counts[:, self.study.free] * theta).sum(axis=1) + sums[:, 0]
        loglik -= alpha * self.exposure[:, SICK] + beta * self.exposure[:, HEALTHY]
        expected = rates * (self.exposure + sums[:, 1:3])[:, ORIGIN]
        missing = rates[:, :, None] * rates[:, None, :] * sums[:, 3 + ORIGIN[:, None] + ORIGIN]
        information = expected[:, :, None] * np.eye(4) - missing
        return self._of_free(loglik, self.counts - expected, information)


def _pool(records: Records, rows: Mask) -> Records:
    """A column for each end state and number of recoveries that occurs among these rows."""
    size = len(rows)
    codes = (records.recoveries * len(STATES) + records.state) * size + np.arange(size)[:, None]
    width = int(codes.max()) // size + 1
    count = np.bincount(codes[rows], records.subjects[rows], width * size).reshape(width, size).T
    used = np.flatnonzero(count.any(axis=0))
    recoveries, state = np.divmod(np.tile(used, (size, 1)), len(STATES))
    return Records(state, recoveries, np.ones(state.shape), state < 0, 1.0 * count[:, used])


def _gather(records: Records, rows: Mask) -> Records:
    """These rows, moved to the front of each study and padded with counts of zero."""
    order = np.argsort(~rows, axis=1, kind="stable")[:, : rows.sum(axis=1).max()]
    kept = records._replace(subjects=records.subjects * rows)
    return Records._make(np.take_along_axis(np.asarray(part), order, axis=1) for part in kept)


def _side_by_side(left: Records, right: Records) -> Records:
    return Records._make(np.hstack(pair) for pair in zip(left, right, strict=True))
