"""Designs for the wider life models."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

from calibrated import records
from calibrated.design import QUICK, SLOW, SLOWER, Design
from calibrated.lives import LOGNORMAL, TIMED, WEIBULL, parameter, quantile, survival
from calibrated.records import lognormal, weibull

GROUP = np.repeat([0, 1], 8)
STEP_ENDS, STEP_LOADS = np.array([40.0, 60.0, 75.0]), np.array([1.0, 1.5, 2.2])
STEP_POWER = -2.0


@dataclass(frozen=True)
class Mixed:
    """A share of the units has the first law. The rest have the second, or else never fail."""

    share: float
    first: object
    second: object = None

    def rvs(self, units, random_state):
        first = self.first.rvs(units, random_state=random_state)
        rest = self.second.rvs(units, random_state=random_state) if self.second else np.inf
        return np.where(random_state.random(units) < self.share, first, rest)

    def sf(self, age):
        rest = self.second.sf(age) if self.second else 1.0
        return self.share * self.first.sf(age) + (1 - self.share) * rest


def stepped(law, units, rng):
    """A row for each step that a unit begins. `law` is that of a life at the load 1."""
    starts, pace = np.append(0.0, STEP_ENDS[:-1]), STEP_LOADS**-STEP_POWER
    worn = np.append(0.0, np.cumsum((STEP_ENDS - starts) * pace))[:-1]
    due = starts + (law.rvs((units, 1), random_state=rng) - worn) / pace
    unit, step = np.nonzero(due > starts)
    columns = {"id": unit, "entry": starts[step], "load": STEP_LOADS[step]}
    return records.suspended(due[unit, step], STEP_ENDS[step], **columns)


def _other_laws():
    for name, family, keywords, seconds, first, second in (
        ("gamma", "Gamma", {"dist": "gamma"}, SLOWER, stats.gamma(3.0), stats.gamma(0.8)),
        (
            "gengamma",
            "Generalised gamma",
            {"dist": "gengamma"},
            SLOW,
            stats.gengamma(2.0, 1.5),
            stats.gengamma(4.0, 1.0),
        ),
        (
            "gompertz",
            "Gompertz",
            {"dist": "gompertz"},
            SLOWER,
            stats.gompertz(0.05),
            stats.gompertz(0.2),
        ),
        (
            "threshold",
            "Threshold",
            {"threshold": True},
            SLOW,
            stats.weibull_min(2.0, loc=50, scale=100),
            stats.weibull_min(1.5, loc=100, scale=100),
        ),
    ):
        yield Design(
            f"{name}-complete",
            family,
            "15 units that all fail; B10",
            first.ppf(0.1),
            partial(records.time_stopped, first, 15, np.inf),
            quantile(0.1, **keywords, **TIMED),
            seconds,
        )
        yield Design(
            f"{name}-stopped",
            family,
            "20 units stopped at one time; survival where it is 70%",
            0.7,
            partial(records.time_stopped, second, 20, second.ppf(0.6)),
            survival(second.ppf(0.3), **keywords, **TIMED),
            seconds,
        )


def _populations():
    few, more = Mixed(0.2, WEIBULL), Mixed(0.4, LOGNORMAL)
    yield Design(
        "limited-fraction",
        "Limited fraction",
        "Weibull, 50 units of which 20% can fail; survival at the end of the test",
        few.sf(200.0),
        partial(records.time_stopped, few, 50, 200.0),
        survival(200.0, limited=True, **TIMED),
        SLOWER,
    )
    yield Design(
        "limited-random",
        "Limited fraction",
        "Lognormal, 40 units of which 40% can fail, censored at random; B10",
        LOGNORMAL.ppf(0.1 / more.share),
        partial(records.randomly_censored, more, 40, 600.0),
        quantile(0.1, limited=True, dist="lognormal", **TIMED),
        SLOWER,
    )
    even = Mixed(0.5, weibull(3.0, 20.0), weibull(4.0))
    weak = Mixed(0.3, lognormal(0.4, 10.0), lognormal(0.3))
    yield Design(
        "mixture-even",
        "Mixture",
        "Two Weibull halves, 16 units that all fail; survival between them",
        even.sf(30.0),
        partial(records.time_stopped, even, 16, np.inf),
        survival(30.0, mixture=2, **TIMED),
        SLOW,
    )
    yield Design(
        "mixture-weak",
        "Mixture",
        "Lognormal, 22 units of which 30% are weak; survival at their median",
        weak.sf(10.0),
        partial(records.time_stopped, weak, 22, 105.0),
        survival(10.0, mixture=2, dist="lognormal", **TIMED),
        SLOW,
    )


def _sigmas():
    terms = {"formula": "group", "sigma_formula": "group", **TIMED}
    yield Design(
        "sigma-terms-weibull",
        "Sigma terms",
        "Weibull, two groups of 8 that all fail; one group's B10",
        weibull(3.0, 150.0).ppf(0.1),
        partial(
            records.time_stopped, weibull(2.0 + GROUP, 100.0 + 50 * GROUP), 16, np.inf, group=GROUP
        ),
        quantile(0.1, at={"group": 1}, **terms),
        SLOWER,
    )
    yield Design(
        "sigma-terms-lognormal",
        "Sigma terms",
        "Lognormal, two groups of 8 stopped at one time; one group's median",
        100.0,
        partial(records.time_stopped, lognormal(0.4 + 0.3 * GROUP), 16, 170.0, group=GROUP),
        quantile(0.5, at={"group": 1}, dist="lognormal", **terms),
        SLOWER,
    )
    yield Design(
        "known-shape-stopped",
        "Known shape",
        "Weibull, 20 units stopped at one time; B10",
        WEIBULL.ppf(0.1),
        partial(records.time_stopped, WEIBULL, 20, 60.0),
        quantile(0.1, fix={"shape": 2.0}, **TIMED),
        QUICK,
    )
    yield Design(
        "known-shape-fifth",
        "Known shape",
        "Weibull, 12 units stopped at the fifth failure; Intercept",
        np.log(100.0),
        partial(records.failure_stopped, WEIBULL, 12, 5),
        parameter("Intercept", fix={"shape": 2.0}, **TIMED),
        QUICK,
    )


def designs():
    yield from _other_laws()
    yield from _populations()
    yield from _sigmas()
    steps = {"id": "id", "entry": "entry", "formula": "log(load)", "at": {"load": 1.0}}
    for dist, law, units, share, wanted in (
        ("weibull", WEIBULL, 15, 0.1, "B10"),
        ("lognormal", LOGNORMAL, 12, 0.5, "median"),
    ):
        yield Design(
            f"truncated-{dist}",
            "Truncation",
            f"{dist.capitalize()}, {units} failures, each before a limit of its own; {wanted}",
            law.ppf(share),
            partial(records.truncated, law, units, 120.0, 300.0),
            quantile(share, truncate="limit", dist=dist, **TIMED),
            SLOWER,
        )
        yield Design(
            f"steps-{dist}",
            "Step stress",
            f"{dist.capitalize()}, {units} units at three rising loads; {wanted} at the first",
            law.ppf(share),
            partial(stepped, law, units),
            quantile(share, dist=dist, **steps, **TIMED),
            SLOW,
        )
