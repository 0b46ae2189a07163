"""The command `table`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Unpack

from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    Data,
    Hazard,
    HazardLawName,
    Interval,
    Intervals,
    Label,
    Moment,
    Names,
    Numbers,
    Options,
    Side,
    Weights,
)
from sojourn.laws.hazards import LAWS, WHITE_LAWS
from sojourn.likelihood.request import AUTO, changed, read_check
from sojourn.reading import read_table
from sojourn.reading.arguments import choice, items, number
from sojourn.reading.lifetimes import LifetimeColumns
from sojourn.report.units import TimeUnit
from sojourn.result import SEED
from sojourn.tables import words
from sojourn.tables.data.by_age import LifeTable, from_counts
from sojourn.tables.data.by_unit import from_lifetimes
from sojourn.tables.model.fits import LIKELIHOOD, Fit, fit_all
from sojourn.tables.model.least_squares import WEIGHTS
from sojourn.tables.numerics.observed import HAZARDS
from sojourn.tables.result.fit import TableCall, TableResult


@command(declaration("table"))
def table(
    data: Data,
    *,
    age: str | None = None,
    exposed: str | None = None,
    retired: str | None = None,
    withdrawn: str | None = None,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    failed_value: Label | None = None,
    count: str | None = None,
    entry: str | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    study_end: Moment | None = None,
    grid: Numbers | None = None,
    hazard: Hazard | Sequence[Hazard] | None = None,
    law: HazardLawName | Sequence[HazardLawName] | None = None,
    weights: Weights | Sequence[Weights] | None = None,
    money: bool = False,
    at: Numbers | None = None,
    interval: Interval | None = None,
    side: Side | None = None,
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> TableResult:
    """Build a life table, graduate its hazard rates, and rank the fits.

    The data are counts by age, or unit lifetimes and a `grid`. With `hazard`, `law` and `weights`
    left out, the fits are White's 36.

    Returns
    -------
    TableResult
        The life table and its fits, of which one is chosen.

    Examples
    --------
    >>> life = sojourn.table("examples/white_appendix_c.csv", weights="likelihood")
    >>> life.summary["law"]
    'weibull'
    """
    hazards = _names(hazard, HAZARDS, HAZARDS, "--hazard")
    laws = _names(law, LAWS, WHITE_LAWS, "--law")
    weightings = _names(weights, (*WEIGHTS, LIKELIHOOD), WEIGHTS, "--weights")
    request = changed(
        Request("lr", level, seed=seed), interval=interval, side=side, replications=replications
    )
    checking = read_check(check, check_interval)
    if money not in (True, False):
        raise InputError(f"--money is a switch: give True or False, not '{money}'.")
    if money and (interval or side or checking):
        raise InputError("--money withholds limits, so leave out --interval, --side and --check.")
    if LIKELIHOOD not in weightings and (
        checking or (interval and request.method not in ("wald", AUTO))
    ):
        raise InputError(words.ONLY_WALD)
    ages = list(dict.fromkeys(number(each, "--at", least=0) for each in items(at)))

    source = read_table(data, options)
    by_age = {"age": age, "exposed": exposed, "retired": retired, "withdrawn": withdrawn}
    by_unit = LifetimeColumns(
        time, event, censored, failed_value, None, entry, count, start, end, unit, study_end
    )
    if _has_lifetimes(by_age, vars(by_unit) | {"grid": grid}):
        observed = from_lifetimes(source, by_unit, grid, money)
    else:
        observed = from_counts(
            source, age or "age", exposed or "exposed", retired or "retired", withdrawn
        )
    fits = _fit(observed, hazards, laws, weightings, money)
    wanted = TableCall(
        hazards, ages, money, TimeUnit.named(age) if age else by_unit.time_unit(source)
    )
    own = {"_observed": observed, "_fits": fits, "_wanted": wanted}
    return TableResult(source.snapshot, request, checking, **own)._settled()


def _names(
    given: Names | None, known: Iterable[str], default: Sequence[str], flag: str
) -> list[str]:
    names = [choice(each, (*known, "all"), flag) for each in items(given)] or default
    return [each for each in known if each in names or "all" in names]


def _has_lifetimes(by_age: Mapping[str, object], by_unit: Mapping[str, object]) -> bool:
    counted, timed = (
        [f"--{name.replace('_', '-')}" for name, value in flags.items() if value is not None]
        for flags in (by_age, by_unit)
    )
    if counted and timed:
        raise InputError(
            f"{counted[0]} is for counts by age and {timed[0]} for unit lifetimes. Give one kind."
        )
    if timed and by_unit["grid"] is None:
        raise InputError("Unit lifetimes need --grid: a width, or ages such as 0,0.5,1.5,...")
    return bool(timed)


def _fit(
    observed: LifeTable, hazards: list[str], laws: list[str], weights: list[str], money: bool
) -> list[Fit]:
    counts = observed.closed
    if not observed.retired.any():
        raise NotEstimableError("Nothing retires in this table, so it determines no hazard law.")
    if not 0 < counts.retired.sum() < counts.exposed.sum():
        raise NotEstimableError(
            "No row has both retirements and survivors, so the table determines no hazard law. "
            "Use narrower intervals."
        )
    fits = fit_all(counts, hazards, laws, weights, money)
    if not any(fit.found for fit in fits):
        raise NotEstimableError(
            f"The table does not determine the {' or '.join(laws)} law: too few rows have "
            "retirements, or a parameter runs away. Use a --law with fewer parameters."
        )
    return fits
