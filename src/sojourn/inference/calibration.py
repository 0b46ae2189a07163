"""The signed root, referred to its distribution simulated at the held fit.

The user's data have an estimate, so they are compared with samples that have one. Simulated
samples without an estimate are left out, and counted.
"""

import math
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.chunks import map_spans
from sojourn.inference.fitted import Fitted
from sojourn.inference.limit import NORMAL, Limit, order_statistic
from sojourn.inference.model import WORTHWHILE, Model
from sojourn.inference.newton import maximize
from sojourn.inference.profile import End, ProfileEnds, profile_limits, root_size
from sojourn.inference.quantity import Quantity

MAX_CANDIDATES = 25
FIRST_BLOCK = 96
TIE = 1e-6
FEW_TIES = 2
PRECISION = 0.5  # in Monte Carlo errors: a first step so short is taken, and ends the search
STRAIGHT = 0.08  # of a limit's distance from the estimate: so far, the last step may be a tangent
# Once a candidate has been tried, a near one refits only the samples that may reach the tail.
NEAR = 0.6  # in the candidates' roots
MARGIN = 1.25  # below the critical value, in standard deviations of the root
LEAP = 0.8  # a sample that gains this much on its way into the tail puts the margin in doubt
FEW_LEFT_OUT = 0.02  # as a share; more would change in number from one candidate to the next


@np.errstate(all="ignore")
def _roots_of(samples: Model, theta: Floats, quantity: Quantity, side: int) -> Floats:
    """Signed roots at the truth for samples drawn at `theta`; NaN for one without an estimate.

    With a `side` of 1 or -1, a root of the other sign is given as 0, which saves its held fit.
    """
    quantity = quantity.rough(theta)
    truth = float(quantity.evaluate(theta[None])[0][0])
    free = maximize(samples, theta)
    excess = np.where(samples.has_estimate(free), quantity.excess(free.theta, truth), np.nan)
    roots = np.where(np.isnan(excess), np.nan, 0.0)
    rows = np.flatnonzero(side * np.sign(excess) >= 0)
    if not len(rows):
        return roots
    samples, free, excess = samples.rows(rows), free.take(rows), excess[rows]
    held = maximize(samples, theta, quantity, truth)
    if len(lower := np.flatnonzero(held.loglik > free.loglik + WORTHWHILE)):
        again = maximize(samples.rows(lower), held.theta[lower])
        free.put(lower, again)
        excess[lower] = np.where(
            samples.rows(lower).has_estimate(again), quantity.excess(again.theta, truth), np.nan
        )
    roots[rows] = np.sign(excess) * root_size(free, held)
    # Each root is judged by the spread at its own held fit, as the data's is by that at `theta`.
    if (spread := samples.root_spread(np.vstack([theta, held.theta]), quantity)) is not None:
        ratio = spread[0] / spread[1:]
        roots[rows] *= np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)
    return roots


