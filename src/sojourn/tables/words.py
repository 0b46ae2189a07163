"""The finding of a life table, and what its reader should beware of."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn.inference.intervals import Request
from sojourn.likelihood.words import limits_in_words
from sojourn.report.document import Doubt
from sojourn.report.text import number
from sojourn.report.units import UNNAMED, TimeUnit
from sojourn.tables.data.by_age import LifeTable
from sojourn.tables.model.fits import LIKELIHOOD, Fit
from sojourn.tables.numerics.observed import surviving

STUB = 0.3  # a table that ends with more than this surviving says little of the average life
DISAGREEMENT = 0.05  # between two average lives, that is worth a warning

NONE_SOUND = f"No fit is a survivor curve over the whole table; try --weights {LIKELIHOOD}."
ONLY_WALD = "Least squares has Wald limits only. For others, or --check, add --weights likelihood."
SCHEME = (
    "Between rows, a simulated sample loses the share of its survivors that the table lost, or "
    "gains the number that it gained."
)
MONEY = (
    "Amounts of money are not independent units: one retirement removes many dollars at once, so "
    "binomial errors would be far too small and would change with the currency. Standard errors, "
    "limits and tests are withheld. The log-likelihood only ranks the fits, and favours laws "
    "with more parameters."
)


def finding(
    chosen: Fit, life: Mapping[str, Any], count: int, request: Request, unit: TimeUnit = UNNAMED
) -> str:
    opening = f"The fit is {chosen.label}"
    if count > 1:
        opening = f"Of {count} fits, the choice is {chosen.label}"
    if not math.isfinite(life["estimate"]):
        return f"{opening}; it has no average service life, as some units would never retire."
    limits = "" if life["interval"] == "none" else f" and {limits_in_words(life, request, 4)}"
    figure = unit.amount(life["estimate"], 4)
    return f"{opening}, with an average service life of {figure}{limits}."


def table_notes(table: LifeTable, money: bool) -> Iterator[str]:
    yield from table.notes
    if money:
        yield MONEY
    elif (table.retired % 1).any() or table.entering.max() > 1e6:
        yield Doubt(
            "Standard errors and tests take the table to count independent units. "
            "If it holds amounts of money, use --money."
        )
    if table.withdrawn.any():
        exposure = table.entering * table.width
        coarse = np.nansum(exposure[table.withdrawn > table.entering / 2]) > np.nansum(exposure) / 4
        yield "A unit withdrawn within a row counts as exposed for half of it."
        if coarse:
            yield Doubt(
                "Wide rows lose most of their units by withdrawal, so their exposure can be far "
                "off. Use narrower ones."
            )
    if np.isnan(table.width[-1]) and table.entering[-1]:
        yield (
            f"All of the last row, from age {table.age[-1]:g}, retires. It is taken as open-ended: "
            "it has no hazard rate and enters no fit."
        )
    if table.first_age > 0:
        yield (
            f"Exposure begins at age {table.first_age:g}, so shares surviving are of those that "
            "reach it. An average service life extends its law back to age 0."
        )
    share = surviving(table.observed).value[0]
    gaps = (table.entering == 0) & (table.age > table.first_age)
    if (gaps & (np.cumsum(table.entering[::-1])[::-1] > 0) & (share[:-1] > 0)).any():
        yield (
            f"Nothing is exposed at age {table.age[gaps][0]:g}, so the share surviving is unknown "
            "after it. The fits use the later rows all the same."
        )
    elif (last := np.nanmin(share)) > STUB:
        yield Doubt(
            f"The table ends with {last:.1%} surviving, so an average service life rests largely "
            "on the law's shape beyond the data. Compare the laws before you trust one."
        )


def fit_notes(table: LifeTable, fits: Sequence[Fit], money: bool) -> Iterator[str]:
    counts = table.closed
    extreme = counts.used & ((counts.retired == 0) | (counts.retired == counts.exposed))
    if extreme.any() and any(fit.weights != LIKELIHOOD for fit in fits):
        unit = (
            ", so those fits change with the unit of money"
            if money
            else ", which biases fits and limits"
        )
        yield Doubt(
            f"In {extreme.sum():,} of {counts.used.sum():,} rows none or all retire. Least squares "
            f"moves each such count in by a half{unit}; --weights {LIKELIHOOD} needs no such step."
        )
    found = [fit for fit in fits if fit.found]
    sentences = {
        "The table does not determine these, which need more rows with retirements or have a "
        "parameter that runs away: {}.": [fit for fit in fits if not fit.found],
        "These have a negative hazard within the table, and so cannot be chosen: {}.": [
            fit for fit in found if fit.negative
        ],
        "These give an observed row no chance, so they have no log-likelihood: {}.": [
            fit for fit in found if not fit.negative and not fit.sound
        ],
        "These have no average service life, as their hazard turns negative or dies away while "
        "units remain: {}.": [
            fit for fit in found if fit.sound and np.isnan(fit.graduation.remaining_life()[0][0, 0])
        ],
        Doubt(
            "The likelihood is held to hazards that are not negative, and these reach that edge, "
            "where errors and tests are rough: {}."
        ): [fit for fit in found if fit.fitted is not None and fit.fitted.maximum.status[0]],
    }
    for sentence, marked in sentences.items():
        if marked:
            yield type(sentence)(sentence.format(_listing(marked)))


def second_opinion(life: float, rival: Fit | None) -> Iterator[str]:
    """A warning, if empty rows have pulled least squares from the likelihood."""
    other = math.nan if rival is None else float(rival.graduation.remaining_life()[0][0, 0])
    if rival is not None and abs(life / other - 1) > DISAGREEMENT:
        yield Doubt(
            f"Rows without retirements distort least squares: --weights {LIKELIHOOD} gives an "
            f"average service life of {number(other, digits=4)}, by the {rival.law} law."
        )


def misfit_notes(chosen: Fit, p_value: float, level: float) -> Iterator[str]:
    if not p_value < 1 - level:
        return
    counts = chosen.graduation.counts
    sparse = float(np.mean(counts.retired[counts.used] < 5)) > 0.5
    rough = " With so few retirements a row, that test is rough." if sparse else ""
    yield Doubt(
        f"The chosen fit departs from the table by more than chance (p = {p_value:.2g}), and its "
        f"limits assume the law.{rough}"
    )


def _listing(fits: Sequence[Fit]) -> str:
    """Fits by name, or by number where a law has many."""
    by_law: dict[str, list[Fit]] = {}
    for fit in fits:
        by_law.setdefault(fit.law, []).append(fit)
    return "; ".join(
        each[0].label if len(each) == 1 else f"{len(each)} {law} fits"
        for law, each in by_law.items()
    )
