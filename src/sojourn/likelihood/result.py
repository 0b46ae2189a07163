"""What `fit`, `states`, `table` and `followup` return."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from sojourn.inference.intervals import SIMULATED, Request
from sojourn.keywords.flags import Flag
from sojourn.keywords.methods import method
from sojourn.keywords.types import File, Interval, Intervals, LimitOptions, Side
from sojourn.likelihood.request import (
    AUTO,
    Check,
    Evidence,
    automatic,
    changed,
    read_check,
    read_replications,
)
from sojourn.likelihood.saved import save_fit
from sojourn.likelihood.targets import (
    Found,
    Target,
    check_rows,
    covariance_table,
    estimate,
    estimate_table,
    refit_table,
)
from sojourn.likelihood.words import interval_notes, verdict
from sojourn.reading.snapshot import Snapshot
from sojourn.report.noted import with_notes
from sojourn.result import Result

if TYPE_CHECKING:
    from sojourn.likelihood.ratio_tests import Simulated

MODEL_KEYWORDS = (
    "law",
    "formula",
    "transition_formula",
    "breaks",
    "same_rate",
    "same_effect",
    "fix",
)
SIZE_KEYS = ("units", "subjects", "gaps", "design")  # of a summary


class LikelihoodResult(Result, ABC):
    """A fitted model. Its methods give data frames, whose `attrs` hold `notes` and `warnings`.

    `save` is for keeping it: a pickle opens only in the same version of sojourn.
    """

    _snapshot: Snapshot
    _request: Request
    _checking: Check | None

    def __init__(
        self, snapshot: Snapshot, request: Request, checking: Check | None, **own: object
    ) -> None:
        super().__init__(None, [snapshot.source])
        vars(self).update(_snapshot=snapshot, _checking=checking, **own)
        vars(self).update(_request=self._decided(request))

    @property
    @abstractmethod
    def loglik(self) -> float:
        """The maximum of the log-likelihood, for times in the unit of the data."""

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice `loglik`."""
        return 2 * (self._size() - self.loglik)

    @method()
    def parameters(
        self, interval: Interval | None = None, **limits: Unpack[LimitOptions]
    ) -> pd.DataFrame:
        """Each parameter, with its standard error and limits.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.parameters("wald", level=0.9)["name"].tolist()
        ['Intercept', 'sigma']
        """
        return self._parameter_table(self._changed(interval, limits))

    @method()
    def covariance(self) -> pd.DataFrame:
        """Of the parameters as they are reported, so that its diagonal is their `se` squared.

        A parameter that runs away has NaN in its row and column.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.covariance().shape
        (2, 2)
        """
        return self._covariance()

    @method(Flag("replications", "N", "The number of samples."))
    def bootstrap(self, replications: int, *, seed: int | None = None) -> pd.DataFrame:
        """The parameters refitted to simulated copies of the data; NaN where one had no estimate.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.bootstrap(10).shape
        (10, 2)
        """
        count, request = read_replications(replications), changed(self._request, seed=seed)
        refits = refit_table(self._simulated(), count, request.seed)
        notes = [*self._cautions(), self._scheme()]
        if missing := int(pd.isna(refits.to_numpy()).any(axis=1).sum()):
            notes.append(
                f"{missing:,} of {count:,} samples had no estimate, and their rows hold NaN."
            )
        return with_notes(refits, notes)

    @method(
        Flag("replications", "N", "The number of samples."),
        Flag("interval", "METHOD", "The methods to check; by default those that are quick."),
        replications="check",
        interval="check_interval",
    )
    def check(
        self,
        replications: int,
        interval: Intervals | None = None,
        *,
        level: float | None = None,
        side: Side | None = None,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """How often each method's limits miss, on simulated copies of this design.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.check(10, "wald")["name"].tolist()
        ['Intercept', 'sigma']
        """
        wanted = read_check(0 if replications is None else replications, interval)
        assert wanted is not None
        return with_notes(
            *self._check(wanted, changed(self._request, level=level, side=side, seed=seed))
        )

    @method(Flag("path", "FILE", "The file to write; `.sojourn` is the usual ending."))
    def save(self, path: File) -> None:
        """Keep the fit, with the columns that it read, for `sojourn.load` in any later version.

        Examples
        --------
        >>> sojourn.fit("examples/fans.csv", time="hours", event="failed").save("fans.sojourn")
        >>> sojourn.load("fans.sojourn").summary["failures"]
        12
        """
        save_fit(path, self._call, self._snapshot, self.loglik)

    @abstractmethod
    def _size(self) -> int:
        """The number of parameters."""

    @abstractmethod
    def _parameters(self) -> list[Target]: ...

    @abstractmethod
    def _scheme(self) -> str:
        """How simulated copies are made, in a sentence."""

    @abstractmethod
    def _evidence(self) -> Evidence: ...

    def _decided(self, request: Request) -> Request:
        return automatic(request, self._evidence()) if request.method == AUTO else request

    def _on_method(self, request: Request) -> list[str]:
        """Notes on why the limits are by this method, and on what it simulates."""
        reason = [request.reason] if request.reason else []
        return [*reason, self._scheme()] if request.method in SIMULATED else reason

    def _model_name(self) -> str:
        """A few words that tell this fit from others of the same data."""
        given = self._call.keywords.items()
        return ", ".join(f"{k}={v}" for k, v in given if k in MODEL_KEYWORDS and v) or "plain"

    def _has_data_of(self, other: Self) -> bool:
        """Whether the two likelihoods are chances of the same observations."""
        sizes = [[fit.summary.get(key) for key in SIZE_KEYS] for fit in (self, other)]
        mine, theirs = _columns_read(self._snapshot), _columns_read(other._snapshot)
        shared = [mine[name].equals(theirs[name]) for name in mine.keys() & theirs.keys()]
        return sizes[0] == sizes[1] and bool(shared) and all(shared)

    def _ends_within(self, other: Self) -> int | None:
        """If this model is a case of the other: how many parameters it holds at an end."""
        # A baseline is named by its setting, which more terms make longer.
        mine, theirs = (
            {t.name.split(" at ")[0] for t in fit._parameters()} for fit in (self, other)
        )
        same_law = self._call.keywords.get("law") == other._call.keywords.get("law")
        return 0 if same_law and mine < theirs else None

    def _simulated_test(self, other: Self, request: Request) -> Simulated | None:
        """Of this model within the other, for a family that can refit both to the same copies."""
        return None

    def _simulated(self) -> list[Target]:
        """The parameters, for a fit that can be simulated."""
        return self._parameters()

    def _predictions(self) -> list[Target]:
        """What the call asked for, which a check covers too."""
        return []

    def _cautions(self) -> list[str]:
        """The notes that go with the parameters wherever they are shown."""
        return []

    def _estimate(self, targets: Sequence[Target], request: Request) -> tuple[Found, list[str]]:
        found = estimate(targets, request)
        return found, interval_notes((target.name, each) for target, each in found)

    def _covariance(self) -> pd.DataFrame:
        return covariance_table(self._parameters())

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        return self._table(self._parameters(), request, self._cautions())

    def _changed(self, interval: Interval | None, limits: Mapping[str, Any]) -> Request:
        return self._decided(changed(self._request, interval=interval, **limits))

    def _table(
        self, targets: Sequence[Target], request: Request, cautions: Sequence[str] = ()
    ) -> pd.DataFrame:
        found, notes = self._estimate(targets, request)
        return with_notes(estimate_table(found), [*cautions, *self._on_method(request), *notes])

    def _check(self, wanted: Check, request: Request) -> tuple[pd.DataFrame, list[str]]:
        rows = check_rows(self._simulated() + self._predictions(), wanted, request)
        return pd.DataFrame(rows), [self._scheme(), verdict(rows, wanted.copies, request)]

    def _closing(self, tables: dict[str, pd.DataFrame]) -> list[str]:
        """Add the call's check to its tables, and give the notes on all that it simulated."""
        notes = self._on_method(self._request)
        if self._checking is not None:
            tables["check"], checked = self._check(self._checking, self._request)
            notes += [note for note in checked if note not in notes]
        return notes


def _columns_read(snapshot: Snapshot) -> dict[str, pd.Series]:
    described, cells = snapshot.stored()
    return {own["name"]: cells[f"{k}"].to_pandas() for k, own in enumerate(described["columns"])}
