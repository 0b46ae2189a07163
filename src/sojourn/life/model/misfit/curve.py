"""The share failed by some values of the fitted cumulative hazard, with no law assumed."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.life.model.misfit.residuals import Residuals

SWEEPS = 40
AFTER = 1 + 1e-10  # at a tie, failures come first


@np.errstate(all="ignore")
def shares_failed(residuals: Residuals, knots: Floats) -> Floats:
    """(batch, knots), for rising knots (batch, knots). What no unit shows is taken from the fit."""
    if has_risk_sets(residuals):
        return _product_limit(residuals, knots)
    return _self_consistent(residuals, knots)


def has_risk_sets(residuals: Residuals) -> bool:
    return residuals.timed and residuals.description.truncation is None


def amid_expected(residuals: Residuals, shares: Floats) -> Floats:
    """The hazards by which the fit expects these shares of each data set's failures."""
    times, _, at_risk = _risk_sets(residuals)
    expected = np.cumsum(at_risk * np.diff(times, axis=1, prepend=0.0), axis=1)
    wanted = expected[:, -1:] * shares
    place = (expected[:, None, :] < wanted[:, :, None]).sum(axis=2)
    time, reached, pace = (np.take_along_axis(a, place, 1) for a in (times, expected, at_risk))
    return time - (reached - wanted) / pace


def _risk_sets(residuals: Residuals) -> tuple[Floats, Floats, Floats]:
    """Each data set's hazards in order, with the units that fail there and that are at risk."""
    weight = np.broadcast_to(residuals.weight, residuals.exact.shape)
    times = residuals.ends[0] * np.where(residuals.exact, 1.0, AFTER)
    failing, leaving = weight * residuals.exact, weight
    if residuals.window is not None:  # counting backwards, an entry takes a unit away
        times = np.hstack([times, residuals.window[0] * AFTER])
        failing, leaving = np.hstack([failing, 0 * weight]), np.hstack([weight, -weight])
    order = np.argsort(times, axis=1)
    times, failing, leaving = (np.take_along_axis(a, order, 1) for a in (times, failing, leaving))
    return times, failing, np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]


def _product_limit(residuals: Residuals, knots: Floats) -> Floats:
    times, failing, at_risk = _risk_sets(residuals)
    unseen = 0.0 if residuals.window is None else residuals.window[0].min(axis=1, keepdims=True)
    surviving = np.cumprod(1 - failing / np.maximum(at_risk, np.maximum(failing, 1e-9)), axis=1)
    passed = (times[:, None, :] <= knots[:, :, None]).sum(axis=2)
    reached = np.take_along_axis(np.pad(surviving, ((0, 0), (1, 0)), constant_values=1), passed, 1)
    return 1 - reached * np.exp(-np.minimum(unseen, knots))


def _self_consistent(residuals: Residuals, knots: Floats) -> Floats:
    """Turnbull's sweeps on the cells between the knots, within each of which the fit holds."""
    edges = -np.expm1(-np.pad(knots, ((0, 0), (1, 1)), constant_values=(0, np.inf)))
    widths = np.diff(edges, axis=1)

    def overlaps(ends: tuple[Floats, Floats]) -> Floats:
        """(batch, rows, cells). A timed failure is a narrow interval."""
        low, high = (-np.expm1(-each)[:, :, None] for each in ends)
        low = np.minimum(low, high - 1e-12)
        inside = np.minimum(high, edges[:, None, 1:]) - np.maximum(low, edges[:, None, :-1])
        return np.maximum(inside, 0.0) + 1e-30

    def pull(parts: Floats) -> Floats:
        chances = (parts @ density[:, :, None])[:, :, 0]
        return ((residuals.weight / chances)[:, None, :] @ parts)[:, 0]

    seen, density = overlaps(residuals.ends), np.ones(widths.shape)
    window = None if residuals.window is None else overlaps(residuals.window)
    for _ in range(SWEEPS):
        density = density * pull(seen) / (widths + 1e-30 if window is None else pull(window))
        density /= (density * widths).sum(axis=1, keepdims=True)
    return np.cumsum(density * widths, axis=1)[:, :-1]
