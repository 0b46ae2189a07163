"""How often each limit of `sojourn km` misses in small samples, beside Greenwood's.

python benchmarks/km_tails.py [survival|quantiles|others|turnbull]. Lives are Weibull with shape
1.5 and scale 1. A cell is the percent of intervals wholly above / wholly below the truth.
"""

import sys

import numpy as np
from scipy import integrate

from sojourn.inference.intervals import Request
from sojourn.life.curves.model.inspected import InspectedCurve
from sojourn.life.curves.model.timed import BETA_PRODUCT, GREENWOOD, TimedCurve
from sojourn.life.curves.quantities import restricted_means
from sojourn.reading.lifetimes import Lifetimes

SHAPE = 1.5
SURVIVING = np.array([0.95, 0.75, 0.5, 0.2])
AGES = (-np.log(SURVIVING)) ** (1 / SHAPE)
REQUESTS = [Request(BETA_PRODUCT), Request(GREENWOOD)]
DESIGNS = [("none", 10), ("light", 10), ("light", 30), ("heavy", 30), ("heavy", 100), ("late", 30)]
LONGEST = {"light": 3.0, "heavy": 1.5, "late": 3.0}  # censoring is uniform up to this age


def sample(design, size, rng):
    entry = np.zeros(size)
    if design == "late":
        entry[size // 5 :] = rng.uniform(0, 1, size - size // 5)
    life = (entry**SHAPE + rng.exponential(size=size)) ** (1 / SHAPE)
    stop = np.inf if design == "none" else entry + rng.uniform(0, LONGEST[design], size)
    time = np.minimum(life, stop)
    return Lifetimes(time, np.where(life <= stop, time, np.inf), entry if entry.any() else None)


def report(label, limits, truth):
    """`limits` is (samples, 2, truths). An interval that does not exist is counted apart."""
    lower, upper = np.moveaxis(np.array(limits), 1, 0)
    rates = [100 * each.mean(axis=0) for each in (lower > truth, upper < truth, np.isnan(lower))]
    cells = [
        f"{high:.1f} / {low:.1f}" + (f" ({none:.0f})" if none >= 0.5 else "")
        for high, low, none in zip(*rates, strict=True)
    ]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def curves_of(design, size, samples):
    rng = np.random.default_rng(1)
    return [TimedCurve(sample(design, size, rng)) for _ in range(samples)]


def survival(samples=10_000):
    for design, size in DESIGNS:
        curves = curves_of(design, size, samples)
        for request in REQUESTS:
            limits = [(each.lower(AGES, request), each.upper(AGES, request)) for each in curves]
            report(f"{design} | {size} | {request.method}", limits, SURVIVING)


def quantiles(samples=4000):
    shares = np.array([0.1, 0.5])
    for design, size in DESIGNS[1:4]:
        curves = curves_of(design, size, samples)
        for request in REQUESTS:
            found = [[each.quantile(share, request) for share in shares] for each in curves]
            limits = [np.transpose([(a.lower, a.upper) for a in answers]) for answers in found]
            truth = (-np.log1p(-shares)) ** (1 / SHAPE)
            report(f"{design} | {size} | {request.method}", limits, truth)


def others(samples=10_000):
    """The incidence of a mode that makes 40% of failures; then the mean restricted to age 0.8."""
    mean = integrate.quad(lambda age: np.exp(-(age**SHAPE)), 0, 0.8)[0]
    for design, size in DESIGNS[1:]:
        rng, limits = np.random.default_rng(1), []
        for _ in range(samples):
            units = sample(design, size, rng)
            curve = TimedCurve(units, np.where(units.failed, rng.random(size) > 0.4, -1))
            found = curve.incidence_columns(0, AGES, REQUESTS[0])
            (row,) = restricted_means({"all": curve}, 0.8, REQUESTS[0])
            limits.append([np.append(found[side], row[side]) for side in ("lower", "upper")])
        report(f"{design} | {size}", limits, np.append(0.4 * (1 - SURVIVING), mean))


def turnbull(samples=200, sizes=(20,)):
    """Each unit is inspected at each of the four ages."""
    edges = np.concatenate([[0.0], AGES, [np.inf]])
    for size in sizes:
        rng, limits = np.random.default_rng(1), []
        for _ in range(samples):
            place = np.searchsorted(edges, rng.weibull(SHAPE, size))
            ends = edges[place - 1], edges[place]
            curve = InspectedCurve(Lifetimes(*ends))
            answers = [curve.survival(age, Request()) for age in AGES]
            limits.append(np.transpose([(each.lower, each.upper) for each in answers]))
        report(size, limits, SURVIVING)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (survival, quantiles, others, turnbull)}
    for name in sys.argv[1:] or parts:
        print(name)
        parts[name]()
