"""Prediction limits: where a value that has yet to be observed will fall.

A candidate value is fitted together with the data. The signed root of what that costs in
likelihood is close to normal, and calibration simulates it for the data and the value alike.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.calibration import critical_value
from sojourn.inference.chunks import map_chunks
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIDES, Request
from sojourn.inference.limit import order_statistic
from sojourn.inference.model import Evaluation, Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.numerics.roots import find_roots

REPLICATIONS = 1999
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

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> Model:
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


def simulate_futures(
    design: Model,
    theta: Floats,
    futures: Sequence[Future],
    method: str,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    """(copies, futures): signed roots for `calibrated`, or values at refits for `bootstrap`.

    NaN marks a copy without an estimate.
    """
    copies, found = design.simulate(theta, size, rng), np.full((size, len(futures)), np.nan)
    free = maximize(copies, theta)
    kept = np.flatnonzero(copies.has_estimate(free))
    if not len(kept):
        return found
    copies, free = copies.rows(kept), free.take(kept)
    with np.errstate(all="ignore"):
        for column, future in enumerate(futures):
            if method == "bootstrap":
                found[kept, column] = future.draw(free.theta, rng)
                continue
            values = future.draw(np.tile(theta, (len(kept), 1)), rng)
            # Whichever of the two is likelier starts nearer to the joint fit.
            joint = _Joint(copies, future, values)
            truth = np.tile(theta, (len(kept), 1))
            nearer = joint.evaluate(free.theta).loglik > joint.evaluate(truth).loglik
            start = np.where(nearer[:, None], free.theta, truth)
            found[kept, column] = signed_roots(copies, free, future, values, start)[0]
    return found


def prediction_rows(
    fitted: Fitted, design: Model, futures: Sequence[Future], request: Request
) -> list[dict[str, Any]]:
    """The estimate and limits of each. Copies of the data come from `design`."""
    if request.method in ("wald", "lr") or not futures:
        return [_row(fitted, future, request, None) for future in futures]
    rough = [future.for_copies() for future in futures]

    def work(size: int, rng: np.random.Generator) -> Floats:
        return simulate_futures(design, fitted.theta, rough, request.method, size, rng)

    count = request.samples(min(REPLICATIONS, design.replications))
    parts = map_chunks(work, count, design.chunk_size, request.seed, "Forecasting")
    pairs = zip(futures, np.concatenate(parts).T, strict=True)
    return [_row(fitted, future, request, simulated) for future, simulated in pairs]


@np.errstate(all="ignore")
def limits_of(
    fitted: Fitted, future: Future, request: Request, simulated: Floats | None
) -> dict[int, float]:
    """By side, 1 for the lower. `simulated` is that future's column of `simulate_futures`."""
    sides, theta = np.array(SIDES[request.side]), fitted.maximum.theta
    guess = np.concatenate(
        [future.wald(theta, fitted.covariance[None], -side * request.deviate) for side in sides]
    )
    if request.method == "wald":
        ends = guess
    elif simulated is None:
        ends = _search(fitted, future, -sides * request.deviate, guess)
    elif request.method == "calibrated":
        critical = [-side * critical_value(-side * simulated, request.tail)[0] for side in sides]
        ends = _search(fitted, future, np.array(critical), guess)
    else:
        known = np.sort(simulated[~np.isnan(simulated)])
        shares = 0.5 - sides * (0.5 - request.tail)
        enough = request.tail * (len(known) + 1) >= 1 - 1e-9
        ends = np.array([order_statistic(known, share) if enough else np.nan for share in shares])
    if future.is_count:
        # The normal curve stands for a count from half below it to half above.
        reach = 0.5 if simulated is None else SLACK
        ends = np.clip(sides * np.ceil(sides * ends - reach), *future.bounds) + 0.0
    return dict(zip(sides.tolist(), ends.tolist(), strict=True))


def _search(fitted: Fitted, future: Future, critical: Floats, guess: Floats) -> Floats:
    """The values with these signed roots. Past a bound the root is carried on in a line."""
    (low, high), ends = future.bounds, critical.copy()
    finite = np.flatnonzero(np.isfinite(critical))
    fits = np.tile(fitted.theta, (len(finite), 1))

    def excess(value: Floats, rows: Ints) -> tuple[Floats, Floats]:
        inside = np.clip(value, low, high)
        roots, slopes, found = signed_roots(
            fitted.model, fitted.maximum, future, inside, fits[rows]
        )
        fits[rows] = np.where(np.isnan(roots)[:, None], fitted.theta, found)
        within = (low < value) & (value < high)
        return roots + value - inside - critical[finite[rows]], np.where(within, slopes, 1.0)

    if len(finite):
        guess = np.clip(np.nan_to_num(guess[finite]), low, high)
        middle = np.clip(future.wald(fitted.maximum.theta, fitted.covariance[None], 0.0), low, high)
        stride = 2 * np.abs(guess - middle) + 1000 * future.precision
        ends[finite] = find_roots(excess, guess, future.precision, stride=stride)
    return ends


def _row(
    fitted: Fitted, future: Future, request: Request, simulated: Floats | None
) -> dict[str, Any]:
    found: Mapping[int, float] = limits_of(fitted, future, request, simulated)
    estimate = float(future.centre.scale.report(np.array(fitted.value(future.centre)[0])))
    row: dict[str, Any] = {"estimate": estimate}
    statuses = {}
    for name, side in (("lower", 1), ("upper", -1)):
        end = found.get(side, -side * math.inf)
        row[name] = future.report(end)
        status = "failed" if math.isnan(end) else "ok" if row[name] < math.inf else "unbounded"
        statuses[f"{name}_status"] = status if side in found else "open"
    row |= {"interval": request.method, **statuses}
    return row if simulated is None else row | {"no_estimate": int(np.isnan(simulated).sum())}
