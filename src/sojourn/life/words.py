"""A life fit in sentences: its finding, and why it may have no estimate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn.arrays import Mask
from sojourn.errors import NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.laws.record import Law
from sojourn.life.model.batch import Runaway
from sojourn.likelihood.words import Row, limits_in_words
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.document import Doubt
from sojourn.report.text import counted, number
from sojourn.report.units import UNNAMED, TimeUnit

NOT_ALIGNED = Doubt(
    "These rows are numbered from 0, and not on the index of `at`. To add them to your data frame, "
    "use predict()."
)
IN_TIME = ("quantile", "mean", "scale", "difference")  # the quantities that are in the unit of time
FIX_SIGMA = "More data are needed, or a known sigma: --fix sigma=VALUE, or --dist exponential."


def require_failures(lifetimes: Lifetimes) -> None:
    if not lifetimes.with_failures.any():
        raise NotEstimableError(
            f"There are no failures among the {lifetimes.total():,} units, so the Intercept has no "
            "finite estimate: the longer the life, the better it fits. If there are some, check "
            "--event and --failed-value. If not, the life has a lower bound once all else is "
            "known: give --fix shape=VALUE or --dist exponential, and --fix each term."
        )
    if not lifetimes.total(lifetimes.lower > -np.inf):
        raise NotEstimableError(
            "Every unit had failed before it was first seen, so the Intercept has no finite "
            "estimate: the shorter the life, the better it fits."
        )


def explain_divergence(
    lifetimes: Lifetimes, design: Design, law: Law, runaway: Runaway
) -> NotEstimableError:
    """The cause, read from the data and from where the search was heading."""
    parameter, towards, terms, of_spread = runaway
    if cause := _barren_level(lifetimes, design):
        return NotEstimableError(cause)
    if of_spread:
        return NotEstimableError(_no_sigma(lifetimes, design, towards))
    if cause := _unwanted_form(lifetimes, law, parameter):
        return NotEstimableError(cause)
    if parameter:
        return NotEstimableError(
            f"{parameter} has no finite estimate: ever {'larger' if towards > 0 else 'smaller'} "
            f"values fit better, so these data cannot tell the shape of a {law.name} law. Use one "
            "with fewer parameters, such as --dist weibull."
        )
    if not terms:
        return NotEstimableError(
            "The Intercept has no finite estimate: the likelihood keeps rising as it runs away. "
            "Try another --dist."
        )
    if lifetimes.entry is not None:
        return NotEstimableError(
            f"The effect of {', '.join(terms)} has no finite estimate: the likelihood is highest "
            "as it runs away. The failures lie at too few of its values, or the units entered too "
            "late to show it. Simplify the formula, or try another --dist."
        )
    return NotEstimableError(
        f"The effect of {', '.join(terms)} has no finite estimate: the failures lie at too few of "
        "its values, with only censored units to one side, so a larger effect always fits better. "
        "Simplify the formula, or add failures at another value."
    )


def _unwanted_form(lifetimes: Lifetimes, law: Law, parameter: str) -> str | None:
    if law.form.mixture:
        return (
            "The mixture has no estimate: its likelihood is highest where a population has no "
            "share, no spread or no failures. These data do not show two, so leave out --mixture. "
            "If some units may never fail, try --limited."
        )
    if law.name == "gompertz" and parameter == "shape":
        return (
            "The gompertz law has no estimate: its hazard rises with age, and in these data a "
            "level or falling one fits better. Use --dist exponential or --dist weibull."
        )
    if law.form.limited or law.form.threshold:
        flag = "--limited" if law.form.limited else "--threshold"
        return (
            f"The {law.label} model has no estimate: its likelihood has no smooth peak, so these "
            f"data cannot tell all its parameters. Leave out {flag}, or --fix one of them."
        )
    if lifetimes.truncation is not None and not parameter:
        return (
            "The Intercept has no finite estimate: failures do not thin out towards the "
            "--truncate age, so ever longer lives fit better. Such data cannot tell how many "
            "units are still to fail."
        )
    return None


def _barren_level(lifetimes: Lifetimes, design: Design) -> str | None:
    """A level of a factor in which no unit failed, or none was seen alive."""
    kinds: dict[str, Mask] = {
        "has no failures": lifetimes.failed,
        "has only left-censored units": lifetimes.lower > -np.inf,
    }
    for column, labels in design.factors.items():
        for problem, rows in kinds.items():
            totals = np.bincount(labels.codes, lifetimes.weights * rows, len(labels.levels))
            if not totals.all():
                return (
                    f"Level '{labels.levels[totals.argmin()]}' of column '{column}' {problem}, so "
                    "its effect has no finite estimate. Merge it with another level, or leave "
                    "out its rows."
                )
    return None


def _no_sigma(lifetimes: Lifetimes, design: Design, towards: float) -> str:
    if towards > 0:
        return (
            "sigma has no finite estimate: it runs to infinity, because failures do not become "
            f"more common with age in these data. {FIX_SIGMA}"
        )
    if np.isnan(towards):
        return (
            "sigma has no estimate: many values fit equally well, or ever smaller ones fit better, "
            f"because the inspections do not show how widely the failures are spread. {FIX_SIGMA}"
        )
    failed = lifetimes.with_failures
    lower, upper = lifetimes.lower[failed], lifetimes.upper[failed]
    if design.names:
        cause = (
            f"the formula '{design.formula.text}' can pass through every failure exactly, with no "
            "unit surviving beyond it"
        )
    elif lifetimes.total(failed) == 1:
        cause = "there is one failure, and no suspension comes after it"
    elif lower.min() == upper.max():
        cause = f"all failure times are equal ({upper[0]:g}), and no suspension comes after them"
    elif lifetimes.entry is not None and lower.max() > upper.min():
        cause = "the earlier failures came at once on entry, which shows nothing of their spread"
    else:
        cause = "one age lies in every failure's interval, and no suspension comes after it"
    return f"sigma has no finite estimate: it runs to 0, because {cause}. {FIX_SIGMA}"


def few_failures(failures: int, whose: str, *, weighted: bool = False) -> Doubt:
    cure = ": try --interval calibrated, or --check 1000 to see by how much"
    return Doubt(
        f"With {counted(failures, 'failure')}{whose}, these limits may miss more often than "
        f"promised{'' if weighted else cure}."
    )


def evidence(lifetimes: Lifetimes) -> str:
    failures, survivors = lifetimes.total(lifetimes.failed), lifetimes.total(~lifetimes.failed)
    return f"From {counted(failures, 'failure')} and {counted(survivors, 'survivor')}"


def finding(
    lifetimes: Lifetimes,
    name: str,
    row: Row | None,
    request: Request,
    labels: Mapping[str, Any] | None = None,
    unit: TimeUnit = UNNAMED,
) -> str:
    """Of one estimate, whose row is None if it has none. Its `labels` say what kind it is."""
    labels = labels or {}
    kind = labels.get("quantity", labels.get("name"))
    if row is None:
        return f"{evidence(lifetimes)}, the {name} has no estimate: the notes say why."
    limits, is_time = limits_in_words(row, request), kind in IN_TIME
    if not lifetimes.with_failures.any():
        name = unit.axis(name) if is_time else name
        return f"{evidence(lifetimes)}, the {name} has no estimate, and {limits}."
    value = unit.amount(row["estimate"]) if is_time else number(row["estimate"])
    if kind == "hazard" and any(unit):
        value = f"{value} {unit.per}"
    return f"{evidence(lifetimes)}, the {name} is {value}, with {limits}."
