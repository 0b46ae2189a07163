"""What every analysis returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from sojourn.keywords.flags import Flag
from sojourn.keywords.methods import method
from sojourn.keywords.spelling import naming_keywords
from sojourn.keywords.types import File
from sojourn.reading.call import Call
from sojourn.report.charts import draw_chart
from sojourn.report.document import Document, Draw, Provenance, Source
from sojourn.report.saving import Targets

if TYPE_CHECKING:
    from matplotlib.axes import Axes


SEED = 1


class Result:
    """A frozen outcome: `finding`, `warnings`, `summary`, `tables` and `notes`.

    A pickle of it opens only in the same version of sojourn.
    """

    _call: Call  # set by the command that returns it
    _sources: tuple[Source, ...]

    def __init__(self, document: Document | None, sources: Sequence[Source] = ()) -> None:
        vars(self).update(_content=document, _sources=tuple(sources))

    def _describe(self) -> Document:
        """For a result made without its document, which computes no limit until it is read."""
        raise NotImplementedError

    @property
    def _document(self) -> Document:
        if vars(self)["_content"] is None:
            with naming_keywords():
                vars(self)["_content"] = self._describe()
        return vars(self)["_content"]

    @property
    def _provenance(self) -> Provenance:
        seed = self._document.summary.get("seed", self._call.keywords.get("seed", SEED))
        return Provenance(self._call.text, seed, self._sources)

    def _settled(self) -> Self:
        """Work everything out now, so that the call itself refuses what cannot be done."""
        vars(self)["_content"] = self._describe()
        return self

    def _plots(self) -> Mapping[str, Draw]:
        return self._document.plots

    @property
    def finding(self) -> str:
        """The answer, in a sentence."""
        return self._document.finding

    @property
    def warnings(self) -> list[str]:
        """The notes which say that a number may be wrong."""
        return self._document.warnings

    @property
    def summary(self) -> dict[str, Any]:
        """The single values of the analysis, by name."""
        return dict(self._document.summary)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy data frames, by name."""
        return {name: frame.copy() for name, frame in self._document.tables.items()}

    @property
    def notes(self) -> list[str]:
        """What was assumed, and what to beware of."""
        return list(map(str, self._document.notes))

    def plot(
        self,
        kind: str | None = None,
        ax: Axes | None = None,
        *,
        color: str | Sequence[float] | None = None,
        label: str | None = None,
    ) -> Axes:
        """Draw one of the plots, and return its axes.

        Parameters
        ----------
        kind : str, optional
            The name of the plot, as the command's reference page lists it; by default the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure, which in the main thread is pyplot's.
        color : str or sequence of float, optional
            One colour for all the curves and points, to tell results apart on the same axes.
        label : str, optional
            The name of this result, which opens each of its entries in the legend.

        Examples
        --------
        >>> ax = sojourn.fit("examples/fans.csv", time="hours", event="failed").plot("profile")
        """
        with naming_keywords():
            return draw_chart(self._plots(), kind, ax, color, label)

    @method(Flag("path", "FILE", "A file that ends in `.html`."), path="report")
    def report(self, path: File) -> None:
        """Write one self-contained page, with the call and a checksum of each input.

        Examples
        --------
        >>> sojourn.fit("examples/fans.csv", time="hours", event="failed").report("fans.html")
        """
        Targets({"report": path or ""}, []).save(self._document, self._provenance)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A result is frozen.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A result is frozen.")

    def __getstate__(self) -> dict[str, Any]:
        # Whatever waits to be worked out may hold a closure, or the whole of the input.
        sources = (source.settled() for source in self._sources)
        return {**vars(self), "_content": self._document, "_sources": tuple(sources)}

    def _repr_html_(self) -> str:
        from sojourn.report.page import as_cell

        return as_cell(self._document)

    def __repr__(self) -> str:
        from sojourn.report.terminal import as_text

        return as_text(self._document)
