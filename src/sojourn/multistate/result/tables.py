"""The tables of a multi-state result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import SIDES, Estimate, Request
from sojourn.inference.limit import Limit
from sojourn.inference.quantity import Linear
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.numerics.prevalence import Prevalence
from sojourn.numerics.scales import LOGIT

ESTIMATE_COLUMNS = ("estimate", "se", "lower", "upper", "interval")


def by_group(
    groups: Mapping[str, Prevalence], table: Callable[[Prevalence], pd.DataFrame]
) -> pd.DataFrame:
    if "" in groups:
        return table(groups[""])
    frames = {name: table(each) for name, each in groups.items()}
    frames = {name: each for name, each in frames.items() if len(each)} or frames
    return pd.concat(frames, names=["group"]).reset_index("group").reset_index(drop=True)


def pair_table(records: Observations) -> pd.DataFrame:
    """How often one row's state is followed by another's."""
    names, steps = np.array(records.vocabulary.names), records.steps
    counts = np.bincount(steps.start * len(names) + steps.end, records.counts).astype(np.int64)
    pairs = np.flatnonzero(counts)
    start, end = np.divmod(pairs, len(names))
    return pd.DataFrame({"from": names[start], "to": names[end], "count": counts[pairs]})


def prevalence_table(times: Floats, prevalence: Prevalence) -> pd.DataFrame:
    names = prevalence.graph.names
    return pd.DataFrame(
        {
            "time": np.repeat(times, len(names)),
            "state": names * len(times),
            "observed": prevalence.observed(times).ravel(),
            "expected": prevalence.expected(times).ravel(),
            "followed": np.repeat(prevalence.followed(times), len(names)),
        }
    )


def aalen_johansen_table(times: Floats, request: Request, prevalence: Prevalence) -> pd.DataFrame:
    """With Wald limits on the logit scale."""
    names = prevalence.graph.names
    chances = prevalence.estimator.probabilities(times)
    chances[~prevalence.covers(times)] = np.nan
    rows = []
    for time, matrix in zip(times, chances, strict=True):
        errors = np.sqrt(prevalence.estimator.variance(time))
        rows += [
            {"from": names[start], "to": target, "time": time}
            | _share_row(matrix[start, end], errors[start, end], request)
            for start in prevalence.origins
            for end, target in enumerate(names)
        ]
    return pd.DataFrame(rows, columns=["from", "to", "time", *ESTIMATE_COLUMNS])


def _share_row(share: float, se: float, request: Request) -> dict[str, Any]:
    """A share of 0 or 1 has no Wald limits."""
    numbers = {"estimate": share, "se": math.nan, "lower": math.nan, "upper": math.nan}
    if 0 < share < 1 - 1e-12:
        odds, se = math.log(share / (1 - share)), se / (share * (1 - share))
        ends = {side: Limit(odds - side * request.deviate * se) for side in SIDES[request.side]}
        logit = Linear(np.ones(1), scale=LOGIT)
        numbers = Estimate(logit, odds, se, "wald", ends.get(1), ends.get(-1)).row()
    return {name: numbers.get(name, "wald") for name in ESTIMATE_COLUMNS}
