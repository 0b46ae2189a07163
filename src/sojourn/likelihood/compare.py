"""`sojourn.compare`: fits of the same data, ranked, and tested where one lies within another."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import InputError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.keywords.spelling import naming_keywords
from sojourn.keywords.types import Interval
from sojourn.likelihood.ratio_tests import ratio_row
from sojourn.likelihood.request import changed
from sojourn.likelihood.result import LikelihoodResult
from sojourn.reading.call import Call
from sojourn.report.document import Document, Doubt
from sojourn.report.text import number
from sojourn.result import Result

CLOSE_AIC = 2.0
ROUNDING = 1e-4  # in a log-likelihood


@naming_keywords()
def compare(
    *fits: LikelihoodResult,
    interval: Interval | None = None,
    replications: int | None = None,
    seed: int | None = None,
) -> Result:
    """Rank fits of the same data by AIC, and test each that is a special case of another.

    Parameters
    ----------
    *fits : LikelihoodResult
        Two or more results of one command. They are numbered from 1, in this order.
    interval : str, optional
        With "calibrated" or "bootstrap", the p-values are simulated under the narrower fit. The
        default is that of the first fit.
    replications : int, optional
        Simulated samples behind each p-value.
    seed : int, optional
        The seed of that simulation; by default that of the first fit.

    Returns
    -------
    Result
        With the table `ranking`, and `tests` if any fits are nested.

    Examples
    --------
    >>> fans = {"time": "hours", "event": "failed"}
    >>> weibull = sojourn.fit("examples/fans.csv", **fans)
    >>> exponential = sojourn.fit("examples/fans.csv", dist="exponential", **fans)
    >>> sojourn.compare(weibull, exponential).tables["tests"]["p_value"].round(2).tolist()
    [0.82]
    """
    _require_comparable(fits)
    request = changed(fits[0]._request, interval=interval, replications=replications, seed=seed)
    request = fits[0]._decided(request)
    ranking, notes = _ranking(fits), list[str]()
    rows = [
        row
        for pair in permutations(range(len(fits)), 2)
        for row in _test(fits, *pair, request, notes)
    ]
    tables = {"ranking": ranking} | ({"tests": pd.DataFrame(rows)} if rows else {})
    if not rows:
        notes.append("No fit is known to be a special case of another, so none is tested.")
    best, second = ranking.iloc[0], ranking.iloc[1]
    finding = (
        f"Of {len(fits)} fits, fit {best['fit']} ({best['model']}) has the lowest AIC, by "
        f"{number(second['delta'], 3)}."
    )
    if second["delta"] < CLOSE_AIC:
        finding += f" The data cannot tell it from fit {second['fit']}."
    summary = {"fits": len(fits), "best": int(best["fit"]), "seed": request.seed}
    sources = {fit._sources[0].name: fit._sources[0] for fit in fits}
    result = Result(
        Document("Comparison of fits", finding, summary, tables, notes), [*sources.values()]
    )
    given = {"interval": interval, "replications": replications, "seed": seed}
    call = Call.of("compare", [], {name: each for name, each in given.items() if each is not None})
    vars(result)["_call"] = call._replace(arguments=[fit._call.text for fit in fits])
    return result


def _require_comparable(fits: tuple[LikelihoodResult, ...]) -> None:
    if len(fits) < 2 or not all(isinstance(fit, LikelihoodResult) for fit in fits):
        raise InputError("compare takes two or more fits, each as an argument of its own.")
    for place, fit in enumerate(fits, 1):
        if not np.isfinite(fit.loglik):
            raise InputError(f"Fit {place} has no log-likelihood, so it cannot be compared.")
        if type(fit) is not type(fits[0]) or not fit._has_data_of(fits[0]):
            raise InputError(
                f"Fit {place} is not of the same data as fit 1, so their likelihoods cannot be "
                "compared. Use the same rows, columns and unit of time in each."
            )


def _ranking(fits: tuple[LikelihoodResult, ...]) -> pd.DataFrame:
    table = pd.DataFrame(
        {"fit": place, "model": fit._model_name(), "parameters": fit._size()}
        | {"loglik": fit.loglik, "aic": fit.aic}
        for place, fit in enumerate(fits, 1)
    ).sort_values("aic", kind="stable", ignore_index=True)
    table["delta"] = table["aic"] - table["aic"].min()
    table["weight"] = np.exp(-table["delta"] / 2) / np.exp(-table["delta"] / 2).sum()
    return table


def _test(
    fits: tuple[LikelihoodResult, ...], first: int, second: int, request: Request, notes: list[str]
) -> list[dict[str, Any]]:
    """A row, if the first fit lies within the second."""
    narrow, wide, name = fits[first], fits[second], f"fit {first + 1} within fit {second + 1}"
    df, gain = wide._size() - narrow._size(), wide.loglik - narrow.loglik
    if df <= 0 or (ends := narrow._ends_within(wide)) is None:
        return []
    if gain < -ROUNDING:
        notes.append(Doubt(f"Fit {second + 1} is below fit {first + 1}, which it should contain."))
        return []
    wanted = request.method in SIMULATED
    simulated = narrow._simulated_test(wide, request) if wanted else None
    if wanted and simulated is None:
        notes.append(Doubt(f"The test of {name} cannot be simulated, so it is a large-sample one."))
    if ends > 1 and simulated is None:
        notes.append(
            f"The test of {name} has no chi-square law, so its p-value is empty. For a fit of one "
            'mode, `interval="calibrated"` simulates it.'
        )
    return [ratio_row(name, df, max(2 * gain, 0.0), simulated, ends)]
