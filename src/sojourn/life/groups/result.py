"""The object that `sojourn.fit` returns for groups."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import InputError, suggest
from sojourn.inference.intervals import Request
from sojourn.keywords.flags import Flag
from sojourn.keywords.methods import method
from sojourn.keywords.spelling import naming_keywords
from sojourn.keywords.types import Label
from sojourn.life import words as life_words
from sojourn.life.groups import document, words
from sojourn.life.groups.fits import Fits, Together
from sojourn.life.groups.predict import predict_by_group
from sojourn.life.result.fit import LifeFit
from sojourn.life.result.outcome import answers, ask
from sojourn.likelihood.request import AUTO
from sojourn.likelihood.result import LikelihoodResult
from sojourn.report.document import Document, Draw
from sojourn.report.noted import with_notes


def _group_by_group(single: Callable[..., pd.DataFrame], index: str | None = None) -> Any:
    """A method of one fit, as the rows that it gives for each group. `index` names its index."""

    @wraps(single)
    def run(self: GroupedFit, *args: Any, **keywords: Any) -> pd.DataFrame:
        def alone(fit: LifeFit) -> pd.DataFrame:
            table = single(fit, *args, **keywords)
            return table if index is None else table.rename_axis(index).reset_index()

        return self._gathered(alone)

    return run


class GroupedFit(LifeFit):
    """A separate life fit for each group.

    Each method gives the rows that it would for every group alone, under the first column `group`.
    `predict` finds each row's group in its frame. `loglik` and `aic` are sums over the groups that
    have a fit.
    """

    _fit: Callable[..., LifeFit]  # the command

    covariance = _group_by_group(LifeFit.covariance, "name")
    bootstrap = _group_by_group(LifeFit.bootstrap)
    check = _group_by_group(LifeFit.check)
    forecast = _group_by_group(LifeFit.forecast)

    @method(Flag("label", "LABEL", "The group, as its column spells it."))
    def group(self, label: Label) -> LifeFit:
        """One group's own fit, with its plots and its screen for misfit.

        For a group that has none, it raises the error that says why.

        Examples
        --------
        >>> fits = sojourn.fit("examples/motors.csv", time="hours", event="failed", by="celsius")
        >>> fits.group(170).summary["failures"]
        7
        """
        labels = self._fits.groups.labels
        if (code := self._fits.groups.find(label)) is None:
            raise InputError(f"There is no group '{label}'. {suggest(label, labels.levels)}")
        if error := self._fits.faults.get(code):
            raise type(error)(str(error))
        return self._fits.alone(code)

    @wraps(LifeFit.predict)
    def predict(self, frame: Any, **keywords: Any) -> pd.DataFrame:
        with naming_keywords():
            return predict_by_group(self._fits, frame, keywords)

    @property
    def loglik(self) -> float:
        """The sum over the groups that have a fit."""
        return float(np.nansum(self._fits.loglik))

    @cached_property
    def _fits(self) -> Fits:
        """The call sets them. A pickle leaves them out, since they hold the whole of the input."""
        again = self._fit(self._snapshot, **self._call.keywords)
        return vars(again)["_fits"]

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in super().__getstate__().items() if name != "_fits"}

    def _size(self) -> int:
        return int(self._fits.sizes.sum())

    def _has_data_of(self, other: LikelihoodResult) -> bool:
        raise InputError(
            "Fits by groups cannot be compared as wholes. Compare those of one group, from "
            "group(), or rank the laws in each with --dist best."
        )

    def _decided(self, request: Request) -> Request:
        """Each group decides for itself."""
        return request

    def _changed(self, interval: Any, limits: Mapping[str, Any]) -> Request:
        return LikelihoodResult._changed(self, interval, limits)

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        together = Together(lambda outcome: {"": outcome.parameters()}, request)
        return self._gathered(lambda fit: fit._parameter_table(_own(fit, request)), together)

    def _answer(self, at: Any, without: Any, request: Request, **asked: Any) -> pd.DataFrame:
        own = {repr(each.at): each.at for each in self._questions if each.at is not None}
        questions = ask(list(own.values()) if at is None else at, **asked)
        together = Together(lambda outcome: {"": answers(outcome, questions)}, request, questions)
        misaligned = isinstance(at, pd.DataFrame) and not at.index.equals(pd.RangeIndex(len(at)))
        settings = at.reset_index(drop=True) if misaligned else at
        return self._gathered(
            lambda fit: fit._answer(settings, without, _own(fit, request), **asked),
            together,
            [life_words.NOT_ALIGNED] if misaligned else [],
            batched=without is None,
        )

    def _gathered(
        self,
        alone: Callable[[LifeFit], pd.DataFrame],
        together: Together | None = None,
        notes: Sequence[str] = (),
        *,
        batched: bool = True,
    ) -> pd.DataFrame:
        def noted(fit: LifeFit) -> tuple[dict[str, pd.DataFrame], list[str]]:
            table = alone(fit)
            return {"": table}, words.notes_of(table)

        fits, labels = self._fits, self._fits.groups.labels.levels
        gathered = fits.gather(noted, together if batched else None)
        said = [*words.without_fit(labels, fits.faults), *notes]
        said += words.merged(labels, gathered.notes, "the fit that group() gives")
        if together and together.request.method == AUTO:
            said.append(words.AUTOMATIC)
        return with_notes(fits.joined(gathered.pieces[""], blanks=together is not None), said)

    def _describe(self) -> Document:
        return document.describe(self._fits, self._questions, self._request, self._snapshot.notes)

    def _plots(self) -> Mapping[str, Draw]:
        return self._document.plots


def _own(fit: LifeFit, request: Request) -> Request:
    """The request as that fit would take it, without its sentence on `auto`."""
    limits = {name: getattr(request, name) for name in ("level", "side", "replications", "seed")}
    interval: Any = request.method
    return replace(fit._changed(interval, limits), reason="")
