"""The finding and the notes of a passage."""

import math
from typing import NamedTuple, Self

import pandas as pd

from sojourn.inference.intervals import Request
from sojourn.likelihood.words import Row, limits_in_words
from sojourn.multistate.data.histories import Histories
from sojourn.passages.methods.question import WITHHELD
from sojourn.report.document import Doubt
from sojourn.report.text import number
from sojourn.report.units import UNNAMED, TimeUnit

SIGNIFICANT = 0.05


class Timing(NamedTuple):
    """How the times of a passage are counted."""

    unit: TimeUnit = UNNAMED
    since: str = ""  # the time of --since, as the file would write it

    @classmethod
    def of(cls, histories: Histories, since: float | None) -> Self:
        clock, column = histories.clock, histories.layout.time
        unit = TimeUnit.named(clock.unit or ("days" if clock.dated else column))
        return cls(unit, "" if since is None else clock.spelled(since))

    @property
    def axis(self) -> str:
        return self.unit.axis(f"Time since {self.since}" if self.since else "Time")


def test_notes(tests: list[Row], p_value: float, better: str) -> list[str]:
    if math.isnan(p_value):
        return ["The moves are too few or too alike to test the exponential stays of markov."]
    if p_value >= SIGNIFICANT:
        return []
    worst = max((row for row in tests if row["statistic"] >= 0), key=lambda row: row["statistic"])
    size = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
    return [
        Doubt(
            f"Do not rely on markov: the stays are not exponential ({size}). The clearest case is "
            f"{worst['from']}:{worst['to']}, with Weibull shape {worst['shape']:.3g}. Use "
            f"{better}."
        )
    ]


def time_notes(table: pd.DataFrame, quantiles: list[Row]) -> list[str]:
    notes = []
    if (table["quantity"] == "restricted_mean").any():
        notes.append(
            "Censoring leaves the mean open where a restricted_mean stands in its place: that is "
            "the mean with every passage cut off at the time in `value`."
        )
    if any(_lacks_a_figure(row) for row in quantiles if not row.get(WITHHELD)):
        notes.append(
            "A quantile or its limit is empty where the method's curve, or that limit of the "
            "curve, does not pass through that level within the data."
        )
    return notes


def _lacks_a_figure(row: Row) -> bool:
    expected = ["estimate"] if row["interval"] == "none" else ["estimate", "lower", "upper"]
    return any(math.isnan(row[name]) for name in expected)


def finding(
    survival: pd.DataFrame, start: str, goals: str, request: Request, timing: Timing
) -> str:
    """The first method that has an estimate, at its time nearest the middle of the curve."""
    known = survival.dropna(subset="estimate")
    if known.empty:
        return f"The data end too soon to give the chance of not having reached {goals} by then."
    own = known[known["method"] == known["method"].iloc[0]]
    row = own.loc[(own["estimate"] - 0.5).abs().idxmin()]
    limits = "" if math.isnan(row["lower"]) else f", with {limits_in_words(row, request, 3)}"
    length = timing.unit.amount(row["time"])
    answer = f"is {number(row['estimate'], 3)} by {row['method']}{limits}."
    if timing.since:
        length = length if any(timing.unit) else f"a time of {length}"
        return (
            f"For a subject in '{start}' at {timing.since}, the chance of not yet having reached "
            f"{goals} {length} later {answer} All times count from {timing.since}."
        )
    when = f"after {length}" if timing.unit.singular else f"by time {length}"
    return f"From '{start}', the chance of not yet having reached {goals} {when} {answer}"
