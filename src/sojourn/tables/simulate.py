"""Life tables drawn from a hazard law."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.laws.hazards import HazardLaw
from sojourn.tables.data.counts import Counts


def simulate_tables(
    law: HazardLaw,
    lambdas: Sequence[float] | Floats,
    edges: Floats,
    units: int,
    size: int,
    rng: np.random.Generator,
) -> Counts:
    """`size` vintages of `units` each, followed from the first of the `edges` to the last.

    A row in which a vintage dies out is kept; `Counts.without_open_row` sets it aside.
    """
    with np.errstate(all="ignore"):
        beta = law.coefficients(np.array([lambdas], float))
        cumulative = law.cumulative(beta, edges[None, :-1], edges[None, 1:])[0]
    if not (cumulative >= 0).all():
        age = edges[np.argmin(cumulative >= 0)]
        raise InputError(f"These parameters give the {law.name} law a negative hazard at {age:g}.")
    shares = -np.diff(np.exp(-np.cumsum(np.append(0.0, cumulative))), append=0.0)
    retired = rng.multinomial(units, shares, size)[:, :-1].astype(float)
    return Counts.on_grid(edges, units - np.cumsum(retired, axis=1) + retired, retired)


def redraw(table: Counts, cumulative: Floats, size: int, rng: np.random.Generator) -> Counts:
    """Copies of one table, with new retirements at these cumulative hazards of its rows.

    Between rows a copy loses the share of its survivors that the table lost, or gains the number
    that it gained. Draws are by inversion, so that nearby hazards give nearby copies.
    """
    from scipy.stats import binom

    exposed, retired = np.zeros((2, size, len(cumulative)))
    left, real_left = np.zeros(size), 0.0
    for row in np.flatnonzero(table.used[0]):
        entering = table.exposed[0, row]
        rounding, chance = rng.random((2, size))
        carried = (
            left * entering / real_left if entering < real_left else left + entering - real_left
        )
        exposed[:, row] = np.floor(carried + rounding)
        ratio = -np.expm1(-max(cumulative[row], 0.0))
        retired[:, row] = np.nan_to_num(binom.ppf(chance, exposed[:, row], ratio)).clip(0)
        left, real_left = exposed[:, row] - retired[:, row], entering - table.retired[0, row]
    age, width = (np.broadcast_to(each, exposed.shape) for each in (table.age, table.width))
    return Counts(age, width, exposed, retired)
