"""Yearly totals matched to curves, and the account of it that the user reads."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints
from sojourn.errors import NotEstimableError
from sojourn.plant import plots
from sojourn.plant.data.history import rounding
from sojourn.plant.data.inputs import Band
from sojourn.plant.data.totals import Record
from sojourn.plant.model.matching import Catalogue, Ranking
from sojourn.plant.model.plant_records import METHODS, experience_indexes, growth_of, match_record
from sojourn.plant.result import rankings
from sojourn.report.document import Document, Doubt, Draw
from sojourn.report.text import counted

FEWEST_YEARS = 3
POOR_CONFORMANCE = 25
POOR_EXPERIENCE = 50
# Errors in a running total persist from year to year, so its residual tells curves apart less well.
RIVAL_RATIO = {"balances": 2, "period": 1.25, "cumulative": 2}
RIVAL_SLACK = 1e-5  # of the mean amount matched


def match_totals(
    catalogue: Catalogue,
    record: Record,
    method: str,
    wanted: Band | None,
    growth: float | None,
    where: str,
) -> Document:
    band = Band(int(record.years[0]), int(record.years[-1])).within(wanted, "--band", where)
    known = np.isfinite(record.balances if method == "balances" else record.retirements)
    positions = np.flatnonzero(known & np.isin(record.years, band.years))
    _check_estimable(record, positions, method, f"{where}, years {band}")
    past = growth_of(record) if growth is None else growth
    ranking, actual = match_record(catalogue, record, positions, method, past)
    if not ranking.found:
        raise NotEstimableError(
            f"{where}, years {band}: too little, or too much, was retired for any curve to have "
            "a best life. Widen --band."
        )
    years = record.years[positions]
    oldest = positions[-1] - np.argmax(record.additions > 0) + 0.5
    if record.opening_by_age.any():
        oldest = positions[-1] + np.flatnonzero(record.opening_by_age)[-1] + 1.5
    with np.errstate(divide="ignore"):
        conformance = actual.mean() / ranking.residuals
    curves = rankings.ranking_table(
        ranking,
        conformance_index=conformance,
        retirement_experience_index=experience_indexes(ranking, oldest),
        residual=ranking.residuals,
    )
    best = curves.iloc[:1].to_dict("records")[0]
    notes = _notes(ranking, best, method, actual) + _record_notes(record, band, years, method)
    notes += _opening_notes(record, past, growth is not None)
    if wanted not in (None, band):
        notes.append(f"The record covers only {band} of --band {wanted}.")
    index = f"a conformance index of {conformance[0]:,.0f}" if best["residual"] else "an exact fit"
    finding = rankings.best_in_words(
        ranking,
        f"with {index} on {METHODS[method]} and a retirement "
        f"experience index of {best['retirement_experience_index']:.0f}%",
    )
    return Document(
        "Service life from simulated plant records",
        f"{finding}.",
        {**best, "method": method, "band": str(Band(years[0], years[-1]))},
        {
            "curves": curves,
            "record": pd.DataFrame(
                {"year": years, "actual": actual, "simulated": ranking.fitted[0]}
            ),
        },
        notes,
        _plots(ranking, curves, years, actual, METHODS[method]),
    )


def _plots(
    ranking: Ranking, curves: pd.DataFrame, years: Ints, actual: Floats, series: str
) -> dict[str, Draw]:
    lines = [
        plots.Line(rankings.label(ranking, rank), years.astype(float), ranking.fitted[rank])
        for rank in rankings.leaders(ranking)
    ]
    return {
        "record": partial(plots.draw_record, actual, lines, series),
        "differences": partial(plots.draw_differences, actual, lines, series),
        "ranking": partial(plots.draw_ranking, curves, f"Residual of {series}"),
    }


def _check_estimable(record: Record, positions: Ints, method: str, where: str) -> None:
    if len(positions) < FEWEST_YEARS:
        raise NotEstimableError(
            f"{where}: the {METHODS[method]} are known for {len(positions)} of these years, and "
            f"it takes {FEWEST_YEARS} to tell curves apart. Widen --band, or try another --method."
        )
    installed = record.installed[positions]
    gone = (
        installed - record.balances[positions]
        if method == "balances"
        else record.retirements[positions].cumsum()
    )
    if gone.max() <= rounding(abs(installed).max()):
        raise NotEstimableError(
            f"{where}: nothing was retired, so any long life fits. Widen --band."
        )
    if not record.balances[positions].any():
        raise NotEstimableError(f"{where}: no plant is left, so any short life fits. Widen --band.")


def _notes(ranking: Ranking, best: dict[str, Any], method: str, actual: Floats) -> list[str]:
    notes = rankings.rival_notes(ranking, RIVAL_RATIO[method], RIVAL_SLACK * abs(actual.mean()))
    if best["retirement_experience_index"] < POOR_EXPERIENCE:
        notes.append(
            Doubt(
                "The record is too short to decide: the best curve has retired only "
                f"{best['retirement_experience_index']:.0f}% of the oldest additions."
            )
        )
    if method == "balances" and best["conformance_index"] < POOR_CONFORMANCE:
        notes.append(
            Doubt(
                f"A conformance index under {POOR_CONFORMANCE} is poor: no one curve reproduces "
                "the balances. The life may have changed; try a shorter --band."
            )
        )
    return notes + rankings.unmatched_notes(ranking)


def _record_notes(record: Record, band: Band, matched: Ints, method: str) -> list[str]:
    notes = []
    if len(matched) < len(band.years):
        notes.append(f"The {METHODS[method]} are known for {len(matched)} of the years {band}.")
        if (later := np.setdiff1d(band.years[band.years > matched[0]], matched)).size:
            notes[0] += f" An empty cell is unknown, not 0: see {later[0]}."
    slack = rounding(record.opening + abs(record.additions).cumsum())
    rising = record.years[(record.retirements < -slack) & (record.years <= band.last)]
    if len(rising):
        notes.append(
            Doubt(
                f"The balance grows by more than the additions in {counted(len(rising), 'year')}, "
                f"first in {rising[0]}. That counts as a reversal of retirements; if plant was "
                "transferred in, count it in the additions."
            )
        )
    return notes


def _opening_notes(record: Record, growth: float, given: bool) -> list[str]:
    if not record.opening:
        return []
    opening = (
        f"The record starts from a balance of {record.opening:,.2f} at the end of "
        f"{record.years[0] - 1}"
    )
    if len(record.opening_by_age):
        return [f"{opening}, which is aged by its own vintages."]
    source = "--growth" if given else "the trend of the later additions"
    return [
        Doubt(
            f"{opening}, whose ages are unknown. It is taken as what survives of additions that "
            f"grew by {growth:.1%} a year ({source}). Such a record often leaves the life open; "
            "try another --growth, and --method period."
        )
    ]
