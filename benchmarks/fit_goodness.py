"""How often the screen and the tests of fit reject right models, and wrong ones.

python benchmarks/fit_goodness.py size|power|screen [SAMPLES]
"""

import sys

import numpy as np

import sojourn

COPIES = 99
EVENT, UPPER = {"event": "failed"}, {"upper": "upper"}


def weibull(rng, units):
    return rng.weibull(2.0, units)


def stopped(life, stop, **more):
    return {"time": np.minimum(life, stop), "failed": life <= stop, **more}


def complete(rng, units=10, law=weibull):
    return stopped(law(rng, units), np.inf), EVENT


def fixed_time(rng, units=40, law=weibull):
    return stopped(law(rng, units), 0.65), EVENT


def fixed_failures(rng, units=20, law=weibull):
    life = law(rng, units)
    return stopped(life, np.sort(life)[units // 2 - 1]), EVENT


def random_times(rng, units=50, law=weibull):
    return stopped(law(rng, units), rng.uniform(0, 1.2, units)), EVENT


def inspections(rng, units=30, law=weibull):
    before = np.minimum(np.floor(law(rng, units) * 5), 6)
    return {"time": before / 5, "upper": np.where(before < 6, (before + 1) / 5, np.inf)}, UPPER


def one_look(rng, units=60, law=weibull):
    look = rng.uniform(0.2, 1.6, units)
    failed = law(rng, units) <= look
    return {"time": np.where(failed, 0, look), "upper": np.where(failed, look, np.inf)}, UPPER


def late_entry(rng, units=30):
    entry = rng.uniform(0, 0.8, units) * (rng.random(units) < 0.7)
    life = np.sqrt(entry**2 + rng.exponential(size=units))
    return stopped(life, 1.2, entry=entry), EVENT | {"entry": "entry"}


def regression(rng, units=40, law=weibull):
    x = np.arange(units) % 4
    return stopped(law(rng, units) * np.exp(-0.4 * x), 0.45, x=x), EVENT | {"formula": "x"}


def two_modes(rng, units=50):
    first, second = rng.weibull(1.2, units) * 1.5, weibull(rng, units)
    data = stopped(np.minimum(first, second), 1.0)
    modes = np.where(data["failed"], np.where(first < second, "a", "b"), None)
    return {"time": data["time"], "mode": modes}, {"mode": "mode"}


DESIGNS = [complete, fixed_time, fixed_failures, random_times, inspections, one_look]
DESIGNS += [late_entry, regression, two_modes]
WRONG = {
    "lognormal": lambda rng, n: rng.lognormal(-0.3, 0.6, n),
    "threshold": lambda rng, n: 0.4 + 0.5 * rng.weibull(1.3, n),
    "limited": lambda rng, n: np.where(rng.random(n) < 0.7, 0.6 * weibull(rng, n), np.inf),
    "mixture": lambda rng, n: np.where(
        rng.random(n) < 0.3, 0.3 * weibull(rng, n), rng.weibull(5, n)
    ),
}


def fits(design, samples, **keywords):
    """Of the samples that have an estimate."""
    for seed in range(samples):
        data, columns = design(np.random.default_rng([2, seed]))
        try:
            yield sojourn.fit(data, seed=seed, **columns, **keywords)
        except sojourn.NotEstimableError:
            continue


def failures(fit):
    return fit._outcome.lifetimes.total(fit._outcome.lifetimes.failed)


# These two ask the result's parts, so that no time goes on limits.
def rejected(fit):
    return fit._assessment._goodness().rows[-1]["p_value"] <= 0.05 + 1e-9


def flagged(fit):
    return bool(fit._assessment.misfit())


def size(samples):
    print("| Design | Mean failures | Samples | Rejected |\n|---|---|---|---|")
    for design in DESIGNS:
        found = np.array(
            [(failures(f), rejected(f)) for f in fits(design, samples, goodness=COPIES)]
        )
        mean, rate = found.mean(axis=0)
        print(f"| {design.__name__} | {mean:.0f} | {len(found):,} | {rate:.1%} |", flush=True)


def power(samples):
    print("| Truth | Units | Overall test | Screen |\n|---|---|---|---|")
    for name, law in WRONG.items():
        for units in (30, 100):

            def design(rng, units=units, law=law):
                return stopped(law(rng, units), 1.3), EVENT

            found = [(rejected(f), flagged(f)) for f in fits(design, samples, goodness=COPIES)]
            test, screened = np.mean(found, axis=0)
            print(f"| {name} | {units} | {test:.0%} | {screened:.0%} |", flush=True)


def screen(samples):
    sizes = {10: samples, 30: samples, 100: samples, 1000: samples // 2, 10_000: samples // 10}
    print("| Design |", *(f"{units:,} units |" for units in sizes), "\n" + "|---" * 6 + "|")
    for design in DESIGNS:
        cells = []
        for units, count in sizes.items():
            found = list(map(flagged, fits(lambda rng, n=units, d=design: d(rng, n), count)))
            cells.append(f"{sum(found)} of {len(found):,} |")
        print(f"| {design.__name__} |", *cells, flush=True)


if __name__ == "__main__":
    part = {"size": size, "power": power, "screen": screen}[sys.argv[1]]
    part(int(sys.argv[2]) if sys.argv[2:] else 2000)
