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
    cause: Ints  # of a failure
    units: Floats

    @classmethod
    def of_survivors(cls, setting: Ints, ages: Floats, units: Floats) -> Entries:
        """From arrays (copies, rows), and a setting for each row."""
        copy, row = np.nonzero(units)
        never, no_cause = np.full(len(row), np.inf), np.zeros(len(row), int)
        return cls(copy, setting[row], ages[copy, row], never, no_cause, units[copy, row])

    @classmethod
    def joined(cls, parts: Sequence[Entries]) -> Entries:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def pack(entries: Entries, size: int) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """Each row's setting, and the lower ends, upper ends, counts and causes (size, rows).

    Every copy has some of every setting. A row that a copy does not need repeats another of its
    records with a count of 0, so that its likelihood is finite wherever the copy's own is.
    """
    copy, setting, lower, upper, cause, units = entries
    settings, row = int(setting.max()) + 1, np.full(len(copy), -1)
    untimed = np.flatnonzero(lower < upper)
    keys = (setting, lower, upper, cause) if cause.any() else (setting, lower, upper)
    firsts, kind = distinct_rows((each[untimed] for each in keys), len(untimed))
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
    return of_row, lower[source], upper[source], count.astype(float, copy=False), cause[source]


def ranks(codes: Ints) -> Ints:
    """For each, how many before it have the same code."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    found = np.empty(len(codes), int)
    found[order] = np.arange(len(codes)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return found
