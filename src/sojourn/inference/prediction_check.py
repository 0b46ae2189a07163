"""How often prediction limits miss, on copies of the data that each have a future of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.calibration import TIE
from sojourn.inference.check import accuracy_of, tail_rates
from sojourn.inference.chunks import chunk_sizes, map_chunks
from sojourn.inference.fitted import Fitted, information_of
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.inference.model import Maximum, Model
from sojourn.inference.newton import maximize
from sojourn.inference.prediction import Future, signed_roots, simulated_roots, values_at_refits
from sojourn.numerics.information import Spectrum

NESTED = 199  # simulated samples for each copy, unless the user says
NESTING_CHUNK = 16


def check_predictions(
    fitted: Fitted,
    design: Model,
    named: Mapping[str, Future],
    copies: int,
    methods: Sequence[str],
    request: Request,
) -> list[dict[str, Any]]:
    """A row for each future and method, with the columns of `inference.check`."""
    futures = [future.for_copies() for future in named.values()]

    def work(size: int, rng: np.random.Generator) -> Floats:
        """(copies with an estimate, futures, the estimate and then each method's misses)."""
        samples = design.simulate(fitted.theta, size, rng)
        free = maximize(samples, fitted.theta)
        kept = np.flatnonzero(samples.has_estimate(free))
        found = np.empty((len(kept), len(futures), 1 + len(methods)))
        if len(kept):
            samples, free = samples.rows(kept), free.take(kept)
            with np.errstate(all="ignore"):
                truth = np.tile(fitted.theta, (len(kept), 1))
                values = [future.draw(truth, rng) for future in futures]
                found[..., 0] = np.transpose([f.centre.evaluate(free.theta)[0] for f in futures])
                for place, method in enumerate(methods, 1):
                    asked = replace(request, method=method)
                    for column, pair in enumerate(zip(futures, values, strict=True)):
                        found[:, column, place] = (
                            _simulated_misses(samples, free, *pair, asked, rng)
                            if method in SIMULATED
                            else _normal_misses(samples, free, *pair, asked)
                        )
        return found

    nested = any(method in SIMULATED for method in methods)
    size = min(NESTING_CHUNK, design.chunk_size) if nested else design.chunk_size
    found = np.concatenate(map_chunks(work, copies, size, request.seed, "Checking forecasts"))
    rows = []
    for column, (name, future) in enumerate(zip(named, futures, strict=True) if len(found) else ()):
        accuracy = accuracy_of(future.centre, fitted.value(future.centre)[0], found[:, column, 0])
        accuracy["no_estimate"] = 1 - len(found) / copies
        for place, method in enumerate(methods, 1):
            tails = tail_rates(found[:, column, place], request.side)
            rows.append({"name": name, "interval": method, **tails, **accuracy})
    return rows


def _simulated_misses(
    samples: Model,
    free: Maximum,
    future: Future,
    values: Floats,
    request: Request,
    rng: np.random.Generator,
) -> Floats:
    """1 if a sample's limits lie above its value, -1 if below, and 0 if they hold it."""
    draw, observed, thetas = values_at_refits, values, free.theta
    if request.method == "calibrated":
        observed, _, thetas = signed_roots(samples, free, future, values, free.theta)
        draw = simulated_roots
    misses, count = np.full(len(values), np.nan), request.samples(NESTED)
    for row in np.flatnonzero(~np.isnan(observed)):
        alone = samples.take(np.array([row]))
        sizes = chunk_sizes(count, alone.chunk_size)
        simulated = np.concatenate([draw(alone, thetas[row], future, n, rng) for n in sizes])
        allowed = request.tail * (np.count_nonzero(~np.isnan(simulated)) + 1)
        below, above = (np.count_nonzero(k * (simulated - observed[row]) <= TIE) for k in (1, -1))
        # A random place within its rank stands for the limit's interpolation between two values.
        place = rng.random()
        misses[row] = int(below + place < allowed) - int(above + place < allowed)
    return misses


def _normal_misses(
    samples: Model, free: Maximum, future: Future, values: Floats, request: Request
) -> Floats:
    half, deviate = 0.5 if future.is_count else 0.0, request.deviate
    if request.method == "wald":
        covariance = Spectrum(np.nan_to_num(information_of(samples, free)), 0.0).inverse
        low, high = (future.wald(free.theta, covariance, z) for z in (-deviate, deviate))
        misses = 1.0 * (values + half < low) - (values - half > high)
        return np.where(np.isnan([low, high]).any(axis=0), np.nan, misses)
    nearer = (np.clip(values + shift, *future.bounds) for shift in (half, -half))
    up, down = (signed_roots(samples, free, future, each, free.theta)[0] for each in nearer)
    return np.where(np.isnan(up + down), np.nan, 1.0 * (up < -deviate) - (down > deviate))
