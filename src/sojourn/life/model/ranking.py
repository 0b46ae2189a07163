"""The usual laws on log time, ranked by AICc."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sojourn.errors import InputError, NotEstimableError
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import Law
from sojourn.life.model.regression import Regression, fit_regression
from sojourn.life.model.variant import Variant
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.document import Doubt

CLOSE_AICC = 2.0
RANKED = ("weibull", "exponential", "lognormal", "loglogistic", "frechet")


class Ranking(NamedTuple):
    best: Regression
    table: pd.DataFrame
    notes: list[str]
    close: tuple[Regression, ...]  # the others that fit about as well


def information_criteria(regression: Regression) -> dict[str, float]:
    """AICc counts units, failed or not. It is infinite where there are too few for it."""
    size, units = len(regression.fitted.theta), regression.lifetimes.total()
    aic, spare = 2 * size - 2 * regression.loglik, units - size - 1
    return {"aic": aic, "aicc": aic + 2 * size * (size + 1) / spare if spare > 0 else math.inf}


def rank_laws(
    lifetimes: Lifetimes,
    design: Design,
    variant: Variant,
    refit: Callable[[Law], Regression] | None = None,
    *,
    every: bool = False,
) -> Ranking:
    """`refit` fits a law where these lifetimes are only a part of the likelihood.

    `every` ranks all laws on log time, each also with a threshold and with a limited fraction.
    """
    if variant.fixed:
        raise InputError(
            f"--fix {next(iter(variant.fixed))} names no term, and the laws do not share their "
            "own parameters. Name a law with --dist."
        )
    names = [name for name, law in LIFE_LAWS.items() if law.positive] if every else RANKED
    forms = [variant.form]
    if every and design.steps is None:
        forms.append(variant.form._replace(threshold=True))
    if every and lifetimes.truncation is None:
        forms.append(variant.form._replace(limited=True))
    laws = [replace(variant, form=f).law(name) for f in dict.fromkeys(forms) for name in names]
    laws = [law for law in laws if "sigma" in law.names or not design.sigma_names]
    fits, errors, rows = {}, {}, []
    for law in laws:
        row = {"dist": law.label, "parameters": len(design.columns) + 1 + len(law.parameters)}
        try:
            fits[law.label] = fit = refit(law) if refit else fit_regression(lifetimes, design, law)
            rows.append(row | {"loglik": fit.loglik} | information_criteria(fit))
        except NotEstimableError as error:
            errors[law.label] = error
            rows.append(row)
    # The exponential must not win only because sigma has no estimate.
    if not any(fit.description.law.core.parameters for fit in fits.values()):
        raise next(iter(errors.values()))
    table = pd.DataFrame(rows).sort_values("aicc", kind="stable", ignore_index=True)
    if np.isinf(table["aicc"][table["parameters"] <= len(design.columns) + 2]).any() or np.isinf(
        table["aicc"].min()
    ):
        raise NotEstimableError(
            f"AICc cannot rank laws on {lifetimes.total()} units: it needs at least "
            f"{len(design.names) + 4}. Name a law with --dist."
        )
    table["delta"] = table["aicc"] - table["aicc"].min()
    table["weight"] = np.exp(-table["delta"] / 2) / np.exp(-table["delta"] / 2).sum()
    best, *close = table["dist"][table["delta"] < CLOSE_AICC]
    notes = [f"The {best} law has the lowest AICc. The limits do not allow for having chosen it."]
    if close:
        notes.append(
            Doubt(
                f"The data cannot tell it from {' or '.join(close)} (within {CLOSE_AICC:g} of "
                "AICc), whose predictions in the tails may differ widely."
            )
        )
    if every and errors:
        notes.append(f"These have no estimate, and are not ranked: {', '.join(errors)}.")
    else:
        notes += [f"The {name} law is not ranked. {error}" for name, error in errors.items()]
    return Ranking(fits[best], table, notes, tuple(fits[name] for name in close))
