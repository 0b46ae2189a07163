"""A fit with many levels: its maximum, and each profile, from a model of a few of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Maximum, Status
from sojourn.inference.newton import maximize
from sojourn.inference.profile import End, ProfileEnds, profile_limits
from sojourn.inference.quantity import Quantity
from sojourn.life.model.batch import Runaway
from sojourn.life.model.levels.arrow import Anchor, Arrow, FewLevels
from sojourn.life.model.location_scale import TAU_RAN_UP, LocationScaleModel
from sojourn.numerics.basis import find_basis

UNTOUCHED = 1e-9  # of a gradient: no more than rounding leaves on a level that has no part in it
TRIFLE = 1e-14  # the failures that a level without any is still expected to have


@dataclass(frozen=True)
class Levels:
    """Level 0 is the baseline. The others have a column each, which is 1 in just their rows."""

    model: LocationScaleModel
    level: Ints  # of each row
    places: list[int]  # of those columns

    @classmethod
    def of(cls, model: LocationScaleModel, fewest: int) -> Levels | None:
        """From the columns themselves, so that the cells of crossed factors serve too."""
        columns = model.description.columns
        rows = [np.flatnonzero(column) for column in columns]
        level, places = np.zeros(model.description.rows, dtype=int), list[int]()
        for place in sorted(range(len(columns)), key=lambda place: len(rows[place])):
            if (columns[place][rows[place]] == 1).all() and not level[rows[place]].any():
                places.append(place)
                level[rows[place]] = len(places)
        enough = len(places) + 1 >= max(fewest, len(columns) / 2)
        return cls(model, level, places) if enough else None

    @cached_property
    def unfailed(self) -> Mask:
        return np.bincount(self.level, self.model.upper[0] < np.inf) == 0

    def fit(self) -> ManyLevels | Runaway | None:
        """Levels without failures run away, and no more may. None says nothing of the cause."""
        others, to_levels = self._coordinates()
        arrow, nobody = Arrow.of(self.model, self.level, others), np.empty(0, dtype=int)
        few = FewLevels(arrow, arrow.rough_anchor(), nobody)
        theta = np.concatenate([np.zeros(len(others)), np.ones(int(arrow.has_sigma))])[None]
        if theta.size:
            found = maximize(few, theta)
            if found.status[0] != Status.CONVERGED:
                narrowing = arrow.has_sigma and found.theta[0, -1] > TAU_RAN_UP
                return Runaway("sigma", 0.0, of_spread=True) if narrowing else None
            theta = found.theta
        shared, intercepts = few.at(theta)
        with np.errstate(all="ignore"):
            sums, inverse = arrow.settled(shared, intercepts, few.free)
        if not np.isfinite(sums.loglik[0]):
            return None
        best, slopes = (intercepts + sums.slope * inverse)[0], -(sums.cross * inverse)[0]
        anchor = Anchor(best - shared[0] @ slopes, slopes)
        best[self.unfailed] = _out_of_reach(arrow, shared[0], TRIFLE)[self.unfailed]
        own, from_levels = np.concatenate([best, theta[0]]), np.linalg.inv(to_levels)
        status = Status.BOUNDARY if self.unfailed.any() else Status.CONVERGED
        whole = (from_levels @ own)[None]
        with np.errstate(all="ignore"):
            maximum = Maximum(whole, *self.model.evaluate(whole), np.full(1, status))
        return ManyLevels(self.model, maximum, arrow, anchor, own, to_levels, from_levels)

    def _coordinates(self) -> tuple[Floats, Floats]:
        """The other terms, scaled; and the map from theta to the intercepts and shared ones."""
        own, count = self.model.description, len(self.places) + 1
        rest = sorted(set(range(len(own.terms))) - set(self.places))
        columns = [own.columns[place] for place in rest]
        basis = find_basis(columns, [own.terms[place] for place in rest])
        others = np.empty((len(rest) + 1, own.rows))
        basis.fill(others, columns, slice(None))
        raw = np.zeros((count, len(own.terms)))
        raw[range(1, count), self.places], raw[:, rest] = 1.0, basis.centre
        to_levels = np.eye(own.size)
        to_levels[:count, : own.width] = own.coded(raw)
        turned = np.linalg.solve(basis.rotation.T, own.basis.rotation[:, rest].T)
        to_levels[count : own.width, 1 : own.width] = turned
        return others[1:], to_levels


def _out_of_reach(arrow: Arrow, shared: Floats, expected: float) -> Floats:
    """For each level, an intercept at which it is expected to have at most so many failures."""
    block, runs, _ = arrow.parts[0]
    units = runs.lengths if block.weight is None else runs.sum(block.weight[0])
    least = arrow.whole.description.form.error.with_below(np.log(expected / units))
    return np.maximum.reduceat(shared @ block.design, runs.starts) - least


@dataclass(frozen=True)
class ManyLevels(Fitted):
    arrow: Arrow
    anchor: Anchor
    by_level: Floats  # the estimate, as every level's intercept and then the shared parameters
    to_levels: Floats  # the linear map from theta to those
    from_levels: Floats
    _found: dict[bytes, ProfileEnds] = field(default_factory=dict, compare=False)
    shares_searches = False

    def narrowed(self, quantity: Quantity) -> tuple[Fitted, Quantity]:
        count = len(self.arrow.failed)
        with np.errstate(all="ignore"):
            pull = np.abs(quantity.evaluate(self.maximum.theta)[1][0] @ self.from_levels)
        kept = np.flatnonzero(pull[:count] > UNTOUCHED * pull.max())
        places = np.concatenate([kept, np.arange(count, len(pull))])
        if not (np.isfinite(pull.sum()) and len(places)) or 2 * len(kept) > count:
            return self, quantity
        model, theta = FewLevels(self.arrow, self.anchor, kept), self.by_level[None, places]
        status = Status.CONVERGED if self.arrow.failed[kept].all() else Status.BOUNDARY
        with np.errstate(all="ignore"):
            maximum = Maximum(theta, *model.evaluate(theta), np.full(1, status))
        return Fitted(model, maximum), OfFewLevels(quantity, self, places)

    def profile(self, quantity: Quantity, roots: Sequence[float]) -> ProfileEnds:
        """A coefficient and its time ratio are one quantity on two scales, and get one search."""
        if not quantity.flat:
            return super().profile(quantity, roots)
        # Its value and gradient at two points tell a flat quantity from any other.
        value, gradient = quantity.evaluate(self.theta * np.array([[1.0], [2.0]]))
        key = sha256(np.concatenate([value, gradient.ravel(), roots]).tobytes()).digest()
        if key not in self._found:
            self._found[key] = self._flat_profile(*self.narrowed(quantity), np.array(roots))
        return self._found[key]

    def _flat_profile(self, few: Fitted, quantity: Quantity, roots: Floats) -> ProfileEnds:
        """Of a level without failures, one end is infinite, and the other far off its plateau."""
        model, free = few.model, few.maximum
        if not isinstance(model, FewLevels) or np.sum(~self.arrow.failed[model.kept]) != 1:
            return profile_limits(model, free, quantity, roots)
        place = int(self.arrow.failed[model.kept].argmin())
        direction = np.sign(quantity.evaluate(free.theta)[1][0, place])
        bounded, start = direction * roots > 0, free.theta.copy()
        ends = np.full(len(roots), direction * np.inf), np.full(len(roots), End.UNBOUNDED)
        if bounded.any():
            expected = min(float(np.abs(roots[bounded]).min()) ** 2 / 8, 0.5)
            near = _out_of_reach(self.arrow, model.at(start)[0][0], max(expected, TRIFLE))
            start[0, place] = near[model.kept[place]]
            inside = maximize(model, start, quantity, quantity.evaluate(start)[0])
            found = profile_limits(
                model, replace(inside, loglik=free.loglik), quantity, roots[bounded]
            )
            if (found.status != End.OK).any():
                return profile_limits(model, free, quantity, roots)
            ends[0][bounded], ends[1][bounded] = found.value, found.status
        unknown = np.full(len(roots), np.nan)
        return ProfileEnds(*ends, free.theta[np.zeros(len(roots), int)], unknown, unknown)


class OfFewLevels(Quantity):
    """A quantity of the whole model, in those `places` of `by_level` on which it depends."""

    def __init__(self, of: Quantity, fitted: ManyLevels, places: Ints) -> None:
        self.of, self.fitted, self.places = of, fitted, places
        self.scale, self.flat = of.scale, of.flat
        self.lift, self.drop = fitted.from_levels[:, places], fitted.to_levels[places]
        self.rest = fitted.theta - self.lift @ fitted.by_level[places]

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        value, gradient = self.of.evaluate(self.rest + theta @ self.lift.T)
        return value, gradient @ self.lift

    def hold(self, theta: Floats, value: Floats) -> Floats:
        return self.of.hold(self.rest + theta @ self.lift.T, value) @ self.drop.T

    def finite_below(self) -> tuple[Quantity, float] | None:
        edge = self.of.finite_below()
        return edge and (OfFewLevels(edge[0], self.fitted, self.places), edge[1])
