"""Many rows, as few."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints


def distinct_rows(columns: Iterable[Floats | Ints], rows: int | np.integer) -> tuple[Ints, Ints]:
    """The first of each distinct row, and each row's place among them."""
    places = np.zeros(rows, np.intp)
    for column in columns:
        codes, levels = pd.factorize(column)
        places = pd.factorize(places * len(levels) + codes)[0]
    # Places are numbered as they first appear.
    return np.flatnonzero(np.diff(np.maximum.accumulate(places), prepend=-1)), places


def strata(chance: Floats, units: Floats, most: int) -> tuple[Ints, Floats]:
    """At most so many rows that stand for those of a like chance, and the units of each.

    No stratum holds a large share of the units, or of the events that are expected.
    """
    if len(chance) <= most:
        return np.arange(len(chance)), units
    order = np.argsort(chance, kind="stable")
    chance, units = chance[order], units[order]
    mass = units / units.sum() + units * chance / np.maximum(units @ chance, 1e-300)
    stratum = (np.cumsum(mass) - mass / 2) * most // 2
    first = np.flatnonzero(np.diff(stratum, prepend=-1))
    total = np.add.reduceat(units, first)
    mean = np.add.reduceat(units * chance, first) / total
    last = np.append(first[1:], len(chance)) - 1
    return order[np.clip(np.searchsorted(chance, mean), first, last)], total
