"""Prediction limits: where a value that has yet to be observed will fall.

A candidate value is fitted together with the data. The signed root of what that costs in
likelihood is close to normal. Calibration simulates it, for the data and the value alike, at that
joint fit: simulated at the estimate, it left a tail of 6% with five failures.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.calibration import critical_value
from sojourn.inference.chunks import map_chunks
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIDES, SIMULATED, Request
from sojourn.inference.model import Evaluation, Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.numerics.roots import find_roots

REPLICATIONS = 3999
MOST_CANDIDATES = 4
SETTLED = 0.35  # in the root: a limit that moves less is not simulated again
ROUGHLY = 0.05  # in the root, of the limit at which calibration starts
SLACK = 2e-3  # of a count: a limit this near a whole number takes it in


class Surprise(NamedTuple):
    """A value's log-likelihood, less that under parameters which would suit it best."""

    term: Evaluation
    sign: Floats  # 1 if the value is larger than expected
    pull: Floats  # the term's slope in the value


class Future(ABC):
    """Each method takes a row of parameters for each value."""

    centre: Quantity  # the point prediction, on its reported scale
    bounds: tuple[float, float]
    is_count: bool
    precision: float  # to which a limit is searched for

    @abstractmethod
    def surprise(self, theta: Floats, value: Floats) -> Surprise: ...

    @abstractmethod
    def wald(self, theta: Floats, covariance: Floats, deviate: float) -> Floats:
        """The limit that lies so many deviates above the centre."""

    @abstractmethod
    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def report(self, value: float) -> float: ...

    def for_copies(self) -> Future:
        """One that behaves alike and costs less."""
        return self


class _Joint(Model):
    """The data, and a candidate value for each row of parameters."""

    def __init__(self, data: Model, future: Future, values: Floats) -> None:
        self.data, self.future, self.values = data, future, values
        self.size, self.step_limit = len(values), data.step_limit

    def evaluate(self, theta: Floats) -> Evaluation:
        return self.data.evaluate(theta).plus(self.future.surprise(theta, self.values).term)

    def take(self, index: Ints) -> Model:
        return _Joint(self.data.rows(index), self.future, self.values[index])

    def on_edge(self, theta: Floats) -> Mask | None:
        return self.data.on_edge(theta)

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> _Joint:
        values = self.future.draw(np.tile(theta, (size, 1)), rng)
        return _Joint(self.data.simulate(theta, size, rng), self.future, values)


@np.errstate(all="ignore")
def signed_roots(
    data: Model, free: Maximum, future: Future, values: Floats, start: Floats
) -> tuple[Floats, Floats, Floats]:
    """The roots, their slopes in the values, and the joint fits. NaN where one of those failed."""
    joint = maximize(_Joint(data, future, values), start)
    _, sign, pull = future.surprise(joint.theta, values)
    roots = sign * np.sqrt(2 * np.maximum(free.loglik - joint.loglik, 0.0))
    roots[joint.status == Status.FAILED] = np.nan
    return roots, -pull / roots, joint.theta


def simulated_roots(
    design: Model, theta: Floats, future: Future, size: int, rng: np.random.Generator
) -> Floats:
    """For copies of the data and the value, drawn at `theta`; NaN for one without an estimate."""
    with np.errstate(all="ignore"):
        joint = _Joint(design, future, np.zeros(1)).simulate(theta, size, rng)
    free, roots = maximize(joint.data, theta), np.full(size, np.nan)
    if len(kept := np.flatnonzero(joint.data.has_estimate(free))):
        start = np.tile(theta, (len(kept), 1))
        copies, values = joint.data.rows(kept), joint.values[kept]
        roots[kept] = signed_roots(copies, free.take(kept), future, values, start)[0]
    return roots


def values_at_refits(
    design: Model, theta: Floats, future: Future, size: int, rng: np.random.Generator
) -> Floats:
    """A value drawn at the estimate of each copy of the data; NaN if it has none."""
    copies, values = design.simulate(theta, size, rng), np.full(size, np.nan)
    free = maximize(copies, theta)
    if (kept := copies.has_estimate(free)).any():
        with np.errstate(all="ignore"):
            values[kept] = future.draw(free.theta[kept], rng)
    return values


