"""Does any fit that is called converged lie below a multi-start SciPy search?

python benchmarks/fit_maxima.py [SAMPLES] [MODEL ...]

Each objective is written again here, in plain time and with none of sojourn's code.
"""

import sys
import warnings

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

import sojourn

TOLERATED = 1e-4
STEPS, VOLTS = np.array([0.0, 0.5, 0.8, 1.0, np.inf]), np.array([1.0, 1.5, 2.0, 2.5])
WIDEST = np.log(20)


def weibull(time, location, log_sigma):
    """The log density and the log chance of surviving."""
    z = (np.log(time) - location) * np.exp(-log_sigma)
    return z - np.exp(z) - log_sigma - np.log(time), -np.exp(z)


def total(data, density, above):
    return np.where(data["failed"], density, above).sum()


def censored(rng, life, **more):
    stop = np.quantile(np.minimum(life, 6.0), rng.uniform(0.6, 1.0)) * rng.uniform(
        1, 1.5, len(life)
    )
    return {"time": np.minimum(life, stop), "failed": life <= stop, **more}


def gompertz(rng, units):
    data = censored(rng, np.log1p(rng.exponential(size=units) / np.exp(rng.uniform(-5, 0))))

    def loglik(point, fit):
        age = data["time"] * np.exp(-point[0])
        above = -np.exp(point[1]) * np.expm1(age)
        return total(data, point[1] - point[0] + age + above, above)

    return data, {"dist": "gompertz"}, loglik, [(-2, 2), (-6, 2)]


def threshold(rng, units):
    data = censored(rng, rng.uniform(0, 2) + rng.weibull(rng.uniform(0.7, 4), units))
    first, second = np.sort(data["time"][data["failed"]])[:2]

    def loglik(point, fit):
        start = first * expit(point[2])
        since = data["time"] - start
        density, above = weibull(np.maximum(since, 1e-300), *point[:2])
        guard = np.log1p(-start / first) - np.log1p(-start / second)
        guarded = fit._outcome.description.guarded
        return total(data, density, np.where(since > 0, above, 0.0)) + (guard if guarded else 0.0)

    return data, {"threshold": True}, loglik, [(-1, 1), (-2, 0.5), (-3, 4)]


def limited(rng, units):
    life = rng.weibull(rng.uniform(0.8, 4), units)
    data = censored(rng, np.where(rng.random(units) < rng.uniform(0.4, 0.9), life, np.inf))

    def loglik(point, fit):
        (density, above), share = weibull(data["time"], *point[:2]), expit(point[2])
        return total(data, density + np.log(share), np.log1p(share * np.expm1(above)))

    return data, {"limited": True}, loglik, [(-1, 1), (-2, 0.5), (-2, 3)]


def mixture(rng, units):
    life = rng.weibull(np.where(early := rng.random(units) < 0.4, 1.5, 5.0))
    data = censored(rng, life * np.where(early, 1.0, rng.uniform(2, 5)))

    def loglik(point, fit):
        first = weibull(data["time"], *point[:2])
        second = weibull(data["time"], point[2], point[1] + np.clip(point[3], -WIDEST, WIDEST))
        shares = -np.logaddexp(0, -point[4]), -np.logaddexp(0, point[4])
        both = (
            np.logaddexp(a + shares[0], b + shares[1]) for a, b in zip(first, second, strict=True)
        )
        return total(data, *both)

    return data, {"mixture": 2}, loglik, [(-1, 1.5), (-2, 0), (0, 1.5), (-2, 1), (-2, 2)]


def sigma_formula(rng, units):
    x = rng.uniform(-1, 1, units)
    data = censored(rng, np.exp(0.5 * x) * rng.weibull(2 * np.exp(0.5 * x)), x=x)

    def loglik(point, fit):
        return total(data, *weibull(data["time"], point[0] + point[1] * x, point[2] + point[3] * x))

    return data, {"formula": "x", "sigma_formula": "x"}, loglik, [(-1, 1)] * 4


def fix(rng, units):
    x = rng.uniform(-1, 1, units)
    data = censored(rng, np.exp(0.5 * x) * rng.weibull(2, units), x=x)

    def loglik(point, fit):
        return total(data, *weibull(data["time"], point[0] + point[1] * x, -np.log(2)))

    return data, {"formula": "x", "fix": "shape=2"}, loglik, [(-1, 1)] * 2


