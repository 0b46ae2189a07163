"""A data frame that prints its notes."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from sojourn.report.document import warnings_among
from sojourn.report.text import printable


class NotedFrame(pd.DataFrame):
    """The sentences are in `attrs["notes"]` and `attrs["warnings"]`."""

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *map(printable, self.attrs.get("notes", ()))])

    def _repr_html_(self) -> str:
        notes = (f"<p>{escape(note)}</p>" for note in self.attrs.get("notes", ()))
        return "".join([super()._repr_html_() or "", *notes])


def with_notes(frame: pd.DataFrame, notes: Sequence[str]) -> pd.DataFrame:
    notes = list(dict.fromkeys(notes))
    noted = NotedFrame(frame) if notes else frame
    noted.attrs.update(notes=list(map(str, notes)), warnings=warnings_among(notes))
    return noted
