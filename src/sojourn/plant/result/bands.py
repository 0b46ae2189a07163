"""Rolling and shrinking experience bands, which show a trend in service life."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from sojourn.errors import NotEstimableError
from sojourn.laws.survivor import SurvivorCurve
from sojourn.plant.data.inputs import Band, OutsideRecordError
from sojourn.plant.result.survivor_match import Match
from sojourn.report.progress import progress

RECENT_BANDS = 2  # the shortest shrinking bands, which a study shows unless asked for others
COLUMNS = (
    *("band", "first", "last", "curve", "average_life", "residual", "basis"),
    *("overall_curve_life", "last_surviving", "short_stub"),
)


def moving_bands(experience: Band, moving: Mapping[str, int], where: str) -> list[tuple[str, Band]]:
    """Rolling bands move a year at a time. Shrinking bands all end in the last year."""
    first, last = experience
    bands = []
    if width := moving.get("rolling"):
        if width > last - first + 1:
            raise OutsideRecordError(
                f"--rolling {width} is longer than {experience}, the experience of {where}."
            )
        starts = range(first, last - width + 2)
        bands += [("rolling", Band(start, start + width - 1)) for start in starts]
    if step := moving.get("shrinking") or moving.get("recent"):
        starts = range(last - step + 1, first, -step)
        starts = starts if "shrinking" in moving else starts[:RECENT_BANDS]
        bands += [("shrinking", Band(start, last)) for start in (first, *reversed(starts))]
    return bands


def band_table(
    bands: list[tuple[str, Band]],
    match: Callable[[Band], Match],
    overall: SurvivorCurve,
) -> tuple[pd.DataFrame, list[str]]:
    """The best curve of each band, and the life there of the best curve overall."""
    rows, failures = [], 0
    with progress("Bands", len(bands)) as advance:
        for kind, band in bands:
            try:
                found = _band_row(match(band), overall)
            except NotEstimableError:
                found, failures = {"short_stub": True}, failures + 1
            rows.append({"band": kind, "first": band.first, "last": band.last, **found})
            advance(1)
    note = f"Bands with too little experience for any life: {failures} of {len(bands)}."
    return pd.DataFrame(rows, columns=COLUMNS), [note] if failures else []


def _band_row(match: Match, overall: SurvivorCurve) -> dict[str, Any]:
    ranking = match.ranking
    return {
        "curve": ranking.curves[0].name,
        "average_life": ranking.lives[0],
        "residual": 100 * ranking.residuals[0],
        "basis": ranking.curves[0].basis,
        "overall_curve_life": ranking.lives[ranking.curves.index(overall)],
        "last_surviving": match.stub_end,
        "short_stub": match.short_stub,
    }