def truncate(rng, units):
    until, shape = rng.uniform(0.8, 2.5, units), rng.uniform(0.7, 3)
    life = (-np.log1p(rng.random(units) * np.expm1(-(until**shape)))) ** (1 / shape)
    data = {"time": life, "failed": life > 0, "until": until}

    def loglik(point, fit):
        return (weibull(life, *point)[0] - np.log(-np.expm1(weibull(until, *point)[1]))).sum()

    return data, {"truncate": "until"}, loglik, [(-1, 2), (-1.5, 1)]


def weight(rng, units):
    data = censored(rng, rng.weibull(2, units), w=rng.uniform(0.2, 3, units))

    def loglik(point, fit):
        return np.where(data["failed"], *weibull(data["time"], *point)) @ data["w"]

    return data, {"weight": "w"}, loglik, [(-1, 1)] * 2


def steps(rng, units):
    used = np.cumsum([0, *np.diff(np.minimum(STEPS, 50)) * VOLTS**3 / 4])
    life = np.interp(rng.weibull(rng.uniform(1, 3), units), used, np.minimum(STEPS, 50))
    spent = np.clip(life[:, None], STEPS[:-1], STEPS[1:]) - STEPS[:-1]
    unit, step = np.nonzero(spent)
    time = np.minimum(life[unit], STEPS[step + 1])
    data = {"unit": unit, "time": time, "failed": time == life[unit], "volts": VOLTS[step]}

    def loglik(point, fit):
        pace = np.exp(-point[0]) * VOLTS ** -point[1]
        return (weibull(spent @ pace, 0, point[2])[0] + np.log(pace[step[data["failed"]]])).sum()

    return data, {"id": "unit", "formula": "log(volts)"}, loglik, [(-1, 3), (-7, 1), (-2, 1)]


MODELS = [gompertz, threshold, limited, mixture, sigma_formula, fix, truncate, weight, steps]


def is_peak(model, found, fit):
    """Where the likelihood has no bound, only a point at which it is level counts."""
    level = np.abs(found.jac).max() < 1e-2
    if model is mixture:
        return level and abs(found.x[3]) < WIDEST - 1e-3
    if model is threshold and not fit._outcome.description.guarded:
        return level and found.x[2] < 12
    return True


def shortfall(model, rng):
    """How far our fit is below SciPy's best; None if it is refused."""
    data, keywords, loglik, ranges = model(rng, int(rng.integers(10, 41)))
    try:
        fit = sojourn.fit(data, event="failed", **keywords)
    except sojourn.NotEstimableError:
        return None
    starts = rng.uniform(*np.transpose(ranges), (8 if model is mixture else 3, len(ranges)))
    searches = (
        minimize(
            lambda point: -np.nan_to_num(loglik(point, fit), nan=-1e9, posinf=-1e9).clip(-1e9),
            start,
            method="L-BFGS-B",
        )
        for start in starts
    )
    heights = [-each.fun for each in searches if is_peak(model, each, fit)]
    return max(heights, default=-np.inf) - fit.loglik


def main():
    warnings.simplefilter("ignore")
    samples, chosen = int(sys.argv[1]) if sys.argv[1:] else 2000, sys.argv[2:]
    print(
        "| Model | Refused | SciPy agrees | SciPy is lower | SciPy is higher |\n" + "|---" * 5 + "|"
    )
    for model in (each for each in MODELS if each.__name__ in chosen or not chosen):
        found = [shortfall(model, np.random.default_rng([1, k])) for k in range(samples)]
        gaps = np.array([each for each in found if each is not None])
        counts = [samples - len(gaps), sum(abs(gaps) <= TOLERATED), sum(gaps < -TOLERATED)]
        higher = [(k, round(gap, 3)) for k, gap in enumerate(found) if (gap or 0) > TOLERATED]
        print(f"| {model.__name__} |", *(f"{n} |" for n in (*counts, len(higher))), flush=True)
        if higher:
            print("samples and gaps:", *(f"{k}:{gap}" for k, gap in higher), file=sys.stderr)


if __name__ == "__main__":
    main()
