"""Any law's log-likelihood: derivatives by row in its few parameters, lifted by their designs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Evaluation
from sojourn.laws.lives import Lives
from sojourn.laws.record import Kind
from sojourn.life.model.description import Description
from sojourn.numerics.expansion import Expansion, log_difference, outer


class Cells(NamedTuple):
    """The rows of one kind in each data set that has any, moved to the front: (sets, most)."""

    kind: Kind
    sets: Ints
    rows: Ints
    time: Floats
    until: Floats | None  # the end of an interval, whose kind is "above"
    weight: Floats  # 0 where a data set has fewer, and repeats its first

    def expand(self, lives: Lives) -> Expansion:
        terms = lives.expand(self.kind, self.time)
        if self.until is None:
            return terms
        return log_difference(terms, lives.expand("above", self.until))


def sort_cells(
    own: Description, lower: Floats, upper: Floats, rows: slice, count: Floats | None
) -> list[Cells]:
    """These rows of a batch, by what was seen of them."""
    first, lower, upper = rows.start, lower[:, rows], upper[:, rows]
    weight = np.broadcast_to(1.0 if count is None else count[:, rows], lower.shape)
    began, ended = lower > -np.inf, upper < np.inf

    def gather(kind: Kind, chosen: Mask, time: Floats, sign: int, until: Floats | None) -> Cells:
        sets, order, used = _to_front(chosen)
        cells = sets[:, None], order
        ends = None if until is None else until[cells]
        return Cells(kind, sets, order + first, time[cells], ends, sign * used * weight[cells])

    kinds: list[tuple[Kind, Mask, Floats, int, Floats | None]] = [
        ("density", lower == upper, lower, 1, None),
        ("above", began & ~ended, lower, 1, None),
        ("below", ~began & ended, upper, 1, None),
        ("above", began & ended & (lower < upper), lower, 1, upper),
    ]
    if own.entry is not None or own.truncation is not None:
        # Dividing by the chance of being seen is a censored row with a negative weight.
        entered, cut = (np.broadcast_to(each[rows], lower.shape) for each in own.window)
        late, early = entered > -np.inf, cut < np.inf
        kinds.append(("above", late & ~early, entered, -1, None))
        kinds.append(("below", ~late & early, cut, -1, None))
        kinds.append(("above", late & early, entered, -1, cut))
    if count is not None:
        kinds = [(each[0], each[1] & (weight != 0), *each[2:]) for each in kinds]
    return [gather(*each) for each in kinds if each[1].any()]


def _to_front(chosen: Mask) -> tuple[Ints, Ints, Mask]:
    """The data sets with a chosen row; those rows, padded with the first; and which are real."""
    if len(chosen) == 1:
        return np.zeros(1, int), chosen.nonzero()[1][None], np.ones((1, 1), bool)
    sets, counts = np.flatnonzero(chosen.any(axis=1)), chosen.sum(axis=1)
    order = np.argsort(~chosen[sets], axis=1, kind="stable")[:, : counts.max()]
    used = np.arange(counts.max()) < counts[sets, None]
    return sets, np.where(used, order, order[:, :1]), used


def lift(
    terms: Expansion, weight: Floats, designs: Sequence[Floats], spans: Sequence[slice]
) -> Evaluation:
    """Sums over the cells. Each design is (sets, its columns, cells), or broadcasts to that."""
    if all(design.shape == (1, 1, 1) for design in designs):  # intercepts alone need few calls
        units = np.concatenate(designs).ravel()
        value, score, hessian = (np.einsum("bc,bc...->b...", weight, part) for part in terms)
        return Evaluation(value, score * units, hessian * -outer(units, units))
    sets, size = len(terms.value), spans[-1].stop
    score, hessian = np.empty((sets, size)), np.empty((sets, size, size))
    weighted = [design * weight[:, None] for design in designs]
    for k, span in enumerate(spans):
        score[:, span] = np.einsum("bic,bc->bi", weighted[k], terms.gradient[..., k])
    for i, j in combinations_with_replacement(range(len(spans)), 2):
        bent = designs[j] * terms.hessian[:, None, :, i, j]
        hessian[:, spans[i], spans[j]] = block = weighted[i] @ bent.transpose(0, 2, 1)
        hessian[:, spans[j], spans[i]] = block.transpose(0, 2, 1)
    return Evaluation(np.einsum("bc,bc->b", weight, terms.value), score, -hessian)
