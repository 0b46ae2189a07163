"""Further places from which to climb the fast model's likelihood."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.model import WORTHWHILE, Maximum, Restart, Status
from sojourn.inference.newton import search
from sojourn.inference.quantity import Quantity
from sojourn.laws.standard import SmallestExtreme
from sojourn.life.model.batch import LifeModel
from sojourn.life.quantities.location_scale import Concave

FLATTER = 10.0 ** -np.arange(13)  # times tau
LARGEST_HAZARD = 1e8  # at entry: past it, rounding swamps what a unit adds after entering
MOST_FAILURES, MOST_ROWS = 40, 1000  # with more, one peak stands out
SCATTERED = 48
SCATTERED_IN_COPIES = 9
TINY = 8  # units for each parameter, up to which simulated copies too may have two peaks
CLEARLY = 1e-5  # in log-likelihood: more than a runaway has left to gain when it stops


def flattened_start(model: LifeModel, held: Quantity, values: Floats) -> Floats:
    """For each held value, the likeliest of ever wider laws that have it.

    A quantile far from the data needs a wide law, and from a narrow one the climb is too steep.
    """
    rows, tries = np.tile(np.arange(len(values)), len(FLATTER)), len(FLATTER)
    theta = model.start()[rows % model.size]
    theta[:, -1] *= np.repeat(FLATTER, len(values))
    theta = held.take(rows).hold(theta, values[rows])
    loglik = model.rows(rows).evaluate(theta).loglik
    loglik = np.where(np.isfinite(loglik) & is_sound(model, theta), loglik, -np.inf)
    best = loglik.reshape(tries, -1).argmax(axis=0)
    return theta[best * len(values) + np.arange(len(values))]


def is_sound(model: LifeModel, theta: Floats) -> Mask:
    """Whether the likelihood there is more than the rounding of two huge hazards that cancel."""
    own = model.description
    if own.entry is None:
        return np.ones(len(theta), bool)
    entry = np.broadcast_to(own.entry, (len(theta), own.rows)).ravel()
    late = entry > -np.inf
    lives = own.own_lives(theta, entry)
    hazard = -lives.log("above", np.where(late, entry, own.centre))
    return np.asarray((~late | (hazard < LARGEST_HAZARD)).reshape(len(theta), -1).all(axis=1))


def may_have_peaks(model: LifeModel, form: Concave) -> bool:
    """Late entry breaks concavity, but timed failures of a Weibull have a log-linear hazard."""
    own, failed = model.description, model.upper < np.inf
    if own.entry is None or own.rows > MOST_ROWS:
        return False
    if isinstance(form.error, SmallestExtreme) and (failed == (model.lower == model.upper)).all():
        return False
    failures = failed.sum(axis=1) if model.count is None else np.vecdot(failed, model.count)
    return bool(failures.min() <= MOST_FAILURES)


def scattered_starts(form: Concave, size: int) -> Floats:
    """Near and far in every direction, and always the same."""
    rng = np.random.default_rng(0)
    theta = rng.standard_normal((SCATTERED, size)) * np.resize([1.0, 3.0, 9.0], (SCATTERED, 1))
    if form.has_sigma:
        theta[:, -1] = np.exp(1.2 * rng.standard_normal(SCATTERED))
    return theta


@np.errstate(all="ignore")
def highest_peak(model: LifeModel, form: Concave, found: Maximum) -> Maximum:
    """Of the one data set: `found`, unless a search from elsewhere gets higher, even unfinished."""
    starts = scattered_starts(form, found.theta.shape[1])
    starts = starts[is_sound(model, starts)]
    others = search(model, starts, None, np.zeros(len(starts)))
    margin = np.where(others.status == Status.CONVERGED, WORTHWHILE, CLEARLY)
    height = np.where(is_sound(model, others.theta), others.loglik - margin, -np.inf)
    if not len(height) or height.max() <= found.loglik[0]:
        return found
    return others.take(np.array([height.argmax()]))


def higher_peaks(model: LifeModel, form: Concave, found: Maximum) -> Iterator[Restart]:
    """For a batch of tiny copies, those that the compiled solver finds from a few other starts."""
    count, size = found.theta.shape
    if model.description.rows > TINY * size or not may_have_peaks(model, form):
        return
    best, height = found.theta.copy(), found.loglik + CLEARLY
    for start in scattered_starts(form, size)[:SCATTERED_IN_COPIES]:
        if (other := model.fast_maximum(np.tile(start, (count, 1)), None)) is None:
            return
        higher = (other.status != Status.FAILED) & (other.loglik > height)
        higher &= is_sound(model, other.theta)
        best[higher], height[higher] = other.theta[higher], other.loglik[higher]
    rows = np.flatnonzero(height > found.loglik + CLEARLY)
    yield rows, best[rows]