@np.errstate(all="ignore")
def prediction_row(
    fitted: Fitted, design: Model, future: Future, request: Request
) -> dict[str, Any]:
    """The estimate and its limits. Copies of the data come from `design`."""
    search, simulated = _Search(fitted, design, future, request), request.method in SIMULATED
    ends = search.guess if request.method == "wald" else getattr(search, request.method)()
    if future.is_count:
        # The normal curve stands for a count from half below it to half above.
        reach = SLACK if simulated else 0.5
        ends = search.sides * np.ceil(search.sides * ends - reach) + 0.0
    found = dict(zip(search.sides.tolist(), ends.tolist(), strict=True))
    estimate = future.centre.scale.report(future.centre.evaluate(fitted.maximum.theta)[0])
    row: dict[str, Any] = {"estimate": float(estimate[0])}
    statuses = {}
    for name, side in (("lower", 1), ("upper", -1)):
        row[name] = end = future.report(found.get(side, -side * math.inf))
        status = "failed" if math.isnan(end) else "unbounded" if math.isinf(end) else "ok"
        statuses[f"{name}_status"] = status if side in found else "open"
    row |= {"interval": request.method, **statuses}
    if not simulated:
        return row
    errors = dict(zip(found, search.errors.tolist(), strict=True))
    for name, side in (("lower", 1), ("upper", -1)):
        moved = future.report(found.get(side, math.nan) + side * errors.get(side, math.nan))
        row[f"{name}_mc_error"] = abs(moved - row[name])
    return row | {"no_estimate": search.left_out}


class _Search:
    """Each method gives a limit for each of the `sides`, where 1 is the lower."""

    def __init__(self, fitted: Fitted, design: Model, future: Future, request: Request) -> None:
        self.fitted, self.design, self.future, self.request = fitted, design, future, request
        self.sides, self.left_out = np.array(SIDES[request.side]), 0
        at = fitted.maximum.theta, fitted.covariance[None]
        self.guess = np.concatenate([future.wald(*at, -k * request.deviate) for k in self.sides])
        self.ends = np.clip(np.nan_to_num(self.guess), *future.bounds)
        middle = np.clip(future.wald(*at, 0.0), *future.bounds)
        self.reach = np.abs(self.ends - middle) + 1000 * future.precision
        self.fits = np.tile(fitted.theta, (len(self.sides), 1))
        self.slopes, self.errors = np.full((2, len(self.sides)), np.nan)

    def lr(self) -> Floats:
        return self._solve(np.full(len(self.sides), self.request.deviate), self.future.precision)

    def calibrated(self) -> Floats:
        sizes, rough = np.full(len(self.sides), self.request.deviate), self.future.for_copies()
        self._solve(sizes, ROUGHLY * self.reach)
        moving, noise = np.arange(len(sizes)), np.zeros(len(sizes))
        for _ in range(MOST_CANDIDATES):
            before = sizes.copy()
            for row in moving:
                roots = self._simulate(simulated_roots, self.fits[row], rough)
                sizes[row], noise[row] = critical_value(-self.sides[row] * roots, self.request.tail)
            ends = self._solve(sizes, self.future.precision)
            moving = np.flatnonzero((np.abs(sizes - before) > SETTLED) & np.isfinite(ends))
            if not len(moving):
                break
        self.errors = np.where(np.isinf(self.slopes), 0.0, noise / self.slopes)
        return ends

    def bootstrap(self) -> Floats:
        values = self._simulate(values_at_refits, self.fitted.theta, self.future.for_copies())
        found = [critical_value(-side * values, self.request.tail) for side in self.sides]
        reach, self.errors = np.transpose(found)
        return -self.sides * reach

    def _simulate(self, draw: Callable[..., Floats], theta: Floats, future: Future) -> Floats:
        design, request = self.design, self.request
        count = request.samples(min(REPLICATIONS, design.replications))
        work = partial(draw, design, theta, future)
        found = np.concatenate(map_chunks(work, count, design.chunk_size, request.seed, "Forecast"))
        self.left_out = max(self.left_out, int(np.isnan(found).sum()))
        return found

    def _solve(self, sizes: Floats, close: Floats | float) -> Floats:
        """The values whose roots have these sizes. Past a bound the root goes on in a line."""
        (low, high), fitted, wanted = self.future.bounds, self.fitted, -self.sides * sizes
        finite, ends = np.flatnonzero(np.isfinite(sizes)), wanted.copy()

        def excess(value: Floats, some: Ints) -> tuple[Floats, Floats]:
            rows, inside = finite[some], np.clip(value, low, high)
            roots, slopes, fits = signed_roots(
                fitted.model, fitted.maximum, self.future, inside, self.fits[rows]
            )
            self.fits[rows] = np.where(np.isnan(roots)[:, None], fitted.theta, fits)
            self.slopes[rows] = slopes
            within = (low < value) & (value < high)
            return roots + value - inside - wanted[rows], np.where(within, slopes, 1.0)

        if len(finite):
            close, stride = np.broadcast_to(close, ends.shape)[finite], 2 * self.reach[finite]
            ends[finite] = find_roots(excess, self.ends[finite], close, stride=stride)
        self.ends = np.where(np.isfinite(ends), np.clip(ends, low, high), self.ends)
        return ends
