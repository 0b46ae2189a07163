"""Rows that are spans of one unit's life, to units and the steps of stress that they ran at."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.limits import DESIGN_CELLS
from sojourn.reading.design import Design, Steps
from sojourn.reading.lifetimes import Lifetimes
from sojourn.reading.table import Table


class Histories:
    """Each unit's spans, which run from age 0 with no gap. Without entries, they are taken to."""

    def __init__(self, table: Table, column: str, spans: Lifetimes) -> None:
        self._spans, codes = spans, table.labels(column).codes
        self._order = order = np.lexsort([spans.failed, spans.lower, codes])
        self._first = first = np.append(True, np.diff(codes[order]) != 0)
        last = np.append(first[1:], True)
        self.last_rows: Ints = order[last]
        self._start = np.where(first, 0.0, np.roll(spans.lower[order], 1))

        def refuse(marked: Mask, problem: str) -> None:
            if marked.any():
                table.refuse(int(order[marked].min()), column, problem)

        refuse(spans.failed[order] & ~last, "fails in this row, and yet has a later one.")
        if spans.entry is None:
            repeated = ~first & (spans.lower[order] == self._start) & ~spans.failed[order]
            refuse(repeated, "has two rows that end at the same age. Keep one.")
        else:
            entry = np.maximum(spans.entry[order], 0.0)
            refuse(
                first & (entry > 0),
                "has no row from age 0, so the damage that it had taken is not known. Add one.",
            )
            refuse(
                ~np.isclose(entry, self._start, rtol=1e-9, atol=0.0),
                "has a gap or an overlap before this row. Each span starts where the last ended.",
            )
        for each in (spans.count, spans.weight):
            if each is not None:
                changed = ~first & (each[order] != np.roll(each[order], 1))
                refuse(changed, "changes its count or weight in this row. Give each unit one.")

    def lifetimes(self) -> Lifetimes:
        return replace(self._spans.take(self.last_rows), entry=None)

    def design(self, spans: Design) -> Design:
        """With a row for each unit, at the stress at which it ended."""
        rows = len(self._order)
        offset = np.zeros(rows) if spans.offset is None else spans.offset
        stress = np.column_stack([spans.matrix(rows), offset])[self._order]
        changes = self._first | (stress != np.roll(stress, 1, axis=0)).any(axis=1)
        unit, start, stress = np.cumsum(self._first)[changes] - 1, self._start, stress[changes]
        place = np.arange(len(unit)) - np.searchsorted(unit, unit)
        shape = len(self.last_rows), int(place.max()) + 1
        DESIGN_CELLS.check(shape[0] * shape[1] * stress.shape[1], "The steps", "Use fewer spans.")
        starts, stresses = np.full(shape, np.inf), np.zeros((*shape, stress.shape[1]))
        starts[unit, place], stresses[unit, place] = start[changes], stress
        units = self.lifetimes()
        plan = _plans(starts, stresses, np.where(units.failed, units.upper, units.lower))
        steps = Steps(starts[plan], stresses[plan, :, :-1], stresses[plan, :, -1], plan)
        return replace(spans.take(self.last_rows), steps=steps)


def _plans(starts: Floats, stresses: Floats, ends: Floats) -> Ints:
    """For each unit, the longest-lived one that ran as it did for as long as it ran."""
    plan, lengths = np.arange(len(ends)), np.isfinite(starts).sum(axis=1)
    steps = np.concatenate([starts[..., None], stresses], axis=-1)
    following = np.column_stack([starts[:, 1:], np.full(len(ends), np.inf)])
    # For each history so far, the plans that share it, and when each of them steps next.
    known: dict[bytes, dict[float, int]] = {}
    for unit in np.lexsort([*steps.reshape(len(ends), -1).T, -ends]).tolist():
        alike = known.get(steps[unit, : lengths[unit]].tobytes(), {})
        plan[unit] = next((other for until, other in alike.items() if until >= ends[unit]), unit)
        for step in range(lengths[unit] if plan[unit] == unit else 0):
            history = steps[unit, : step + 1].tobytes()
            known.setdefault(history, {}).setdefault(following[unit, step], unit)
    return plan
