"""`sojourn km`: a table and keywords to survival curves with no law assumed."""

from dataclasses import replace
from typing import Any, Literal, Unpack, get_args

from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import Column, Data, Label, Moment, Numbers, Options, Side, Values
from sojourn.life.curves.data import read_groups
from sojourn.life.curves.model.timed import BETA_PRODUCT
from sojourn.life.curves.result import Asked, describe
from sojourn.life.curves.words import NO_INCIDENCE
from sojourn.life.data import as_table
from sojourn.life.modes.data import ModeKeywords
from sojourn.life.result.outcome import Question, ask
from sojourn.likelihood.request import AUTO, changed
from sojourn.reading import read_table
from sojourn.reading.arguments import choice, column_name, number
from sojourn.reading.lifetimes import LifetimeColumns
from sojourn.result import SEED, Result

CurveInterval = Literal["beta-product", "greenwood", "auto"]
USUAL_QUANTILES = (0.5, 0.1)


@command(declaration("km"), as_table)
def km(
    data: Data | Values,
    event: Column | None = None,
    *,
    time: str | None = None,
    upper: Column | None = None,
    entry: Column | None = None,
    censored: Column | None = None,
    failed_value: Label | None = None,
    count: Column | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    study_end: Moment | None = None,
    by: str | None = None,
    mode: str | None = None,
    unknown_mode: Label | None = None,
    quantile: Numbers | None = None,
    survival: Numbers | None = None,
    incidence: Numbers | None = None,
    horizon: float | None = None,
    given: float | None = None,
    interval: CurveInterval | None = None,
    side: Side = "both",
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Estimate survival with no law assumed: Kaplan-Meier's curve, or Turnbull's for intervals.

    The data are read as `fit` reads them. They may also be the times alone, and `event`,
    `censored`, `upper`, `entry` and `count` then hold values.

    Returns
    -------
    Result
        With the tables `predictions`, `groups`, `restricted_mean` and `curve`; `tests` if there
        are several groups; and `incidence` if there are modes.

    Examples
    --------
    >>> fans = sojourn.km("examples/fans.csv", time="hours", event="failed", survival=5000)
    >>> fans.tables["predictions"]["estimate"].round(3).tolist()
    [0.827]
    >>> sojourn.km([34, 51, 78, 90, 90], [1, 1, 1, 0, 0]).tables["curve"]["at_risk"].tolist()
    [5, 4, 3, 2]
    """
    chosen = AUTO if interval is None else choice(interval, get_args(CurveInterval), "--interval")
    method = BETA_PRODUCT if chosen == AUTO else chosen
    request = changed(Request(method, level), side=side)
    given = None if given is None else number(given, "--given", least=0)
    horizon = None if horizon is None else number(horizon, "--horizon", above=given or 0)
    questions = _questions(quantile, survival, incidence, given or 0.0)
    by_mode = any(question.quantity == "incidence" for question in questions)
    if mode is None and (by_mode or unknown_mode is not None):
        flag = "--incidence" if by_mode else "--unknown-mode"
        raise InputError(f"{flag} needs the column of failure modes: give --mode COL.")
    # By now `as_table` has put the name of a column in place of any values.
    named: dict[str, Any] = {"event": event, "censored": censored, "count": count}
    named |= {"time": time, "upper": upper, "entry": entry, "failed_value": failed_value}
    columns = LifetimeColumns(**named, start=start, end=end, unit=unit, study_end=study_end)
    modes = None if mode is None else ModeKeywords(mode, None, None, unknown_mode)
    table = read_table(data, options)
    by = None if by is None else column_name(by, "--by")
    grouped = read_groups(table, columns, by, modes, given)
    if not grouped.timed:
        if by_mode:
            raise NotEstimableError(NO_INCIDENCE)
        if chosen != AUTO:
            raise InputError(
                f"The {method} limits need the age of every failure, and some are known only to "
                "lie in an interval. Leave out --interval, for likelihood-ratio limits."
            )
        request = replace(request, method="lr")
    clock = unit or ("days" if start and table.is_dates(start) else end or time or "time")
    asked = Asked(questions, request, horizon, given)
    return Result(describe(grouped, asked, clock, table.notes), [table.source])


def _questions(
    quantile: Numbers | None, survival: Numbers | None, incidence: Numbers | None, youngest: float
) -> list[Question]:
    questions = ask(None, quantile, survival, incidence=incidence) or ask(None, USUAL_QUANTILES)
    for quantity, value, *_ in questions:
        if quantity != "quantile":
            number(value, f"--{quantity}", least=youngest)
    return questions
