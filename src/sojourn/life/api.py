"""`sojourn fit`: a table and keywords to a life fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    At,
    Censoring,
    Column,
    Data,
    Interval,
    Intervals,
    Label,
    Labelled,
    LifeLawName,
    Moment,
    MonthAge,
    Names,
    Numbers,
    Options,
    Side,
    Values,
)
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import Form
from sojourn.life.data import Extras, as_table, read_regression, takes_zeros
from sojourn.life.forecast.call import read_forecast_call
from sojourn.life.model.location_scale import LocationScaleModel
from sojourn.life.model.ranking import rank_laws
from sojourn.life.model.regression import fit_regression
from sojourn.life.model.variant import Variant, is_positive
from sojourn.life.result.assessment import Assessment
from sojourn.life.result.fit import LifeFit
from sojourn.life.result.outcome import (
    BEST,
    EVERY,
    USUAL_QUANTILES,
    Outcome,
    answers,
    ask,
    refuse_simulation,
)
from sojourn.life.result.single import SingleMode
from sojourn.life.simulate.declared import require_agreement
from sojourn.likelihood.request import AUTO, automatic, changed, read_check
from sojourn.limits import COMPONENTS, REPLICATIONS
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice, definitions, number, points, whole
from sojourn.reading.censoring import read_censoring
from sojourn.reading.lifetimes import LifetimeColumns
from sojourn.report.units import TimeUnit
from sojourn.result import SEED

FEWEST_COPIES = 19  # for a p-value of 0.05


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
    weight: Column | None = None,
    truncate: Column | None = None,
    id: str | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    study_end: Moment | None = None,
    nevada: bool = False,
    month_age: MonthAge | None = None,
    by: str | None = None,
    formula: str | None = None,
    dist: LifeLawName = "weibull",
    components: int = 1,
    threshold: bool = False,
    limited: bool = False,
    mixture: int = 1,
    sigma_formula: str | None = None,
    fix: Names | Mapping[str, float] | None = None,
    censoring: Censoring | None = None,
    mode: str | None = None,
    mode_formula: Names | Mapping[Label, str] | None = None,
    mode_dist: Names | Mapping[Label, LifeLawName] | None = None,
    unknown_mode: Label | None = None,
    without: Labelled | None = None,
    at: At | None = None,
    quantile: Numbers | None = None,
    survival: Numbers | None = None,
    hazard: Numbers | None = None,
    mean: bool = False,
    given: Numbers | None = None,
    incidence: Numbers | None = None,
    share: bool = False,
    forecast: Numbers | None = None,
    warranty: float | None = None,
    usage: float | str | None = None,
    planned: Names | Mapping[float, int] | None = None,
    cost: float | None = None,
    forecast_by: str | None = None,
    back_test: Numbers | None = None,
    first_failure: int | str | Sequence[int] | None = None,
    replacement: Numbers | None = None,
    interval: Interval = "lr",
    side: Side = "both",
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    tests: bool = False,
    goodness: int | None = None,
    rank_regression: bool = False,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> LifeFit:
    """Fit log T = Intercept + terms + error to lifetimes, however they are censored.

    The keywords from `event` to `end` name columns of the data. The data may also be the times
    alone, and `event`, `censored`, `upper`, `entry`, `count`, `weight` and `truncate` then hold
    values. With the column `mode`, a unit fails by the first of several independent modes.

    Returns
    -------
    LifeFit
        The fit. No interval is computed until it is looked at. With `by`, it is a `GroupedFit`.

    Examples
    --------
    >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
    >>> round(float(fit.quantile(0.1)["estimate"].iloc[0]))
    3137
    >>> sojourn.fit([34, 51, 78, 90, 90], [1, 1, 1, 0, 0]).summary["failures"]
    3
    """
    arguments = {} if by is None else dict(locals())  # to be passed on for each group
    request = changed(
        Request(level=level, seed=seed), interval=interval, side=side, replications=replications
    )
    if request.method in SIMULATED:
        request.samples(LocationScaleModel.replications)
    checking = read_check(check, check_interval)
    if goodness is not None:
        goodness = whole(goodness, "--goodness", least=FEWEST_COPIES, most=REPLICATIONS.most)
    questions = ask(at, quantile, survival, mean, incidence, share, hazard, given)
    wanted = read_forecast_call(
        forecast, warranty, usage, planned, cost, forecast_by, back_test, first_failure, replacement
    )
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
    further: tuple[Any, ...] = (id, truncate, weight, sigma_formula, wanted.columns)
    extras = replace(Extras(*further), censoring=read_censoring(censoring))
    fixed = {
        str(name): number(value, f"--fix {name}")
        for name, value in definitions(fix, "--fix", "NAME=VALUE", same=str)
    }
    form = Form(bool(threshold), bool(limited), whole(mixture, "--mixture", most=2) == 2)
    variant = Variant(whole(components, "--components", most=COMPONENTS.most), form, fixed)
    dist = choice(dist, [*LIFE_LAWS, BEST, EVERY], "--dist")
    _refuse_conflicts(extras, form, dist, mode)
    by_mode = {"mode_formula": mode_formula, "mode_dist": mode_dist, "unknown_mode": unknown_mode}
    table = read_table(data, options)
    if by is not None:
        from sojourn.life.groups.api import Asked, fit_groups

        asked = Asked(columns, dist, extras, variant, questions, request)
        return fit_groups(table, fit, arguments, asked)
    snapshot, chart_planned = table.snapshot, None
    if nevada:
        from sojourn.life.forecast.chart import long_form

        table, columns, extras, chart_planned = long_form(
            table, columns, extras, formula, mode, month_age
        )
    elif month_age is not None:
        raise InputError("--month-age is for a warranty chart: give --nevada.")
    if mode is not None:
        outcome, table = _competing(table, columns, formula, dist, extras, variant, mode, by_mode)
    else:
        if unused := [keyword for keyword, value in by_mode.items() if value is not None]:
            flag = unused[0].replace("_", "-")
            raise InputError(f"--{flag} needs the column of failure modes: give --mode COL.")
        outcome, table = _single_mode(table, columns, formula, dist, extras, variant)
    require_agreement(outcome.lifetimes, outcome.designs, outcome.law)
    if without is not None:
        if wanted.back_tests:
            raise InputError(
                "--back-test compares with what happened, when every mode acted. Leave out "
                "--without."
            )
        outcome = outcome.without(without)
        if not (questions or outcome.has_variables):
            questions = ask(None, USUAL_QUANTILES)
    outcome.unit = TimeUnit("period") if nevada else columns.time_unit(table)
    answers(outcome, questions)  # a wrong --at is refused now, not when the result is read
    if checking:
        refuse_simulation(outcome, "--check")
    if request.method == AUTO:
        request = automatic(request, outcome.evidence())
    if not outcome.has_estimates:
        request = replace(request, method="lr")
    elif extras.weight:
        if request.method in SIMULATED:
            refuse_simulation(outcome, f"--interval {request.method}")
        request = replace(request, method="wald")
    assessment = Assessment(outcome, request, bool(tests), goodness, bool(rank_regression))
    assessment.refuse_impossible()
    settings, service, outlook = points(at), None, None
    if (wanted.has_fleet or nevada) and not extras.id:
        from sojourn.life.forecast.service import read_service

        service = read_service(table, columns, outcome.lifetimes, wanted, chart_planned)
    if wanted:
        from sojourn.life.forecast.api import outlook_of

        outlook = outlook_of(outcome, service, wanted, settings)
    own = {"_outcome": outcome, "_questions": questions, "_fixed": fixed, "_wanted": wanted}
    own |= {"_service": service, "_settings": settings, "_outlook": outlook}
    return LifeFit(
        snapshot if nevada else table.snapshot, request, checking, _assessment=assessment, **own
    )


def _refuse_conflicts(extras: Extras, form: Form, dist: str, mode: str | None) -> None:
    if extras.id:
        beside = {
            "--threshold": form.threshold,
            "--sigma-formula": extras.sigma_formula,
            "--truncate": extras.truncate,
            f"--dist {dist}": not is_positive(dist),
        }
        if clash := [flag for flag, given in beside.items() if given]:
            raise InputError(
                f"--id cannot go with {clash[0]}: damage adds up only where stress does nothing "
                "but change the pace of a life that is watched from age 0."
            )
    if extras.truncate and form.limited:
        raise InputError(
            "--limited cannot go with --truncate: data that hold only failures cannot show how "
            "many units never fail."
        )
    if extras.truncate and mode is not None:
        raise InputError("--truncate serves one mode of failure. Leave out --mode to pool them.")
    if extras.weight and extras.censoring:
        raise InputError("--censoring serves simulation, which cannot be had with --weight.")
    if extras.weight and dist not in LIFE_LAWS:
        raise InputError("With --weight, AICc cannot rank laws. Name a law with --dist.")


def _competing(
    table: Table,
    columns: LifetimeColumns,
    text: str | None,
    dist: LifeLawName,
    extras: Extras,
    variant: Variant,
    mode: str,
    by_mode: dict[str, Any],
) -> tuple[Outcome, Table]:
    # A fit of one mode does not wait for these.
    from sojourn.life.modes.data import ModeKeywords, read_modes
    from sojourn.life.modes.model.fitting import fit_modes
    from sojourn.life.modes.result import CompetingModes

    keywords = ModeKeywords(mode, **by_mode)
    data, table = read_modes(table, columns, keywords, text, dist, extras, variant)
    return CompetingModes(fit_modes(data)), table


def _single_mode(
    table: Table,
    columns: LifetimeColumns,
    text: str | None,
    dist: str,
    extras: Extras,
    variant: Variant,
) -> tuple[Outcome, Table]:
    zeros = takes_zeros(dist, variant, extras)
    lifetimes, design, variant, table = read_regression(
        table, columns, text, extras, variant, positive=is_positive(dist), zeros=zeros
    )
    if dist in (BEST, EVERY):
        ranking = rank_laws(lifetimes, design, variant, every=dist == EVERY)
        return SingleMode(ranking.best, ranking), table
    law = variant.law(dist)
    if not lifetimes.with_failures.any():
        from sojourn.life.result.unfailed import Unfailed, has_bound

        if has_bound(lifetimes, design, law):
            return Unfailed.of(lifetimes, design, law), table
    return SingleMode(fit_regression(lifetimes, design, law, open_levels=True)), table
