"""Estimates with limits, by any method, for any quantity of any model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import too_few_samples
from sojourn.inference.bootstrap import bootstrap_values, percentile_limits
from sojourn.inference.calibration import calibrated_limit
from sojourn.inference.fitted import Fitted
from sojourn.inference.limit import NORMAL, Limit
from sojourn.inference.profile import End, limit_below_infinity
from sojourn.inference.quantity import ByRow, Quantity
from sojourn.report.progress import progress

METHODS = ("wald", "lr", "calibrated", "bootstrap")
MOST_SHARING = 16
SIMULATED = ("calibrated", "bootstrap")
# The sign of the root at each limit.
SIDES: dict[str, tuple[int, ...]] = {"both": (1, -1), "lower": (1,), "upper": (-1,)}


@dataclass(frozen=True)
class Request:
    """Which limits are wanted."""

    method: str = "lr"
    level: float = 0.95
    side: str = "both"
    replications: int | None = None
    seed: int = 1
    reason: str = ""  # for the method, if the user left the choice to us

    @property
    def tail(self) -> float:
        """The promised chance of a miss at each limit."""
        return (1 - self.level) / len(SIDES[self.side])

    @property
    def deviate(self) -> float:
        return -NORMAL.inv_cdf(self.tail)

    def samples(self, default: int) -> int:
        """The number of samples to simulate, which must be enough to reach into the tail."""
        fewest = math.ceil(1 / min(self.tail, 1 - self.tail) - 1 - 1e-9)
        if (self.replications or default) < fewest:
            raise too_few_samples(self.level, fewest)
        return self.replications or default


@dataclass(frozen=True)
class Estimate:
    """A quantity and its limits, on the working scale. A limit not asked for is None."""

    quantity: Quantity
    value: float
    se: float
    method: str
    lower: Limit | None
    upper: Limit | None

    def row(self) -> dict[str, Any]:
        """The columns that every table of estimates has, on the reported scale."""
        scale = self.quantity.scale
        ends = {"lower": self.lower, "upper": self.upper}
        lower, upper = self.lower or Limit(-math.inf), self.upper or Limit(math.inf)
        working = np.array([self.value, lower.value, upper.value])
        with np.errstate(all="ignore"):
            reported = scale.report(working).tolist()
            errors = scale.slope(working) * [self.se, lower.mc_error, upper.mc_error]
        row = {
            "estimate": reported[0],
            "se": float(errors[0]),
            "lower": reported[1],
            "upper": reported[2],
            "interval": self.method,
        }
        for name, limit in ends.items():
            row[f"{name}_status"] = limit.status.name.lower() if limit else "open"
        if self.method in SIMULATED:
            row["lower_mc_error"], row["upper_mc_error"] = errors[1:].tolist()
            row["no_estimate"] = max(lower.left_out, upper.left_out)
        return row


def estimates(fitted: Fitted, quantities: Sequence[Quantity], request: Request) -> list[Estimate]:
    """Each quantity with its limits. One that runs away gets likelihood-ratio limits."""
    refits: list[Floats | None] = [None] * len(quantities)
    if request.method == "bootstrap" and quantities:
        count = request.samples(fitted.model.replications)
        refits = list(bootstrap_values(fitted, quantities, count, request.seed).T)
    found: list[Estimate] = []
    with progress("Finding limits", len(quantities)) as advance:
        # A small fit's time goes on the calls and not the rows, so its limits share a search.
        sharing = request.method == "lr" and fitted.shares_searches
        width = min(MOST_SHARING, fitted.model.side_by_side // 64 + 1) if sharing else 1
        for first in range(0, len(quantities), width):
            group = quantities[first : first + width]
            shared = _shared_search(fitted, group, request) if width > 1 else {}
            for index, quantity in enumerate(group):
                values, known = refits[first + index], shared.get(index)
                if request.method == "calibrated":
                    known = _from_earlier(fitted, quantity, found)
                found.append(known or _estimate(fitted, quantity, request, values))
                advance(1)
    return found


def _from_earlier(
    fitted: Fitted, quantity: Quantity, earlier: Sequence[Estimate]
) -> Estimate | None:
    """A scale has the working value of the Intercept, and a shape minus that of sigma."""
    if not quantity.flat or fitted.runs_away(quantity):
        return None
    value, se = fitted.value(quantity)
    for other in earlier:
        if not (other.quantity.flat and other.se == se and abs(other.value) == abs(value)):
            continue
        if _is_multiple(fitted, quantity, other.quantity, 1):
            return replace(other, quantity=quantity)
        if other.lower and other.upper and _is_multiple(fitted, quantity, other.quantity, -1):
            lower, upper = (end._replace(value=-end.value) for end in (other.upper, other.lower))
            return Estimate(quantity, value, se, other.method, lower, upper)
    return None


@np.errstate(all="ignore")
def _is_multiple(fitted: Fitted, first: Quantity, second: Quantity, factor: int) -> bool:
    """Flat quantities are ratios of linear forms, so their slopes at two points settle it."""
    points = np.array([fitted.theta, fitted.theta + np.sqrt(np.arange(len(fitted.theta)) + 2) / 10])
    pairs = zip(first.evaluate(points), second.evaluate(points), strict=True)
    return all(np.array_equal(mine, factor * theirs) for mine, theirs in pairs)


def _shared_search(
    fitted: Fitted, quantities: Sequence[Quantity], request: Request
) -> dict[int, Estimate]:
    """By position, the likelihood-ratio estimates of the flat quantities that need no care."""
    values = {index: fitted.value(each) for index, each in enumerate(quantities) if each.flat}
    plain = [index for index, (value, se) in values.items() if math.isfinite(value) and se > 0]
    if not plain:
        return {}
    chosen = [quantities[index] for index in plain]
    found = _likelihood_ratio(fitted, chosen, SIDES[request.side], request.deviate)
    return {
        index: Estimate(quantities[index], *values[index], "lr", limits.get(1), limits.get(-1))
        for index, limits in zip(plain, found, strict=True)
    }


def _estimate(
    fitted: Fitted, quantity: Quantity, request: Request, refits: Floats | None
) -> Estimate:
    value, se = fitted.value(quantity)
    sides, method = SIDES[request.side], request.method
    limits: dict[int, Limit]
    if fitted.runs_away(quantity):
        method, limits = "lr", _likelihood_ratio(fitted, [quantity], (1, -1), request.deviate)[0]
        open_sides = [side for side in limits if limits[side].status == End.UNBOUNDED]
        if open_sides:
            value = -open_sides[0] * math.inf if len(open_sides) == 1 else math.nan
    elif not math.isfinite(value) or not se > 0:
        # A constant, such as the chance of a move that the graph forbids, has no error.
        limits = dict.fromkeys((1, -1), Limit(value) if se == 0 else Limit(math.nan, End.FAILED))
        if math.isinf(value) and se != 0:
            limits[-1 if value > 0 else 1] = Limit(value, End.UNBOUNDED)
        if value == math.inf and (edge := quantity.finite_below()):
            below = limit_below_infinity(
                fitted.model, fitted.maximum, quantity, edge, request.deviate
            )
            method, limits[1] = "lr", Limit(*below)
    elif method == "wald":
        limits = {side: Limit(value - side * request.deviate * se) for side in sides}
    elif method == "lr":
        limits = _likelihood_ratio(fitted, [quantity], sides, request.deviate)[0]
    elif refits is not None:
        roots = [side * request.deviate for side in sides]
        limits = dict(zip(sides, percentile_limits(refits, value, roots), strict=True))
    else:
        count = request.samples(fitted.model.replications)
        limits = {
            side: calibrated_limit(fitted, quantity, side, request.tail, count, request.seed)
            for side in sides
        }
    lower, upper = (limits[side] if side in sides else None for side in (1, -1))
    return Estimate(quantity, value, se, method, lower, upper)


def _likelihood_ratio(
    fitted: Fitted, quantities: Sequence[Quantity], sides: tuple[int, ...], deviate: float
) -> list[dict[int, Limit]]:
    """Each quantity's limits by side, from one search. If there are several, they are flat."""
    joined = (
        quantities[0] if len(quantities) == 1 else ByRow([q for q in quantities for _ in sides])
    )
    found = fitted.profile(joined, [deviate * side for side in sides] * len(quantities))
    ends = map(Limit, found.value.tolist(), map(End, found.status.tolist()))
    return [{side: next(ends) for side in sides} for _ in quantities]
