"""Designs for `table`, fitted by likelihood."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from calibrated import asking
from calibrated.design import SLOWER, Design
from calibrated.records import weibull


def vintage(law, units, edges, rng):
    """The rows that something enters."""
    retired = np.histogram(law.rvs(units, random_state=rng), edges)[0]
    exposed = units - np.cumsum(retired) + retired
    frame = pd.DataFrame({"age": edges[:-1], "exposed": exposed, "retired": retired})
    return frame[exposed > 0], int(retired.sum())


def designs():
    law = weibull(2.0, 10.0)
    yield Design(
        "table-weibull",
        "Life table",
        "Weibull, 20 units over 11 years; average life",
        law.mean(),
        partial(vintage, law, 20, np.arange(12.0)),
        partial(asking.table, name="average_life", law="weibull"),
        SLOWER,
    )
    yield Design(
        "table-gompertz",
        "Life table",
        "Gompertz, 40 units over 8 years; the slope of the log hazard",
        0.25,
        partial(vintage, stats.gompertz(0.045, scale=4.0), 40, np.arange(9.0)),
        partial(asking.table, name="lambda1", law="gompertz"),
        SLOWER,
    )
