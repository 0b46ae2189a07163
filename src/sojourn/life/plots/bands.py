"""A fitted curve with its pointwise limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.quantity import Quantity
from sojourn.life.model.regression import Regression
from sojourn.likelihood.words import METHOD_WORDS

PROFILED_ROWS = 5000  # past this, Wald bands are as good as likelihood-ratio ones
SHADE = 0.13


def band_request(regression: Regression, request: Request) -> Request:
    """Bands are never by simulation."""
    profiled = request.method != "wald" and regression.description.rows <= PROFILED_ROWS
    profiled = profiled and not any(regression.description.law.form)
    return replace(request, method="lr" if profiled else "wald", side="both")


def band(fitted: Fitted, curve: Sequence[Quantity], request: Request) -> Floats:
    """Estimates and pointwise limits, (3, points); a gap where one is unbounded."""
    rows = [each.row() for each in estimates(fitted, curve, request)]
    ends = ("estimate", "lower", "upper")
    return np.array(
        [[r[end] if r.get(f"{end}_status", "ok") == "ok" else np.nan for r in rows] for end in ends]
    )


def values_of(fitted: Fitted, curve: Sequence[Quantity]) -> Floats:
    """The estimates alone."""
    return np.array([each.scale.report(np.array(fitted.value(each)[0])) for each in curve])


def band_words(request: Request) -> str:
    """It names the method, which may not be that of the tables."""
    return f"{100 * request.level:g}% {METHOD_WORDS[request.method]}"
