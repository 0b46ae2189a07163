"""`sojourn fit`: a table and keywords to a life fit."""

from collections.abc import Mapping
from typing import Any, Unpack

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    At,
    Column,
    Data,
    Interval,
    Intervals,
    Label,
    Labelled,
    LifeLawName,
    Moment,
    Names,
    Numbers,
    Options,
    Side,
    Values,
)
from sojourn.laws.life import LIFE_LAWS, life_law
from sojourn.life.data import as_table, read_regression
from sojourn.life.model.location_scale import LocationScaleModel
from sojourn.life.model.ranking import rank_laws
from sojourn.life.model.regression import fit_regression
from sojourn.life.result.fit import LifeFit
from sojourn.life.result.outcome import BEST, USUAL_QUANTILES, Outcome, answers, ask
from sojourn.life.result.single import SingleMode
from sojourn.likelihood.request import changed, read_check
from sojourn.limits import COMPONENTS
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice, whole
from sojourn.reading.lifetimes import LifetimeColumns
from sojourn.result import SEED


@command(declaration("fit"), as_table)
def fit(
    data: Data | Values,
    event: Column | None = None,
    *,
    time: str | None = None,
    censored: Column | None = None,
    failed_value: Label | None = None,
    upper: Column | None = None,
    entry: Column | None = None,
    count: Column | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    study_end: Moment | None = None,
    formula: str | None = None,
    dist: LifeLawName = "weibull",
    components: int = 1,
    mode: str | None = None,
    mode_formula: Names | Mapping[Label, str] | None = None,
    mode_dist: Names | Mapping[Label, LifeLawName] | None = None,
    unknown_mode: Label | None = None,
    without: Labelled | None = None,
    at: At | None = None,
    quantile: Numbers | None = None,
    survival: Numbers | None = None,
    mean: bool = False,
    incidence: Numbers | None = None,
    share: bool = False,
    interval: Interval = "lr",
    side: Side = "both",
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> LifeFit:
    """Fit log T = Intercept + terms + error to lifetimes, however they are censored.

    The keywords from `event` to `end` name columns of the data. The data may also be the times
    alone, and `event`, `censored`, `upper`, `entry` and `count` then hold values. With the column
    `mode`, a unit fails by the first of several independent modes.

    Returns
    -------
    LifeFit
        The fit. No interval is computed until it is looked at.

    Examples
    --------
    >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
    >>> round(float(fit.quantile(0.1)["estimate"].iloc[0]))
    3137
    >>> sojourn.fit([34, 51, 78, 90, 90], [1, 1, 1, 0, 0]).summary["failures"]
    3
    """
    request = changed(
        Request(level=level, seed=seed), interval=interval, side=side, replications=replications
    )
    if request.method in SIMULATED:
        request.samples(LocationScaleModel.replications)
    checking = read_check(check, check_interval)
    questions = ask(at, quantile, survival, mean, incidence, share)
    # By now `as_table` has put the name of a column in place of any values.
    named: tuple[Any, ...] = (
        time,
        event,
        censored,
        failed_value,
        upper,
        entry,
        count,
        start,
        end,
        unit,
        study_end,
    )
    columns = LifetimeColumns(*named)
    components = whole(components, "--components", most=COMPONENTS.most)
    dist = choice(dist, [*LIFE_LAWS, BEST], "--dist")
    by_mode = {"mode_formula": mode_formula, "mode_dist": mode_dist, "unknown_mode": unknown_mode}
    table = read_table(data, options)
    if mode is not None:
        outcome, table = _competing(table, columns, formula, dist, components, mode, by_mode)
    else:
        if unused := [keyword for keyword, value in by_mode.items() if value is not None]:
            flag = unused[0].replace("_", "-")
            raise InputError(f"--{flag} needs the column of failure modes: give --mode COL.")
        outcome, table = _single_mode(table, columns, formula, dist, components)
    if without is not None:
        outcome = outcome.without(without)
        if not (questions or outcome.has_variables):
            questions = ask(None, USUAL_QUANTILES)
    answers(outcome, questions)  # a wrong --at is refused now, not when the result is read
    return LifeFit(table.snapshot, request, checking, _outcome=outcome, _questions=questions)


def _competing(
    table: Table,
    columns: LifetimeColumns,
    text: str | None,
    dist: LifeLawName,
    components: int,
    mode: str,
    by_mode: dict[str, Any],
) -> tuple[Outcome, Table]:
    # A fit of one mode does not wait for these.
    from sojourn.life.modes.data import ModeKeywords, read_modes
    from sojourn.life.modes.model.fitting import fit_modes
    from sojourn.life.modes.result import CompetingModes

    data, table = read_modes(table, columns, ModeKeywords(mode, **by_mode), text, dist)
    return CompetingModes(fit_modes(data, components)), table


def _single_mode(
    table: Table, columns: LifetimeColumns, text: str | None, dist: str, components: int
) -> tuple[Outcome, Table]:
    positive = dist == BEST or LIFE_LAWS[dist].positive
    lifetimes, design, table = read_regression(table, columns, text, positive)
    if dist == BEST:
        ranking = rank_laws(lifetimes, design, components)
        return SingleMode(ranking.best, ranking), table
    law = life_law(dist, components)
    return SingleMode(fit_regression(lifetimes, design, law)), table
