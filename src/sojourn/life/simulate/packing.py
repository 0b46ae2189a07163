"""The records of many copies, as one batch whose rows each keep to one setting."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.numerics.rows import distinct_rows

COMMON = 0.3  # times for each copy that a record must occur to have a row of its own


class Entries(NamedTuple):
    """Records in any order, each of at least one unit."""

    copy: Ints
    setting: Ints
    lower: Floats
    upper: Floats
    units: Floats

    @classmethod
    def of(cls, setting: Ints, lower: Floats, upper: Floats | float, units: Floats) -> Entries:
        """From arrays (copies, rows), and a setting for each row."""
        copy, row = np.nonzero(units)
        ends = (np.broadcast_to(each, units.shape)[copy, row] for each in (lower, upper))
        return cls(copy, setting[row], next(ends), next(ends), units[copy, row])

    @classmethod
    def joined(cls, parts: Sequence[Entries]) -> Entries:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def pack(entries: Entries, size: int) -> tuple[Ints, Floats, Floats, Floats]:
    """Each row's setting, and the lower ends, upper ends and counts (size, rows).

    Every copy has some of every setting. A row that a copy does not need repeats another of its
    records with a count of 0, so that its likelihood is finite wherever the copy's own is.
    """
    copy, setting, lower, upper, units = entries
    settings, row = int(setting.max()) + 1, np.full(len(copy), -1)
    untimed = np.flatnonzero(lower < upper)
    firsts, kind = distinct_rows((each[untimed] for each in (setting, lower, upper)), len(untimed))
    common = np.bincount(kind) > max(COMMON * size, 1)
    row[untimed] = np.where(common, np.cumsum(common) - 1, -1)[kind]

    rare, home = np.flatnonzero(row < 0), copy * settings + setting
    slots = np.bincount(home[rare], minlength=size * settings).reshape(size, -1).max(axis=0)
    row[rare] = (common.sum() + np.cumsum(slots) - slots)[setting[rare]] + ranks(home[rare])
    of_row = np.append(setting[untimed[firsts[common]]], np.repeat(np.arange(settings), slots))

    spare = np.empty(size * settings, int)
    spare[home] = np.arange(len(copy))
    source = spare.reshape(size, settings)[:, of_row]
    source[copy, row] = np.arange(len(copy))
    count = np.bincount(copy * len(of_row) + row, units, source.size).reshape(source.shape)
    return of_row, lower[source], upper[source], count.astype(float, copy=False)


def ranks(codes: Ints) -> Ints:
    """For each, how many before it have the same code."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    found = np.empty(len(codes), int)
    found[order] = np.arange(len(codes)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return found
