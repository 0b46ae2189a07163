"""Every group's fit: in a batch where that serves, and alone where it does not."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import SojournError
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.inference.profile import End
from sojourn.life.groups.cautions import cautions_in
from sojourn.life.groups.data import Groups
from sojourn.life.groups.model import Batch
from sojourn.life.groups.quantities import estimate_in
from sojourn.life.groups.words import UNBOUNDED, none_fitted, unanswered
from sojourn.life.model.regression import Regression
from sojourn.life.result.fit import LifeFit
from sojourn.life.result.outcome import Question
from sojourn.life.result.single import SingleMode
from sojourn.likelihood.request import AUTO, FEW_FAILURES
from sojourn.likelihood.targets import Target
from sojourn.reading import Table
from sojourn.report.progress import progress

CODE = "group"  # the column holds codes until the table is whole
FIGURES = ("estimate", "se", "lower", "upper")
STATUSES = ("lower_status", "upper_status")
BATCHED = ("quantile", "survival", "mean")

Tables = Mapping[str, pd.DataFrame]
Alone = Callable[[LifeFit], tuple[Tables, Iterable[str]]]  # one group's tables and notes


class Together(NamedTuple):
    """The same tables, as a batch can make them."""

    targets: Callable[[SingleMode], Mapping[str, list[Target]]]
    request: Request
    questions: Sequence[Question] = ()


@dataclass
class Gathered:
    pieces: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    notes: dict[str, list[int]] = field(default_factory=dict)  # with the groups of each
    batched: int = 0  # groups that a batch answered for

    def add(self, tables: Tables, notes: Iterable[tuple[str, list[int]]]) -> None:
        for name, table in tables.items():
            self.pieces.setdefault(name, []).append(table)
        for note, codes in notes:
            if codes:
                self.notes.setdefault(note, []).extend(codes)


class Fits:
    def __init__(self, groups: Groups, batches: list[Batch], fit: Callable[[Table], LifeFit]):
        """Raises the error of the first group, if none has a fit."""
        self.groups, self.batches, self._fit = groups, batches, fit
        self.faults, self._alone = dict(groups.faults), dict[int, LifeFit]()
        self.loglik: Floats = np.full(len(groups), np.nan)
        self.sizes: Floats = np.zeros(len(groups))  # the numbers of parameters
        self.units, self.failures = groups.units.copy(), groups.failures.copy()
        for batch in batches:
            self.loglik[batch.codes] = batch.loglik
            self.sizes[batch.codes] = batch.model.description.size
        waiting = np.isnan(self.loglik)
        waiting[list(self.faults)] = False
        for code in _counted(np.flatnonzero(waiting), "Fitting groups"):
            try:
                own = self._alone[code] = self.alone(code)
            except SojournError as error:
                self.faults[code] = type(error)(str(error))
                continue
            self.loglik[code], self.sizes[code] = own.loglik, own._size()
            lifetimes = own._outcome.lifetimes
            self.units[code] = lifetimes.total()
            self.failures[code] = lifetimes.total(lifetimes.failed)
        if len(self.faults) == len(groups):
            raise none_fitted(groups.labels.levels, self.faults)

    @property
    def fitted(self) -> Mask:
        return ~np.isnan(self.loglik)

    @property
    def apart(self) -> Mapping[int, LifeFit]:
        """The fits that no batch holds."""
        return self._alone

    def alone(self, code: int) -> LifeFit:
        """The very fit that the group's rows give by themselves."""
        return self._alone.get(code) or self._fit(self.groups.part(code))

    def gather(self, alone: Alone, together: Together | None = None) -> Gathered:
        gathered, waiting = Gathered(), self.fitted
        if together and _suits_batches(together):
            for batch in self.batches:
                if together.request.method == AUTO:
                    batch = batch.take(self.failures[batch.codes] >= FEW_FAILURES)
                if len(batch.codes):
                    waiting[self._of_batch(batch, together, gathered)] = False
        gathered.batched = int(self.fitted.sum() - waiting.sum())
        refused: list[SojournError] = []
        for code in _counted(np.flatnonzero(waiting), "Going through the groups"):
            try:
                tables, notes = alone(self.alone(code))
            except SojournError as error:
                refused.append(error)
                tables, notes = {}, [unanswered(error)]
            coded = {name: _with_code(table, code) for name, table in tables.items()}
            gathered.add(coded, ((note, [code]) for note in notes))
        if len(refused) == self.fitted.sum():
            raise refused[0]
        return gathered

    def joined(self, pieces: list[pd.DataFrame], *, blanks: bool) -> pd.DataFrame:
        """One table in the order of the groups. With `blanks`, every group has rows in it."""
        if blanks:
            absent = np.full(len(self.groups), True)
            absent[np.concatenate([piece[CODE].to_numpy() for piece in pieces])] = False
            pieces = [*pieces, _blank(pieces[0], np.flatnonzero(absent))]
        pieces = [piece for piece in pieces if len(piece)] or pieces[:1]
        columns = max((piece.columns for piece in pieces), key=len)
        table = pd.concat(pieces, ignore_index=True)
        table = table[[*columns, *table.columns.difference(columns, sort=False)]]
        if not table[CODE].is_monotonic_increasing:
            table = table.sort_values(CODE, kind="stable", ignore_index=True)
        table[CODE] = texts(self.groups.labels.levels, table[CODE].to_numpy())
        return table

    def _of_batch(self, batch: Batch, together: Together, gathered: Gathered) -> Ints:
        """Add the rows of those groups that need no special care, and give their codes."""
        _, lifetimes, shared = self.groups.read
        assert shared is not None
        fitted, request = Fitted(batch.model, batch.maximum), together.request
        outcome = SingleMode(Regression(lifetimes, shared[0], batch.model, fitted, np.nan))
        targets = {name: each for name, each in together.targets(outcome).items() if each}
        found = {
            name: [estimate_in(batch, target.quantity, request) for target in each]
            for name, each in targets.items()
        }
        sound = np.logical_and.reduce([one.sound for each in found.values() for one in each])
        codes, method = batch.codes[sound], "wald" if request.method == "wald" else "lr"
        for name, each in found.items():
            figures = np.stack([one.figures[:, sound] for one in each], axis=-1)
            statuses = np.stack([one.statuses[:, sound] for one in each], axis=-1)
            unbounded = codes[(statuses == End.UNBOUNDED).any(axis=(0, 2))].tolist()
            table = _table(codes, targets[name], figures, statuses, method)
            gathered.add({name: table}, [(UNBOUNDED, unbounded)])
        cautions = cautions_in(batch, outcome, together.questions)
        gathered.add({}, ((note, batch.codes[rows & sound].tolist()) for note, rows in cautions))
        return codes


