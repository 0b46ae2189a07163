"""Processes and small data sets that the passage tests share."""

import numpy as np
import pandas as pd

from sojourn.multistate.data.histories import read_histories
from sojourn.multistate.data.layouts import Layout
from sojourn.passages import Process
from sojourn.passages.data.observed import ends_of, observe
from sojourn.reading import read_table

PUMPS = [
    {"from": "running", "to": "worn", "dist": "weibull", "shape": 2.5, "scale": 12},
    {"from": "running", "to": "failed", "dist": "exponential", "rate": 0.01},
    {"from": "worn", "to": "repair", "dist": "weibull", "shape": 2, "scale": 3},
    {"from": "worn", "to": "failed", "dist": "weibull", "shape": 2, "scale": 5},
    {"from": "repair", "to": "running", "dist": "lognormal", "location": -0.7, "sigma": 0.4},
]


def pumps():
    return Process(PUMPS, start="running", to="failed")


def long_data(*histories):
    """From histories such as "a 0 b 2 z 5": each state, then the time of its row."""
    rows = [
        (subject, float(time), state)
        for subject, words in enumerate(map(str.split, histories))
        for state, time in zip(words[::2], words[1::2], strict=True)
    ]
    return pd.DataFrame(rows, columns=["id", "time", "state"])


def paths_of(data, start=None, to=None):
    histories = read_histories(read_table(data, {}), Layout())
    return observe(histories, *ends_of(histories, start, to))[0]


def column(result, method, name="estimate", table="survival"):
    rows = result.tables[table]
    return np.array(rows.loc[rows["method"] == method, name])
