"""White's test of exponentiality, his choice of a model, and its goodness of fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sojourn.tables.model.fits import Fit
from sojourn.tables.numerics.observed import saturated_loglik

TEST_COLUMNS = ("hazard", "law", "weights", "statistic", "df", "p_value")


def exponentiality(fits: Sequence[Fit]) -> list[dict[str, Any]]:
    """Each hazard estimate's best exponential, against the other laws at the same weights."""
    nulls: dict[str, Fit] = {}
    for fit in fits:
        if fit.law == "exponential" and fit.sound:
            nulls.setdefault(fit.hazard, fit)
    return [
        fit.key | _chi_squared("statistic", fit.loglik - null.loglik, fit.size - 1)
        for null in nulls.values()
        for fit in fits
        if fit.sound and fit.size > 1 and (fit.hazard, fit.weights) == (null.hazard, null.weights)
    ]


def choose(fits: Sequence[Fit], tests: Sequence[dict[str, Any]], level: float) -> Fit | None:
    """The best exponential if no test rejects it; otherwise the sound fit of lowest AIC."""
    sound = [fit for fit in fits if fit.sound]
    null = next((fit for fit in sound if fit.law == "exponential"), None)
    p_values = [test["p_value"] for test in tests if null and test["hazard"] == null.hazard]
    if p_values and min(p_values) >= 1 - level:
        return null
    return min(sound, key=lambda fit: fit.aic, default=None)


def goodness_of_fit(fit: Fit) -> dict[str, Any]:
    counts = fit.graduation.counts
    spare = max(int(counts.used.sum()) - fit.size, 0)
    return _chi_squared("deviance", float(saturated_loglik(counts)[0]) - fit.loglik, spare)


def _chi_squared(name: str, gain: float, df: int) -> dict[str, Any]:
    from scipy.special import chdtrc

    # Least squares can leave the larger model behind, which is no evidence for it.
    statistic = 0.0 if gain < 0 else 2 * gain
    return {name: statistic, "df": df, "p_value": float(chdtrc(df, statistic)) if df else math.nan}
