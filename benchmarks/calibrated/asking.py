"""One calibrated interval from each family, as the row that a user would get.

Each function takes the data and the command's keywords. It fits, and returns a function of
`replications` and `seed` that finds the limits. A prediction of `fit` is asked for in public. Other
calls give many limits at once, so their last step is taken here for the one row that is wanted.
"""

import math
from dataclasses import replace
from unittest.mock import patch

import pandas as pd

import sojourn
from sojourn.inference.intervals import Request
from sojourn.passages.methods import likelihood
from sojourn.tables.result.parameters import _limits, parameters_of


def life(data, predict, at=None, **keywords):
    """`predict` holds the keyword of one prediction. With modes it is the system's."""
    fit, setting = sojourn.fit(data, interval="wald", **keywords), pd.DataFrame(at, index=[0])

    def limits(**simulation):
        return fit.predict(setting, **predict, interval="calibrated", **simulation).iloc[0]

    return limits


def named(data, name, command, **keywords):
    """A row of `fit`, `states` or `followup`, by the name that it has in the table `check`."""
    fit = getattr(sojourn, command)(data, interval="wald", **keywords)
    targets = [each for each in fit._parameters() + fit._predictions() if each.name == name]
    if not targets:
        raise sojourn.NotEstimableError(f"These data have no estimate of {name}.")

    def limits(**simulation):
        return fit._table(targets[:1], Request("calibrated", **simulation)).iloc[0]

    return limits


def table(data, name, **keywords):
    result = sojourn.table(data, weights="likelihood", interval="wald", **keywords)
    (fit,) = result._fits
    ((index, wanted),) = (
        pair for pair in enumerate(parameters_of(fit, result._wanted.ages)) if pair[1].name == name
    )
    if not math.isfinite(wanted.estimate):
        raise sojourn.NotEstimableError(f"These data have no estimate of {name}.")

    def limits(**simulation):
        return _limits(fit, fit.fitted, index, wanted, Request("calibrated", **simulation)).row()

    return limits


def passage(data, name, **keywords):
    """`name` is `survival`, `quantile` or `mean`; the first of that kind is taken."""
    with patch.object(likelihood, "_rows", wraps=likelihood._rows) as rows:
        sojourn.passage(data, interval="none", **keywords)
    question, fitted, quantities = rows.call_args_list[0].args
    wanted = [{key: each} for key, each in quantities.items() if f"'s {name}" in key]
    if not wanted:
        raise sojourn.NotEstimableError(f"These data have no estimate of the {name}.")

    def limits(**simulation):
        request = Request("calibrated", **simulation)
        asked = replace(question, request=request)
        return likelihood._rows(asked, fitted, wanted[0])[0][0]

    return limits