def texts(distinct: Sequence[str], places: Ints) -> Any:
    """A column of text, without a Python object for each row."""
    return pd.Series(distinct).array.take(places)


def _suits_batches(together: Together) -> bool:
    plain = all(each.quantity in BATCHED and each.given is None for each in together.questions)
    return plain and together.request.method not in SIMULATED


def _counted(codes: Ints, label: str) -> Iterator[int]:
    with progress(label, len(codes)) as advance:
        for code in codes.tolist():
            yield code
            advance(1)


def _with_code(table: pd.DataFrame, code: int) -> pd.DataFrame:
    coded = pd.DataFrame(table).drop(columns=CODE, errors="ignore")
    coded.attrs = {}
    coded.insert(0, CODE, code)
    return coded


def _table(
    codes: Ints, targets: list[Target], figures: Floats, statuses: Ints, method: str
) -> pd.DataFrame:
    """From arrays that are (columns, groups, targets)."""
    labels = pd.DataFrame([target.labels for target in targets])
    which = np.tile(np.arange(len(targets)), len(codes))
    words = [*(end.name.lower() for end in End), "open"]
    columns: dict[str, Any] = {CODE: np.repeat(codes, len(targets))}
    columns |= {str(name): column.array.take(which) for name, column in labels.items()}
    columns |= {name: each.ravel() for name, each in zip(FIGURES, figures, strict=True)}
    columns["interval"] = texts([method], 0 * which)
    columns |= {n: texts(words, each.ravel()) for n, each in zip(STATUSES, statuses, strict=True)}
    return pd.DataFrame(columns, copy=False)


def _blank(model: pd.DataFrame, codes: Ints) -> pd.DataFrame:
    """For these groups, the rows that the first group of `model` has, without their figures."""
    if not (len(codes) and len(model)):
        return model.iloc[:0]
    own = model.loc[model[CODE] == model[CODE].iloc[0], :"estimate"]
    blank = own.iloc[np.tile(np.arange(len(own)), len(codes))]
    empty = {"estimate": np.nan, "interval": "none", **dict.fromkeys(STATUSES, "no_estimate")}
    return blank.assign(**{CODE: np.repeat(codes, len(own))}, **empty)
