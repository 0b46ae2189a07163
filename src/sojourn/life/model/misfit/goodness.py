"""Tests of fit, each referred to refitted copies of the data's own design."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.inference.chunks import map_chunks, stream
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Model
from sojourn.inference.newton import maximize
from sojourn.life.model.description import Where
from sojourn.life.model.misfit.curve import amid_expected, has_risk_sets, shares_failed
from sojourn.life.model.misfit.residuals import Residuals

DISTANCE, OVERALL = "distance", "overall"
ESTIMATES = "estimates"  # kept beside the statistics: the Intercept, and the law's own
FEWEST_REFITS = 10
PILOT = 64  # copies that show where the failures come
KNOTS = np.linspace(0.04, 0.96, 16)  # shares of the failures
ENOUGH_EACH = 15  # copies for each coefficient of a statistic's mean and spread
STILL = 1e-5  # a statistic that varies less is fixed by the fit itself, and tests nothing
TIE = 1e-7

# By mode, from a batch and its estimates.
Split = Callable[[Any, Floats], Mapping[str, Residuals]]


class Envelope(NamedTuple):
    """Shares failed, at some values of the fitted cumulative hazard."""

    hazard: Floats
    observed: Floats
    lower: Floats
    upper: Floats
    level: float


class Goodness(NamedTuple):
    rows: list[dict[str, Any]]  # the last is the overall test
    envelopes: dict[str, Envelope]  # by mode
    copies: int
    left_out: int


def goodness(fitted: Fitted, split: Split, copies: int, level: float, seed: int) -> Goodness:
    model, theta = fitted.model, fitted.theta
    copied = model.simulate(theta, min(model.chunk_size, PILOT), stream(seed, 0, 0))
    drawn, own_data = split(copied, np.tile(theta, (copied.size, 1))), split(model, theta[None])
    knots = {mode: _Knots(own_data[mode], drawn[mode]) for mode in drawn}

    def measure(batch: Model, thetas: Floats) -> dict[tuple[str, str], Floats]:
        found: dict[tuple[str, str], Floats] = {}
        for mode, own in split(batch, thetas).items():
            at = knots[mode].of(own)
            found[mode, ESTIMATES] = np.delete(own.theta, slice(1, own.description.width), axis=1)
            found[mode, DISTANCE] = _angle(shares_failed(own, at)) - _angle(-np.expm1(-at))
            for name, scores in own.scores().items():
                totals = np.column_stack([np.vecdot(each, own.weight) for each in scores])
                found[mode, name] = totals / np.sqrt(own.failures)[:, None]
        return found

    def work(size: int, rng: np.random.Generator) -> dict[tuple[str, str], Floats] | None:
        samples = model.simulate(theta, size, rng)
        found = maximize(samples, theta)
        kept = np.flatnonzero(samples.has_estimate(found))
        with np.errstate(all="ignore"):
            return measure(samples.rows(kept), found.theta[kept]) if len(kept) else None

    with np.errstate(all="ignore"):
        observed = measure(model, theta[None])
    chunk = max(model.chunk_size // 4, 1)
    parts = [observed, *filter(None, map_chunks(work, copies, chunk, seed, "Testing the fit"))]
    values = {key: np.concatenate([part[key] for part in parts]) for key in observed}
    values = {key: each for key, each in values.items() if np.isfinite(each[0]).all()}
    sound = np.isfinite(np.hstack(list(values.values()))).all(axis=1)
    if sound.sum() <= FEWEST_REFITS:
        raise NotEstimableError(
            f"Only {sound.sum() - 1} of the {copies:,} simulated samples of this design had an "
            "estimate, which is too few to test the fit. Ask for more with --goodness."
        )
    rows, chances, envelopes = [], [], {}
    for (mode, name), each in values.items():
        each = each[sound]
        if name == ESTIMATES or not (moving := each.std(axis=0) > STILL).any():
            continue
        centre, deviation = _given_estimates(each, values[mode, ESTIMATES][sound])
        standard = ((each - centre) / deviation)[:, moving]
        statistic = np.abs(standard).max(axis=1) if name == DISTANCE else _squared_length(standard)
        chances.append(_as_large(statistic))
        rows.append(
            {"mode": mode, "test": name, "statistic": statistic[0], "p_value": chances[-1][0]}
        )
        if name == DISTANCE:
            at = knots[mode].of(own_data[mode])[0]
            reach = np.quantile(statistic, level, method="higher") * deviation[0]
            angles = _angle(-np.expm1(-at)) + np.array(
                [each[0], centre[0] - reach, centre[0] + reach]
            )
            seen, lower, upper = np.sin(angles.clip(0, np.pi / 2)) ** 2
            envelopes[mode] = Envelope(at, seen, lower, upper, level)
    return Goodness([*rows, _overall(chances)], envelopes, copies, copies + 1 - int(sound.sum()))


def _given_estimates(values: Floats, estimates: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and deviation, as smooth functions of each sample's own estimates.

    The copies' estimates scatter around the data's. Under censoring a statistic's spread follows
    them, so the copies would otherwise seem wilder than the data could be. The data lie in the
    middle, where a plane fits a curved surface worst, so the distance from there is a term too.
    """
    ranks = (estimates.argsort(axis=0).argsort(axis=0) + 0.5) / len(values) - 0.5
    x = np.column_stack([np.ones(len(values)), ranks, (ranks**2).sum(axis=1)])
    x = x if len(values) >= ENOUGH_EACH * x.shape[1] else x[:, :1]
    solver = np.linalg.pinv(x)
    # A sample pulls the fit towards itself. Leaving it out would err as far the other way, so
    # half of its pull is taken out, which gives the data and each copy the same spread.
    leverage = (x * solver.T).sum(axis=1, keepdims=True)
    residuals = (values - x @ (solver @ values)) / np.sqrt(1 - leverage)
    squares = residuals**2 + STILL**2
    log_variance = np.zeros(values.shape) + np.log(squares.mean(axis=0))
    for _ in range(4):  # of Fisher's scoring, with the wildest squares reined in
        excess = np.minimum(squares * np.exp(-log_variance), 12.0) - 1
        log_variance += x @ (solver @ excess)
    log_variance -= excess * leverage / (1 - leverage) / 2
    return values - residuals, np.exp(log_variance / 2)


