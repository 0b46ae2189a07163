"""A prediction for each row of a user's data frame, by the fit of that row's group."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import suggest
from sojourn.life.groups import words
from sojourn.life.groups.data import places_of
from sojourn.life.groups.fits import Fits
from sojourn.life.result.predict import COLUMNS
from sojourn.reading import read_table
from sojourn.report.noted import with_notes
from sojourn.report.text import counted


def predict_by_group(fits: Fits, frame: Any, keywords: Mapping[str, Any]) -> pd.DataFrame:
    """A row gets NaN if it has no group, or one without a fit."""
    groups, table = fits.groups, read_table(frame, {})
    labels, names = table.labels(groups.by), groups.labels.levels
    found = [groups.find(level) for level in labels.levels]
    if None in found:
        advice = suggest(labels.levels[found.index(None)], names)
        unseen = labels.codes == found.index(None)
        table.refuse(unseen, groups.by, f"is not in the fitted data. {advice}")
    codes = np.array([*found, -1])[labels.codes]
    pieces, notes = [], dict[str, list[int]]()
    for code, rows in places_of(codes).items():
        if code >= 0 and code not in fits.faults:
            part: Any = table.take(rows)
            own = fits.alone(code).predict(part, **keywords)
            for note in words.notes_of(own):
                notes.setdefault(note, []).append(code)
            own.attrs = {}
            pieces.append(pd.DataFrame(own).set_axis(rows))
    joined = (
        pd.concat(pieces) if pieces else pd.DataFrame(columns=[*COLUMNS, "interval"], dtype=float)
    )
    index = frame.index if isinstance(frame, pd.DataFrame) else pd.RangeIndex(len(table))
    faults = {code: fits.faults[code] for code in fits.faults.keys() & set(found)}
    said = words.without_fit(names, faults)
    if lacking := int(np.count_nonzero(codes < 0)):
        said.append(f"{counted(lacking, 'row')} lacked a group, and got no prediction.")
    said += words.merged(names, notes, "the fit that group() gives")
    return with_notes(joined.reindex(range(len(table))).set_axis(index), said)
