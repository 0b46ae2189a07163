"""The finding and the notes of a passage."""

import math

import pandas as pd

from sojourn.inference.intervals import Request
from sojourn.likelihood.words import Row, limits_in_words
from sojourn.passages.methods.question import WITHHELD
from sojourn.report.document import Doubt
from sojourn.report.text import number

SIGNIFICANT = 0.05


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


def finding(survival: pd.DataFrame, start: str, goals: str, request: Request) -> str:
    """The first method that has an estimate, at its time nearest the middle of the curve."""
    known = survival.dropna(subset="estimate")
    if known.empty:
        return f"The data end too soon to give the chance of not having reached {goals} by then."
    own = known[known["method"] == known["method"].iloc[0]]
    row = own.loc[(own["estimate"] - 0.5).abs().idxmin()]
    limits = "" if math.isnan(row["lower"]) else f", with {limits_in_words(row, request, 3)}"
    return (
        f"From '{start}', the chance of not yet having reached {goals} by time "
        f"{number(row['time'])} is {number(row['estimate'], 3)} by {row['method']}{limits}."
    )
