"""The p-value of a likelihood ratio: from its large-sample law, or from simulated ratios."""

import math
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats

TIE = 1e-6


class Simulated(NamedTuple):
    p_value: float
    samples: int
    left_out: int  # because a search failed


def tally(simulated: Floats, statistic: float) -> Simulated:
    """The data count as one more sample, so that the p-value is never 0."""
    known = simulated[~np.isnan(simulated)]
    as_large = int(np.count_nonzero(known >= statistic - TIE))
    p_value = math.nan if math.isnan(statistic) else (as_large + 1) / (len(known) + 1)
    return Simulated(p_value, len(simulated), len(simulated) - len(known))


def ratio_row(
    name: str, df: int, statistic: float, simulated: Simulated | None, ends: int = 0
) -> dict[str, Any]:
    """`ends` counts the parameters that the narrower model holds at an end of their range."""
    row = {"name": name, "df": df, "statistic": statistic}
    if simulated is not None:
        p_value = simulated.p_value
        return row | {"p_value": p_value, "method": "simulated", "no_estimate": simulated.left_out}
    if ends > 1:
        return row | {"p_value": math.nan, "method": "none"}
    # Half of all samples would take such a parameter past its end (Self and Liang, 1987).
    tails = [_chi_square_above(df - fewer, statistic) for fewer in range(ends + 1)]
    return row | {"p_value": sum(tails) / len(tails), "method": "chi-square"}


def _chi_square_above(df: int, statistic: float) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(df, statistic) if df else statistic <= TIE)
