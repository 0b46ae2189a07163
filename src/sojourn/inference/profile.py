"""The signed root of the likelihood ratio, and the values at which it reaches a given size."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import ascent, maximize
from sojourn.inference.quantity import Quantity

MAX_TRIES = 80
USUAL_TRIES = 5
MAX_STALLS = 8  # held fits that start at a possible point and yet do not end
CLOSE = 1e-4  # in the root; the last Newton step squares it
LEVEL = 1e-6  # log-likelihood that may still be lost on a profile called level
TRIFLE = 1e-3  # of what is lost already
SHORT_OF = 0.02  # of what is left to lose before the limit
NARROW = 0.005  # a bracket, against its distance from the estimate, whose outer end may serve
OVERSHOT = 1.5  # in the root
FAR = 60.0  # in any parameter: further than a runaway has gone when its search stops


class End(IntEnum):
    """How the search for one limit ended."""

    OK = 0
    UNBOUNDED = 1
    FAILED = 2


@dataclass(frozen=True)
class ProfileEnds:
    value: Floats  # on the working scale; infinite if unbounded, NaN if failed
    status: Ints
    theta: Floats  # the held fit there, or the furthest one; for one on an edge, the last before
    root: Floats  # the size of the root at the last value tried
    slope: Floats  # change in the value for a unit of root


@np.errstate(all="ignore")
def root_size(free: Maximum, held: Maximum) -> Floats:
    """The root of the likelihood-ratio statistic; NaN where the held fit failed."""
    size = np.sqrt(2 * np.maximum(free.loglik - held.loglik, 0.0))
    return np.where(held.status == Status.FAILED, np.nan, size)


@np.errstate(all="ignore")
def signed_root(free: Maximum, held: Maximum, quantity: Quantity, value: Floats | float) -> Floats:
    """Positive where the estimate is above `value`."""
    return np.sign(quantity.evaluate(free.theta)[0] - value) * root_size(free, held)


def profile_limits(model: Model, free: Maximum, quantity: Quantity, roots: Floats) -> ProfileEnds:
    """Where the signed root equals each of `roots`: a positive one gives a lower limit.

    `free` has one row for all the roots, or a row for each with `model` a batch of that size.
    """
    rows: Ints = np.arange(len(roots))
    with np.errstate(all="ignore"):
        search = _Search(free.take(rows % len(free.theta)), quantity, roots, model)
        for tries in range(1, MAX_TRIES + 1):
            rows = search.advance(model, rows)
            if tries == USUAL_TRIES:
                rows = np.setdiff1d(rows, _open_to_infinity(model, search, rows[roots[rows] < 0]))
            if not len(rows):
                break
        search.end_at_cliffs()
        lost = (search.limits.status == End.FAILED) & (roots < 0)
        _open_to_infinity(model, search, np.flatnonzero(lost))
    return search.limits


def _open_to_infinity(model: Model, search: "_Search", rows: Ints) -> Ints:
    """A search may lose its way towards an infinite value. Ends those whose data allow that."""
    if not len(rows) or not (edge := search.quantity.finite_below()):
        return rows[:0]
    start = search.free.take(rows)
    root = np.abs(signed_root(start, maximize(model.rows(rows), start.theta, *edge), *edge))
    allowed = root < search.target[rows]
    rows = rows[allowed]
    search.limits.value[rows], search.limits.status[rows] = np.inf, End.UNBOUNDED
    search.limits.root[rows] = root[allowed]
    return rows


def limit_below_infinity(
    model: Model, free: Maximum, quantity: Quantity, edge: tuple[Quantity, float], root: float
) -> tuple[float, End]:
    """The lower limit of an infinite estimate, sought from just inside `Quantity.finite_below`."""
    for margin in (0.1, 0.01, 0.001, 0.0):
        inside = maximize(model, free.theta, edge[0], edge[1] - margin)
        if margin and signed_root(free, inside, *edge)[0] < root:
            start = replace(inside, loglik=free.loglik)
            found = profile_limits(model, start, quantity, np.array([root]))
            return float(found.value[0]), End(found.status[0])
    ruled_out = signed_root(free, inside, *edge)[0] >= root
    return (np.inf, End.OK) if ruled_out else (np.nan, End.FAILED)


class _Search:
    """Newton's method on the root, in a bracket, following the path of held fits outwards."""

    def __init__(self, free: Maximum, quantity: Quantity, roots: Floats, model: Model) -> None:
        count, step_limit, self.on_edge = len(roots), model.step_limit, model.on_edge
        self.free, self.quantity = free, quantity
        self.direction = np.where(roots > 0, -1.0, 1.0)
        self.target = np.maximum(np.abs(roots), 10 * CLOSE)
        self.estimate, gradient = quantity.evaluate(free.theta)
        self.anchor = free.take(np.arange(count))  # the last held fit that succeeded
        self.anchor_distance, self.anchor_gradient = np.zeros(count), np.array(gradient)
        self.inside, self.outside = np.zeros(count), np.full(count, np.inf)
        se = np.sqrt(_dot(gradient, _solve(free.information, gradient)))
        reach = np.where(free.status == Status.CONVERGED, step_limit, min(step_limit, 4.0))
        self.distance = np.fmin(self.target * se, reach * np.sqrt(_dot(gradient, gradient)))
        self.stride = self.distance.copy()
        self.first_distance = self.distance.copy()
        self.last_distance, self.last_loglik = np.zeros(count), self.free.loglik.copy()
        self.far_distance, self.far_loglik = np.zeros(count), self.free.loglik.copy()
        self.stalls, self.predicting = np.zeros(count, dtype=int), np.ones(count, dtype=bool)
        self.limits = ProfileEnds(
            np.full(count, np.nan),
            np.full(count, End.FAILED),
            self.anchor.theta,
            np.zeros(count),
            np.full(count, np.nan),
        )

    def advance(self, model: Model, rows: Ints) -> Ints:
        """Try the next value for these rows, and return those that still go on."""
        move = self.distance[rows] - self.anchor_distance[rows]
        value = self.estimate[rows] + self.direction[rows] * self.distance[rows]
        start = self._predict(rows, self.direction[rows] * move)
        held = maximize(model.rows(rows), start, self.quantity.take(rows), value)
        fitted = held.status != Status.FAILED
        self.stride[rows] = np.abs(move) * np.where(fitted, 3.0, 0.25)
        predicted = self.predicting[rows]
        self.predicting[rows] = fitted
        if fitted.all():
            return self._learn(rows, held)
        self.stalls[rows] += ~fitted & np.isfinite(held.loglik)
        again = ~fitted & (self.stalls[rows] < MAX_STALLS)
        # The tangent may have left the parameter space, so the first retry only goes without it.
        retry, back = rows[again], rows[again & ~predicted]
        known = np.maximum(self.anchor_distance[back], self.inside[back])  # an edge is no anchor
        self.distance[back] -= 0.75 * (self.distance[back] - known)
        return np.sort(np.concatenate([retry, self._learn(rows[fitted], held.take(fitted))]))

    def end_at_cliffs(self) -> None:
        """Where the profile drops at once, held fits may fail; but the limit is known enough."""
        narrow = self.outside - self.inside < NARROW * self.inside
        rows = np.flatnonzero(narrow & (self.limits.status == End.FAILED))
        self._end(rows, self.outside[rows], End.OK)

    def _predict(self, rows: Ints, change: Floats) -> Floats:
        """A start for the next held fit, along the tangent to the path."""
        anchor, gradient = self.anchor.take(rows), self.anchor_gradient.take(rows, axis=0)
        theta, tangent = anchor.theta, _solve(anchor.information, gradient)
        shift = tangent * (change / _dot(tangent, gradient))[:, None]
        trusted = (anchor.status == Status.CONVERGED) & self.predicting[rows]
        trusted &= np.isfinite(_dot(shift, shift))
        return np.where(trusted[:, None], theta + shift, theta)

    def _learn(self, rows: Ints, held: Maximum) -> Ints:
        if not len(rows):
            return rows
        distance, target = self.distance[rows], self.target[rows]
        gradient = self.quantity.take(rows).evaluate(held.theta)[1]
        multiplier = _dot(held.score, gradient) / _dot(gradient, gradient)
        fall = -self.direction[rows] * multiplier  # of the profile, outwards
        if (edge := self.on_edge(held.theta)) is not None and edge.any():
            # An edge that holds the search back has a part in the score, so the secant is surer.
            before = self.last_distance[rows]
            secant = (self.last_loglik[rows] - held.loglik) / (distance - before)
            fall = np.where(
                edge & (before > 0) & (secant > fall / 100) & (secant < fall), secant, fall
            )
        root = np.sqrt(2 * np.maximum(self.free.loglik[rows] - held.loglik, 0.0))
        near = root < target + OVERSHOT
        self._move_anchor(rows, held, gradient, near if edge is None else near & ~edge)
        self.limits.root[rows], self.limits.slope[rows] = root, root / fall

        following, found = self._narrow(rows, root, fall, near)
        on_plateau = (self.free.status[rows] != Status.CONVERGED) & (root < 0.5)
        stride = np.where(on_plateau, _plateau_stride(fall, gradient, target), np.inf)
        self.distance[rows] = np.minimum(following, distance + np.fmin(self.stride[rows], stride))

        unbounded = np.isinf(self.outside[rows]) & ~found  # if the profile is level too
        if unbounded.any():
            unbounded &= self._level(rows, held, distance, root, fall)
        self.last_distance[rows], self.last_loglik[rows] = distance, held.loglik
        doubled = distance > 2 * self.far_distance[rows]
        self.far_distance[rows[doubled]] = distance[doubled]
        self.far_loglik[rows[doubled]] = held.loglik[doubled]
        self._end(rows[found], following[found], End.OK)
        self._end(rows[unbounded], np.inf, End.UNBOUNDED)
        return rows[~found & ~unbounded]

    def _move_anchor(self, rows: Ints, held: Maximum, gradient: Floats, good_start: Mask) -> None:
        """A fit far past the limit may be on another branch, and a search cannot leave an edge."""
        moved = rows[good_start]
        self.anchor.put(moved, held.take(good_start))
        self.anchor_distance[moved] = self.distance[moved]
        self.anchor_gradient[moved] = gradient[good_start]

    def _narrow(self, rows: Ints, root: Floats, fall: Floats, near: Mask) -> tuple[Floats, Mask]:
        """The next distance, by Newton's step or by halving, and whether it is the limit."""
        distance, target = self.distance[rows], self.target[rows]
        beyond = root > target
        inside = self.inside[rows] = np.where(beyond, self.inside[rows], distance)
        outside = self.outside[rows] = np.where(beyond, distance, self.outside[rows])
        newton = distance + (target - root) * root / fall
        usable = near & (fall > 0) & (root > 0) & (inside <= newton) & (newton <= outside)
        reached = usable & (np.abs(root - target) < CLOSE)
        closed = outside - inside < 1e-10 * inside
        return np.where(usable, newton, (inside + outside) / 2), reached | closed

    def _end(self, rows: Ints, distance: Floats | float, status: End) -> None:
        if len(rows):
            self.limits.value[rows] = self.estimate[rows] + self.direction[rows] * distance
            self.limits.status[rows] = status

    def _level(
        self, rows: Ints, held: Maximum, distance: Floats, root: Floats, fall: Floats
    ) -> Mask:
        """Whether going as far again would lose a trifle, beside what is lost and what is left."""
        far = distance > self.first_distance[rows]
        runaway = np.flatnonzero(self.free.status[rows] != Status.CONVERGED)
        far[runaway] = (
            np.abs(held.theta[runaway] - self.free.theta[rows[runaway]]).max(axis=1) > FAR
        )
        if not far.any():
            return far
        lost, left = root**2 / 2, (self.target[rows] ** 2 - root**2) / 2
        # Far out the slope is lost in rounding, but a long stride still shows it.
        before = self.far_distance[rows]
        secant = np.abs(self.far_loglik[rows] - held.loglik) / (distance - before)
        fall = np.fmin(
            np.abs(fall), np.where((before > 0) & (distance > 2 * before), secant, np.inf)
        )
        return far & (fall * distance < LEVEL + np.minimum(TRIFLE * lost, SHORT_OF * left))


def _plateau_stride(fall: Floats, gradient: Floats, target: Floats) -> Floats:
    """A profile leaves a plateau like an exponential, which a growing stride would overshoot."""
    unit = np.sqrt(_dot(gradient, gradient))  # the value's change for a step of 1 in theta
    efolds = np.log(target**2 / 2 / np.maximum(np.abs(fall) * unit, LEVEL**2))
    return unit * np.maximum(efolds - 2, 1)


def _dot(first: Floats, second: Floats) -> Floats:
    """Row by row. Summing along so short an axis would be several times slower."""
    return np.einsum("ij,ij->i", first, second)


def _solve(information: Floats, gradient: Floats) -> Floats:
    return ascent(gradient, information)[0]
