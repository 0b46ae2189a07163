"""How the estimates and each interval method behave on copies of the user's own design."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.chunks import map_chunks
from sojourn.inference.coverage import assess
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import METHODS, SIDES, SIMULATED, Request
from sojourn.inference.model import Model
from sojourn.inference.quantity import Quantity

TAILS = {1: "too_high", -1: "too_low"}


def check(
    fitted: Fitted,
    quantities: Mapping[str, Quantity],
    copies: int,
    methods: Sequence[str],
    request: Request,
) -> list[dict[str, Any]]:
    """A row for each quantity and method. None if no copy has an estimate.

    With no `methods`, they are the model's own and the request's.
    """
    model = fitted.model
    methods = methods or usual_methods(model, request)
    # A simulated method simulates again for every copy; small chunks keep Ctrl-C prompt.
    nested = any(each in SIMULATED for each in methods)
    chunk_size = max(1, min(32, model.chunk_size // 64)) if nested else model.chunk_size

    def work(size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        samples, tested = model.simulate(fitted.theta, size, rng), list(quantities.values())
        found = assess(samples, fitted.theta, tested, methods, request, rng)
        if not found.estimable.any():
            return found.values, found.misses
        return fitted.values_in(found.fits.take(found.estimable), tested), found.misses

    parts = map_chunks(work, copies, chunk_size, request.seed, "Checking")
    values, misses = map(np.concatenate, zip(*parts, strict=True))
    if not len(values):
        return []
    rows = []
    for index, (name, quantity) in enumerate(quantities.items()):
        accuracy = accuracy_of(quantity, fitted.value(quantity)[0], values[:, index])
        accuracy["no_estimate"] = 1 - len(values) / copies
        for column, method in enumerate(methods):
            tails = tail_rates(misses[:, index, column], request.side)
            rows.append({"name": name, "interval": method, **tails, **accuracy})
    return rows


def usual_methods(model: Model, request: Request) -> list[str]:
    return [each for each in METHODS if each in (*model.check_methods, request.method)]


def tail_rates(misses: Floats, side: str = "both") -> dict[str, Any]:
    """Each tail's share of misses with its Monte Carlo error, and how many tests failed."""
    tested = misses[~np.isnan(misses)]
    rates: dict[str, Any] = {}
    for sign, name in TAILS.items():
        wanted = sign in SIDES[side] and len(tested)
        rate = rates[name] = float(np.mean(tested == sign)) if wanted else math.nan
        rates[f"{name}_mc_error"] = math.sqrt(rate * (1 - rate) / max(len(tested), 1))
    return rates | {"failed": len(misses) - len(tested)}


def accuracy_of(quantity: Quantity, truth: float, values: Floats) -> dict[str, float]:
    with np.errstate(all="ignore"):
        reported = float(quantity.scale.report(np.array(truth)))
        errors = quantity.scale.report(values) - reported
        return {
            "truth": reported,
            "bias": float(errors.mean()),
            "bias_mc_error": float(errors.std() / math.sqrt(len(errors))),
            "rmse": float(np.sqrt(np.mean(errors**2))),
        }