def _overall(chances: list[Floats]) -> dict[str, Any]:
    """The smallest p-value, against the same in each copy. Their product settles a tie."""
    row: dict[str, Any] = {"mode": "all", "test": OVERALL, "statistic": np.nan, "p_value": np.nan}
    if chances:
        least = np.min(chances, axis=0)
        surprise = -least * len(least) - np.log(chances).mean(axis=0) / np.log(len(least)) / 2
        row.update(statistic=least[0], p_value=_as_large(surprise)[0])
    return row


class _Knots:
    """Where the curves are compared: amid the failures that this design tends to give.

    Inspections and truncation show the curve at set times, so the knots are then times too.
    """

    def __init__(self, fit: Residuals, drawn: Residuals) -> None:
        own, self.times = drawn.description, None
        units = np.broadcast_to(drawn.weight, drawn.failed.shape)
        mean = partial(np.average, weights=units[0])
        row = np.array([mean(column) for column in own.columns])
        self.centre = Where(row, 0.0 if own.offset is None else mean(own.offset))
        if not (has_risk_sets(fit) and has_risk_sets(drawn)):
            ends = np.repeat(drawn.ends[1][drawn.failed], units[drawn.failed].astype(int))
            ends = np.append(ends, fit.ends[1][fit.failed].min())
            hazards = np.unique(np.quantile(ends, KNOTS, method="nearest").round(12))
            self.times = own.lives_at(fit.theta, self.centre).with_above(-hazards)

    def of(self, residuals: Residuals) -> Floats:
        if self.times is None:
            return amid_expected(residuals, KNOTS)
        lives = residuals.description.lives_at(residuals.theta, self.centre)
        return -lives.log("above", self.times[:, None]).T


def _angle(share: Floats) -> Floats:
    """On this scale, a share's error does not depend on its size."""
    return np.arcsin(np.sqrt(share.clip(0, 1)))


def _squared_length(standard: Floats) -> Floats:
    inverse = np.linalg.pinv(standard.T @ standard / len(standard), rcond=1e-8, hermitian=True)
    return ((standard @ inverse) * standard).sum(axis=1)


def _as_large(statistic: Floats) -> Floats:
    """For each, the share of all that are at least as large."""
    return (len(statistic) - np.searchsorted(np.sort(statistic), statistic - TIE)) / len(statistic)
