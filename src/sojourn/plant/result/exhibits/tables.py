"""The tables of exhibits."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sojourn.report.exhibits import Schedule


def schedule_of(
    heading: str, frame: pd.DataFrame, labels: Mapping[str, str], **layout: Any
) -> Schedule:
    """Without the columns that have nothing to show."""
    filled = [name for name in labels if name in frame and _has_values(frame[name])]
    return Schedule(heading, frame, {name: labels[name] for name in filled}, **layout)


def _has_values(column: pd.Series) -> bool:
    return any(not pd.isna(value) and value != "" for value in column.tolist())
