"""Independent lives in a race: the chance of each way to end, with its derivatives.

Derivatives are in two local coordinates for each mode, a shift s and a stretch b, which move its
error z to z + s + b z. Both are linear in a regression's parameters, so one matrix carries a
gradient and a Hessian over to those.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.laws.standard import FAR_TAIL, LOG_HALF, ErrorLaw
from sojourn.numerics.quadrature import Rule, integrate

LAST_TAIL = -300.0  # the log of a chance of survival past which nothing is integrated
_DOUBLINGS = 4.0 ** np.arange(1, 14)


class Local(NamedTuple):
    """A value for each row; the coordinates are s and b of the first mode, then of the next."""

    value: Floats
    gradient: Floats  # (rows, 2 * modes)
    hessian: Floats

    def minus(self, other: Local) -> Local:
        return Local(*(mine - theirs for mine, theirs in zip(self, other, strict=True)))


def log_sum(parts: Sequence[Local]) -> Local:
    """The log of a sum, from the logs of its parts."""
    if len(parts) == 1:
        return parts[0]
    values, gradients, hessians = (np.array(each) for each in zip(*parts, strict=True))
    value = np.logaddexp.reduce(values, axis=0)
    share = np.exp(values - value)[:, :, None]
    gradients = np.where(share > 0, gradients, 0.0)
    gradient = (share * gradients).sum(axis=0)
    apart = gradients - gradient
    spread = hessians + apart[..., None] * apart[..., None, :]
    share = share[..., None]
    return Local(value, gradient, np.where(share > 0, share * spread, 0.0).sum(axis=0))


@dataclass(frozen=True)
class Race:
    """In each row, mode k's life on the clock is location[k] + scale[k] * error."""

    errors: Sequence[ErrorLaw]
    location: Floats  # (modes, rows)
    scale: Floats

    def take(self, rows: Ints | Mask) -> Race:
        return Race(self.errors, self.location[:, rows], self.scale[:, rows])

    def surviving(self, time: Floats) -> Local:
        """The log chance that no mode has struck by `time`."""
        return self._at(None, time)

    def failing_at(self, mode: int, time: Floats) -> Local:
        """The log density, on the clock, of a failure by this mode."""
        return self._at(mode, time)

    def failing_within(self, mode: int, lower: Floats, upper: Floats) -> Local:
        """The log chance of a failure by this mode between two times, which may be infinite."""
        return self._average(mode, self.failures(mode, lower, upper))

    def failures(self, mode: int, lower: Floats, upper: Floats) -> Rule:
        """A rule for integrals over this mode's failures between two times."""
        marks = self._marks()
        start = np.minimum(upper, self._median())
        error, location, scale = self.errors[mode], self.location[mode], self.scale[mode]
        reached = error.below((start - location) / scale).value
        lower = np.maximum(lower, location + scale * error.with_below(reached + FAR_TAIL))
        for error, location, scale in zip(self.errors, self.location, self.scale, strict=True):
            left = error.above((lower - location) / scale).value
            upper = np.fmin(upper, location + scale * error.with_above(2 * left + LAST_TAIL))
        edges = np.column_stack([lower, np.clip(marks, lower[:, None], upper[:, None]), upper])
        return integrate(lambda owner, nodes: self._log(mode, owner, nodes), np.sort(edges, axis=1))

    def mean(self, logged: bool) -> Local:
        """The mean of the first life on the clock; if `logged`, the log mean of its exponential."""
        marks, tilt = self._marks(), float(logged)
        first = self._median() + FAR_TAIL if logged else self._reaching(np.exp(FAR_TAIL)).min(0)
        heavy = marks.max(axis=1, keepdims=True) + self.scale.max(axis=0)[:, None] * _DOUBLINGS
        edges = np.sort(np.maximum(np.column_stack([first, marks, heavy]), first[:, None]), axis=1)
        rule = integrate(lambda owner, nodes: self._log(None, owner, nodes) + tilt * nodes, edges)
        area = self._average(None, rule)
        if logged:
            last = edges[:, -1]
            endless = self.surviving(last).value + last > area.value + FAR_TAIL / 2
            return area._replace(value=np.where(endless, np.inf, area.value))
        size = np.exp(area.value)
        outer = area.gradient[:, :, None] * area.gradient[:, None, :]
        hessian = size[:, None, None] * (area.hessian + outer)
        return Local(first + size, size[:, None] * area.gradient, hessian)

    def time_of(self, hazard: Floats | float) -> Floats:
        """When the modes' cumulative hazards add up to `hazard`: Newton's method on its log."""
        high = self._reaching(hazard).min(axis=0)
        low, time = self._reaching(hazard / len(self.errors)).min(axis=0), high
        close = 1e-7 * self.scale.min(axis=0)  # the last step squares it
        for _ in range(100):
            total, rate = (each.sum(axis=0) for each in self.hazards(time))
            excess = np.log(total / hazard)
            low, high = np.where(excess < 0, time, low), np.where(excess > 0, time, high)
            step = excess * total / rate
            near, following = ~(np.abs(step) > close), time - step
            time = np.where(
                near | (following > low) & (following < high), following, (low + high) / 2
            )
            if near.all():
                break
        return time

    def hazards(self, time: Floats) -> tuple[Floats, Floats]:
        """Each mode's cumulative hazard, and its rate on the clock."""
        z = (time - self.location) / self.scale
        tails = [error.above(each) for error, each in zip(self.errors, z, strict=True)]
        return -np.array([t.value for t in tails]), -np.array([t.slope for t in tails]) / self.scale

    def _reaching(self, hazard: Floats | float) -> Floats:
        """When each mode's own cumulative hazard reaches this."""
        z = np.array([error.with_above(-np.atleast_1d(hazard)) for error in self.errors])
        return self.location + self.scale * z

    def _median(self) -> Floats:
        return self._reaching(-LOG_HALF).min(axis=0)

    def _marks(self) -> Floats:
        """Times (rows, marks) between which no mode's law changes out of sight."""
        z = np.array([_landmarks(error) for error in self.errors])
        marks = self.location.T[:, :, None] + self.scale.T[:, :, None] * z
        return marks.reshape(len(marks), z.size)

    def _errors_at(self, owner: Ints, nodes: Floats) -> Floats:
        return (nodes - self.location[:, owner, None]) / self.scale[:, owner, None]

    def _log(self, mode: int | None, owner: Ints, nodes: Floats) -> Floats:
        total = 0.0 if mode is None else -np.log(self.scale[mode, owner, None])
        for k, z in enumerate(self._errors_at(owner, nodes)):
            total = total + (self.errors[k].density if k == mode else self.errors[k].above)(z).value
        return np.asarray(total)

    def _at(self, mode: int | None, time: Floats) -> Local:
        rows, size = len(time), 2 * len(self.errors)
        value = np.zeros(rows) if mode is None else -np.log(self.scale[mode])
        gradient, hessian = np.empty((rows, size)), np.zeros((rows, size, size))
        for k, z in enumerate((time - self.location) / self.scale):
            own, slope, bend = (self.errors[k].density if k == mode else self.errors[k].above)(z)
            s, b = 2 * k, 2 * k + 1
            value = value + own
            gradient[:, s], gradient[:, b] = slope, slope * z + (k == mode)
            hessian[:, s, s], hessian[:, b, b] = bend, bend * z * z - (k == mode)
            hessian[:, s, b] = hessian[:, b, s] = bend * z
        return Local(value, gradient, hessian)

    def _average(self, mode: int | None, rule: Rule) -> Local:
        """The log of an integral has its integrand's mean slope, and mean bend plus variance."""
        share, size = rule.share, 2 * len(self.errors)
        slopes, bends = np.empty((size, *share.shape)), np.empty((len(share), size // 2, 3))
        for k, z in enumerate(self._errors_at(rule.owner, rule.nodes)):
            z = np.where(share > 0, z, 0.0)
            _, slope, bend = (self.errors[k].density if k == mode else self.errors[k].above)(z)
            slopes[2 * k], slopes[2 * k + 1] = slope, slope * z
            bend = bend * share
            for power in range(3):
                bends[:, k, power] = bend @ np.ones(share.shape[1])
                bend = bend * z
        gradient = rule.total(np.einsum("cpn,pn->pc", slopes, share))
        apart = (slopes - gradient[rule.owner].T[:, :, None]).transpose(1, 0, 2)
        hessian = rule.total((apart * share[:, None]) @ apart.transpose(0, 2, 1))
        for k, bend in enumerate(rule.total(bends).transpose(1, 0, 2)):
            hessian[:, 2 * k : 2 * k + 2, 2 * k : 2 * k + 2] += bend[:, [[0, 1], [1, 2]]]
        if mode is not None:
            gradient[:, 2 * mode + 1] += 1
            hessian[:, 2 * mode + 1, 2 * mode + 1] -= 1
        return Local(rule.log_total, gradient, hessian)


@cache
def _landmarks(error: ErrorLaw) -> Floats:
    early = error.with_below(np.array([-24.0, -14.0, -8.0, -4.0, -1.5]))
    return np.concatenate([early, error.with_above(np.array([-1.0, -4.0, -12.0, -36.0]))])
