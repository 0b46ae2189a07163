"""Removal cost and salvage as percentages of retirements, by year and over bands."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.plant.data.inputs import Band
from sojourn.plant.data.salvage import SalvageRecord
from sojourn.plant.plots import draw_salvage
from sojourn.report.document import Document, Doubt

ROLLING = (3, 5)
RECENT_YEARS = 5


def with_percents(amounts: Floats) -> dict[str, Any]:
    """From retirements, removal and salvage. Without retirements there is no percentage."""
    retirements, removal, salvage = amounts
    base = np.where(retirements > 0, retirements, np.nan) / 100
    return {
        "retirements": retirements,
        "removal": removal,
        "removal_percent": removal / base,
        "salvage": salvage,
        "salvage_percent": salvage / base,
        "net_salvage": salvage - removal,
        "net_salvage_percent": (salvage - removal) / base,
    }


def overall(amounts: Floats) -> dict[str, float]:
    """Ratios of the sums over all columns."""
    return {name: float(value) for name, value in with_percents(amounts.sum(axis=1)).items()}


def salvage_finding(summary: dict[str, Any], scope: str) -> str:
    return (
        f"Net salvage is {summary['net_salvage_percent']:z.1f}% of retirements {scope}: gross "
        f"salvage of {summary['salvage_percent']:.1f}% less removal cost of "
        f"{summary['removal_percent']:.1f}%."
    )


def analyse_salvage(
    record: SalvageRecord, wanted: Band | None, widths: Sequence[int], where: str
) -> Document:
    band = Band(int(record.years[0]), int(record.years[-1])).within(wanted, "--band", where)
    years, amounts = band.years, record.amounts[:, np.isin(record.years, band.years)]
    if amounts[0].sum() <= 0:
        raise NotEstimableError(
            f"{where}: nothing was retired in {band}, so salvage is no percentage of anything."
        )
    recent = overall(amounts[:, -RECENT_YEARS:])["net_salvage_percent"]
    summary: dict[str, Any] = {
        "band": str(band),
        **overall(amounts),
        "recent_net_salvage_percent": recent,
    }
    tables = {"salvage": pd.DataFrame({"year": years, **with_percents(amounts)})}
    bands = [
        pd.DataFrame(
            {
                "years": width,
                "first": years[: len(years) - width + 1],
                "last": years[width - 1 :],
                **with_percents(sliding_window_view(amounts, width, axis=1).sum(axis=2)),
            }
        )
        for width in widths
        if width <= len(years)
    ]
    if bands:
        tables["bands"] = pd.concat(bands, ignore_index=True)
    notes = list(record.notes)
    if wide := [str(width) for width in widths if width > len(years)]:
        notes.append(f"{band} is too short for bands of {' or '.join(wide)} years.")
    if (bare := years[(amounts[0] <= 0) & amounts[1:].any(axis=0)]).size:
        notes.append(
            f"Years with removal or salvage but no retirements, such as {bare[0]}, have no "
            "percentage of their own. Their amounts count in the bands and the total."
        )
    if summary["net_salvage_percent"] >= 100:
        notes.append(Doubt("Net salvage exceeds what was retired. Check the columns and units."))
    plot = partial(draw_salvage, tables["salvage"], tables.get("bands"), summary)
    finding = salvage_finding(summary, f"over {band}")
    return Document("Net salvage", finding, summary, tables, notes, {"salvage": plot})
