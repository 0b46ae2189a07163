"""`sojourn plant unaged`: service life from yearly totals, by simulated plant records."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints
from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import Data, Family, Labelled, Options, UnagedMethod, Years
from sojourn.plant import plots
from sojourn.plant.data.history import rounding
from sojourn.plant.data.inputs import (
    Band,
    account_columns,
    place,
    read_amounts,
    read_band,
    read_years,
    rows_by_account,
)
from sojourn.plant.data.library import Library
from sojourn.plant.model.matching import Catalogue, Ranking
from sojourn.plant.model.plant_records import METHODS, Record, experience_indexes, match_record
from sojourn.plant.result import rankings
from sojourn.plant.result.accounts import study_accounts, with_notes
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import choice
from sojourn.report.document import Document, Doubt, Draw
from sojourn.report.text import counted
from sojourn.result import SEED, Result

FEWEST_YEARS = 3
POOR_CONFORMANCE = 25
POOR_EXPERIENCE = 50
# Errors in a running total persist from year to year, so its residual tells curves apart less well.
RIVAL_RATIO = {"balances": 2, "period": 1.25, "cumulative": 2}
RIVAL_SLACK = 1e-5  # of the mean amount matched


class _Columns(NamedTuple):
    year: str
    additions: str
    balance: str | None
    retirements: str | None


@command(declaration("plant unaged"))
def unaged(
    data: Data,
    *,
    year: str = "year",
    additions: str = "additions",
    balance: str | None = None,
    retirements: str | None = None,
    account: str | None = None,
    only: Labelled | None = None,
    method: UnagedMethod = "balances",
    band: Years | None = None,
    curves: Data | None = None,
    family: Family | Sequence[Family] | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Rank survivor curves by how well they turn past additions into the recorded totals.

    The data have a row a year, with `year`, `additions`, and `balance` or `retirements`.

    Returns
    -------
    Result
        The tables are `curves` and `record`.

    Examples
    --------
    >>> study = sojourn.plant.unaged("examples/plant_unaged_simulated.csv", band="1991-2020")
    >>> best = study.tables["curves"].head(3)
    """
    method, wanted = choice(method, METHODS, "--method"), read_band(band, "--band")
    library = Library(curves, options)
    catalogue = Catalogue(library.families(family))
    table = read_table(data, options)
    columns = _Columns(
        year,
        additions,
        balance or ("balance" if table.has("balance") else None),
        retirements or ("retirements" if table.has("retirements") else None),
    )
    if not (columns.balance or columns.retirements):
        raise InputError(
            f"{table.name} has no column 'balance' or 'retirements'. Name one by --balance or "
            f"--retirements; it has {', '.join(table.columns[:20])}."
        )
    table = table.complete([year, additions, *account_columns(table, account)])
    years, amounts = read_years(table, year), np.full((3, len(table)), np.nan)
    for index, column in enumerate(columns[1:]):
        if column:
            amounts[index] = read_amounts(table, column)

    def study(name: str | None, rows: Ints) -> Document:
        where = place(table, name)
        rows = rows[np.argsort(years[rows], kind="stable")]
        record = Record(years[rows], *amounts[:, rows])
        _check_rows(table, columns, rows, record)
        return _study(catalogue, _completed(record, where), method, wanted, where)

    document = study_accounts(rows_by_account(table, account, only).items(), study)
    document = with_notes(document, table.notes, library.notes(catalogue.curves))
    return Result(document, [table.source, *library.sources])


def _check_rows(table: Table, columns: _Columns, rows: Ints, record: Record) -> None:
    steps = np.diff(record.years, prepend=record.years[0] - 1)
    for wrong, column, problem in (
        (steps == 0, columns.year, "is repeated. Give one row a year, or name --account."),
        (steps > 1, columns.year, "follows a gap. Give every year a row, with 0 for no additions."),
        (record.balances < 0, columns.balance, "is negative."),
    ):
        if column and wrong.any():
            table.refuse(int(rows[wrong][0]), column, problem)


def _completed(record: Record, where: str) -> Record:
    """Fill in balances from retirements and the reverse, and refuse totals that disagree."""
    additions, balances = record.additions, record.balances.copy()
    retirements = record.retirements * (-1 if np.nansum(record.retirements) < 0 else 1)
    installed, slack = additions.cumsum(), rounding(abs(additions).cumsum())
    for index, year in enumerate(record.years):
        opening = balances[index - 1] if index else 0
        closing = opening + additions[index] - retirements[index]
        if balances[index] > installed[index] + slack[index] or closing < -slack[index]:
            raise InputError(
                f"{where}, year {year}: the record holds or retires more plant than was ever "
                "added. Add rows for the earlier years, with estimated additions if need be, "
                "and leave their other cells empty."
            )
        if abs(balances[index] - closing) > slack[index]:
            raise InputError(
                f"{where} does not balance in year {year}: the balance is {balances[index]:,.2f}, "
                f"but additions and retirements leave {closing:,.2f}. Count transfers and "
                "adjustments in the additions."
            )
        if np.isnan(balances[index]):
            balances[index] = closing
        if np.isnan(retirements[index]):
            retirements[index] = opening + additions[index] - balances[index]
    return Record(record.years, additions, balances, retirements)


def _study(
    catalogue: Catalogue, record: Record, method: str, wanted: Band | None, where: str
) -> Document:
    band = Band(int(record.years[0]), int(record.years[-1])).within(wanted, "--band", where)
    known = np.isfinite(record.balances if method == "balances" else record.retirements)
    positions = np.flatnonzero(known & np.isin(record.years, band.years))
    _check_estimable(record, positions, method, f"{where}, years {band}")
    ranking, actual = match_record(catalogue, record, positions, method)
    if not ranking.found:
        raise NotEstimableError(
            f"{where}, years {band}: too little, or too much, was retired for any curve to have "
            "a best life. Widen --band."
        )
    years = record.years[positions]
    oldest = positions[-1] - np.argmax(record.additions > 0) + 0.5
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
        plots.Line(rankings.legend(ranking, rank), years.astype(float), ranking.fitted[rank])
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
    installed = record.additions.cumsum()[positions]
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
    slack = rounding(abs(record.additions).cumsum())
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