def calibrated_limit(
    fitted: Fitted, quantity: Quantity, side: int, tail: float, replications: int, seed: int
) -> Limit:
    """The lower (`side` 1) or upper (-1) limit that misses the truth with chance `tail`.

    A candidate is named by its signed root. The limit is the candidate whose root equals the
    critical value simulated there; every candidate uses the same random streams.
    """
    searched, estimate = fitted.model.in_simulation(), fitted.value(quantity)[0]

    def candidate_at(root: float) -> ProfileEnds:
        wanted = fitted.maximum, quantity, np.array([side * root])
        found = profile_limits(searched, *wanted)
        # NumPy's search takes another way.
        return profile_limits(fitted.model, *wanted) if found.status[0] == End.FAILED else found

    bracket, samples = _Bracket(), _Samples(fitted.model, quantity, side, tail, replications, seed)
    root, farthest = -NORMAL.inv_cdf(tail), math.inf
    limit = Limit(math.nan, End.FAILED)
    for _ in range(MAX_CANDIDATES):
        candidate = candidate_at(root)
        if candidate.status[0] == End.FAILED:
            break
        if candidate.status[0] == End.UNBOUNDED:
            if math.isfinite(farthest) or candidate.root[0] < 0.05:
                return limit._replace(value=-side * math.inf, status=End.UNBOUNDED)
            root = farthest = 0.99 * float(candidate.root[0])
            continue
        roots = samples.at(candidate.theta[0], root)
        critical, noise = critical_value(roots, tail)
        slope = abs(float(candidate.slope[0]))
        left_out = int(np.isnan(roots).sum())
        limit = Limit(float(candidate.value[0]), End.OK, noise * slope, replications, left_out)
        if math.isinf(critical) or (root >= farthest and critical > root):
            return Limit(-side * math.inf, End.UNBOUNDED, math.nan, replications, left_out)
        excess, usable = critical - root, replications - left_out
        usual_noise = math.sqrt(tail * (1 - tail) / usable) / NORMAL.pdf(NORMAL.inv_cdf(tail))
        beyond, tied = _tally(roots, float(candidate.root[0]))
        if tied > FEW_TIES and abs(excess) < 1e-3:
            # The data's own outcome is the critical one over a range; its mid-p value decides.
            excess = NORMAL.inv_cdf(beyond / usable) - NORMAL.inv_cdf(tail)
            noise = usual_noise
            limit = limit._replace(mc_error=noise * slope)
        following = min(bracket.narrow(root, excess, noise), farthest)
        # Discrete data make the critical value jitter, so later candidates would only chase noise.
        close = PRECISION * noise if bracket.steps == 1 else max(noise, usual_noise)
        if abs(following - root) < max(close, 1e-3):
            shift = side * slope * (root - following)
            if abs(shift) <= STRAIGHT * abs(limit.value - estimate):
                return limit._replace(value=limit.value + shift)
            last = candidate_at(following)  # a profile that is nearly level is far from straight
            if last.status[0] == End.FAILED:
                return limit
            return limit._replace(value=float(last.value[0]), status=End(last.status[0]))
        root = following
    return limit._replace(value=math.nan, status=End.FAILED, mc_error=math.nan)


def calibrated_test(
    model: Model,
    held: Floats,
    quantity: Quantity,
    root: float,
    tail: float,
    replications: int,
    rng: np.random.Generator,
) -> int:
    """1 if the calibrated interval lies above the quantity's value at `held`, -1 if below, else 0.

    Simulation stops as soon as more samples could not change the answer.
    """
    above = below = 0.0
    usable = drawn = 0
    side = int(np.sign(root)) if abs(root) > TIE else 0
    while drawn < replications and min(above, below) < tail * (replications + 1):
        size = min(max(FIRST_BLOCK, 2 * drawn), replications - drawn, model.chunk_size)
        roots = _roots_of(model.simulate(held, size, rng), held, quantity, side)
        above += _tally(roots, root)[0]
        usable += int(np.count_nonzero(~np.isnan(roots)))
        below = usable - above
        drawn += size
    allowed = tail * (usable + 1)
    if allowed < 1 - 1e-9:
        return 0
    # A random place within its rank stands for the limit's interpolation between two roots.
    place = rng.random()
    return int(above + place < allowed) - int(below + 1 - place < allowed)


def _tally(roots: Floats, root: float) -> tuple[float, int]:
    """How many roots exceed `root`, a tie counting half, and how many tie. Discrete data tie."""
    tied = int(np.count_nonzero(np.abs(roots - root) <= TIE))
    return int(np.count_nonzero(roots > root + TIE)) + tied / 2, tied


def roots_at(
    model: Model,
    theta: Floats,
    quantity: Quantity,
    replications: int,
    seed: int,
    wanted: Mask | None = None,
    side: int = 0,
) -> Floats:
    """Those of every sample that the seed gives, or only of the `wanted` ones."""

    def work(span: range, rng: np.random.Generator) -> Floats:
        rows = (
            np.arange(len(span))
            if wanted is None
            else np.flatnonzero(wanted[span.start : span.stop])
        )
        if not len(rows):
            return np.empty(0)
        return _roots_of(model.simulate(theta, len(span), rng).rows(rows), theta, quantity, side)

    return np.concatenate(map_spans(work, replications, model.chunk_size, seed, "Calibrating"))


