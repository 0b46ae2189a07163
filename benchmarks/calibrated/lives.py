"""Designs for the usual laws, under each way of censoring."""

from functools import partial

import numpy as np

from calibrated import asking, records
from calibrated.design import QUICK, Design
from calibrated.records import lognormal, weibull

WEIBULL, LOGNORMAL = weibull(2.0), lognormal(0.5)
LOAD, SUPPLIER = np.repeat([2.0, 3.0, 4.0], 7), np.repeat([0, 1], 10)
FLEET_AGES = np.repeat(np.linspace(1.0, 10.0, 10), 200)
TIMED = {"time": "time", "event": "event"}
BOUNDED = {"time": "time", "upper": "upper"}


def quantile(share, **keywords):
    return partial(asking.life, predict={"quantile": share}, **keywords)


def survival(age, **keywords):
    return partial(asking.life, predict={"survival": age}, **keywords)


def parameter(name, **keywords):
    return partial(asking.named, name=name, command="fit", **keywords)


def designs():
    design = partial(Design, seconds=QUICK)
    yield design(
        "plain-stopped",
        "Plain fit",
        "Weibull, 20 units stopped at one time; B10",
        WEIBULL.ppf(0.1),
        partial(records.time_stopped, WEIBULL, 20, 65.0),
        quantile(0.1, **TIMED),
    )
    yield design(
        "plain-random",
        "Plain fit",
        "Lognormal, 15 units censored at random; sigma",
        0.5,
        partial(records.randomly_censored, LOGNORMAL, 15, 250.0),
        parameter("sigma", dist="lognormal", **TIMED),
    )
    yield design(
        "regression-load",
        "Regression",
        "Weibull, 7 units at each of three loads; B10 at a lighter one",
        weibull(2.0, 900.0).ppf(0.1),
        partial(records.time_stopped, weibull(2.0, 900 / LOAD**2), len(LOAD), 100.0, load=LOAD),
        quantile(0.1, at={"load": 1.0}, formula="log(load)", **TIMED),
    )
    suppliers = lognormal(0.5, 100 * np.exp(0.3 * SUPPLIER))
    yield design(
        "regression-groups",
        "Regression",
        "Lognormal, two groups of 10; their difference",
        0.3,
        partial(records.time_stopped, suppliers, len(SUPPLIER), 125.0, supplier=SUPPLIER),
        parameter("supplier", formula="supplier", dist="lognormal", **TIMED),
    )
    yield design(
        "sudden-death-5",
        "Sudden death",
        "Weibull, 5 groups of 4; B10",
        WEIBULL.ppf(0.1),
        partial(records.sudden_death, WEIBULL, 5, 4),
        quantile(0.1, **TIMED),
    )
    yield design(
        "sudden-death-8",
        "Sudden death",
        "Lognormal, 8 groups of 6; median",
        LOGNORMAL.median(),
        partial(records.sudden_death, LOGNORMAL, 8, 6),
        quantile(0.5, dist="lognormal", **TIMED),
    )
    yield design(
        "progressive-early",
        "Progressive censoring",
        "Weibull, 19 units, some taken off at early failures; B10",
        WEIBULL.ppf(0.1),
        partial(records.removed_at_failures, WEIBULL, [3, 0, 3, 0, 4, 0, 2]),
        quantile(0.1, **TIMED),
    )
    yield design(
        "progressive-even",
        "Progressive censoring",
        "Lognormal, 24 units, one or two taken off at each failure; sigma",
        0.5,
        partial(records.removed_at_failures, LOGNORMAL, [1, 2, 1, 1, 2, 1, 2, 1, 1, 2]),
        parameter("sigma", dist="lognormal", **TIMED),
    )
    yield design(
        "late-30",
        "Late entry",
        "Weibull, 30 entrants, each watched briefly; B10",
        WEIBULL.ppf(0.1),
        partial(records.late_entry, WEIBULL, 30, 80.0, 26.0),
        quantile(0.1, entry="entry", **TIMED),
    )
    yield design(
        "late-20",
        "Late entry",
        "Lognormal, 20 entrants; survival at the median",
        0.5,
        partial(records.late_entry, LOGNORMAL, 20, 100.0, 70.0),
        survival(100.0, entry="entry", dist="lognormal", **TIMED),
    )
    yield design(
        "inspected-5",
        "Inspections",
        "Weibull, 20 units inspected five times together; B10",
        WEIBULL.ppf(0.1),
        partial(records.inspected, WEIBULL, 20, np.linspace(17, 85, 5)),
        quantile(0.1, **BOUNDED),
    )
    yield design(
        "inspected-once",
        "Inspections",
        "Lognormal, 30 units inspected once each; median",
        LOGNORMAL.median(),
        partial(records.inspected_once, LOGNORMAL, 30, 180.0),
        quantile(0.5, dist="lognormal", **BOUNDED),
    )
    yield design(
        "counted-fleet",
        "Counted rows",
        "Weibull, 2,000 units of ten ages; B1",
        WEIBULL.ppf(0.01),
        partial(records.counted, partial(records.time_stopped, WEIBULL, 2000, FLEET_AGES)),
        quantile(0.01, count="count", **TIMED),
    )
    yield design(
        "counted-inspected",
        "Counted rows",
        "Weibull, 300 units inspected six times; survival past the last",
        WEIBULL.sf(30.0),
        partial(records.counted, partial(records.inspected, WEIBULL, 300, np.linspace(3.5, 21, 6))),
        survival(30.0, count="count", **BOUNDED),
    )