def critical_value(roots: Floats, tail: float) -> tuple[float, float]:
    """The upper `tail` point and its Monte Carlo error; infinite if too few roots to reject."""
    ordered = np.sort(roots[~np.isnan(roots)])
    if min(tail, 1 - tail) * (len(ordered) + 1) < 1 - 1e-9:
        return math.inf, math.nan
    spread = math.sqrt(tail * (1 - tail) / len(ordered))
    low, critical, high = (order_statistic(ordered, 1 - tail + k * spread) for k in (-2, 0, 2))
    return critical, (high - low) / 4


@dataclass
class _Samples:
    """One limit's simulated roots, signed so that the tail is the upper one."""

    model: Model
    quantity: Quantity
    side: int
    tail: float
    replications: int
    seed: int
    whole: tuple[float, Floats] | None = None  # the last candidate that refitted all, and its roots

    def at(self, theta: Floats, candidate: float) -> Floats:
        """Those far below the tail may be left as they were, since only their number matters."""
        if self.whole is not None and abs(candidate - self.whole[0]) < NEAR:
            roots = self._renewed(theta, self.whole[1])
            if roots is not None:
                return roots
        roots = self._refit(theta, side=self.side)
        if np.count_nonzero(roots > 0) <= 2 * (self.tail * len(roots) + 1):  # the tail nears 0
            roots = self._refit(theta)
        self.whole = candidate, roots
        return roots

    def _renewed(self, theta: Floats, before: Floats) -> Floats | None:
        """With the contenders for the tail refitted; None if others may have joined them."""
        share = NORMAL.cdf(NORMAL.inv_cdf(self.tail) + MARGIN)
        if share > 0.5 or np.isnan(before).mean() > FEW_LEFT_OUT:
            return None
        contenders = ~(before < critical_value(before, share)[0])
        roots = before.copy()
        roots[contenders] = self._refit(theta, contenders)
        critical = critical_value(roots, self.tail)[0]
        shift = critical - critical_value(before, self.tail)[0]
        leapt = (roots >= critical) & (roots - before > LEAP + max(shift, 0.0))
        doubtful = leapt.sum() > 0.05 * self.tail * len(roots)
        lost = np.isnan(roots).mean() > FEW_LEFT_OUT
        return None if doubtful or lost or not abs(shift) < MARGIN - LEAP else roots

    def _refit(self, theta: Floats, wanted: Mask | None = None, side: int = 0) -> Floats:
        own = self.model, theta, self.quantity, self.replications, self.seed
        return self.side * roots_at(*own, wanted, side)


class _Bracket:
    """Secant steps towards a zero of a falling function; halving once they leave the bracket."""

    def __init__(self) -> None:
        self.low, self.high = -math.inf, math.inf
        self.last: tuple[float, float] | None = None
        self.steps = 0

    def narrow(self, at: float, excess: float, noise: float) -> float:
        if excess > 0:
            self.low = at
        else:
            self.high = at
        fall = 1.0
        if self.last is not None and at != self.last[0]:
            # Over a run shorter than the noise, the secant says little, so it is drawn towards 1.
            run, drop = at - self.last[0], self.last[1] - excess
            fall = min(max((run * drop + noise**2) / (run**2 + noise**2), 0.25), 4.0)
        step = excess / fall
        if self.steps > 5 and self.last is not None:  # it creeps, so the steps must grow
            step = math.copysign(max(abs(step), 2 * abs(at - self.last[0])), step)
        self.last = at, excess
        self.steps += 1
        following = at + min(max(step, -1.0), 1.0)
        # Discrete data make the function jump, and then only halving is sure.
        slow = self.steps > 5 and math.isfinite(self.high - self.low)
        if slow or not self.low <= following <= self.high:
            return (self.low + self.high) / 2
        return following
