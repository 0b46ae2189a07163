"""What `sojourn.states` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.inference.intervals import Request
from sojourn.keywords.flags import Flag
from sojourn.keywords.methods import method
from sojourn.keywords.types import At, Interval, Labelled, LimitOptions, Numbers
from sojourn.likelihood.result import LikelihoodResult
from sojourn.likelihood.targets import Found, Target, estimate_table
from sojourn.multistate import plots, words
from sojourn.multistate.data.covariates import RateWeights
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.multistate.result import tables
from sojourn.reading.arguments import items, number
from sojourn.report.document import Document, Draw
from sojourn.report.noted import with_notes


@dataclass(frozen=True, eq=False)
class StatesCall:
    """What the call asked to see, checked."""

    settings: list[RateWeights]
    typical: bool  # whether the settings are ours, for want of --at
    horizons: list[float]
    goal: Mask
    times: Floats | None  # of the prevalence
    time_label: str


def read_times(value: object, flag: str, *, endless: bool = False) -> list[float]:
    """Times after 0, in order. With `endless`, "inf" is one."""
    written = items(value)
    limits.HORIZONS.check(len(written), flag)
    return sorted(
        {
            math.inf if endless and str(each).casefold() == "inf" else number(each, flag, above=0)
            for each in written
        }
    )


class StatesResult(LikelihoodResult):
    """A fitted multi-state model. Its parameters are the rates and the effects."""

    _fit: MarkovFit
    _wanted: StatesCall

    @property
    def loglik(self) -> float:
        """The maximum of the log-likelihood, or its supremum where a rate runs away."""
        return self._fit.loglik

    @method()
    def rates(
        self,
        interval: Interval | None = None,
        *,
        at: At | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The transition rates.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> rates = ward.rates("lr")
        """
        return self._table(self._fit.rates(self._settings(at)), self._changed(interval, limits))

    @method()
    def effects(
        self, interval: Interval | None = None, **limits: Unpack[LimitOptions]
    ) -> pd.DataFrame:
        """The hazard ratio of each term on each move.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> len(ward.effects())
        0
        """
        return self._table(self._fit.effects(), self._changed(interval, limits))

    @method()
    def sojourns(
        self,
        interval: Interval | None = None,
        *,
        at: At | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The mean length of one stay in each state.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> stays = ward.sojourns(level=0.9)
        """
        return self._table(self._fit.sojourns(self._settings(at)), self._changed(interval, limits))

    @method(Flag("horizon", "T", "One time, or several."))
    def probabilities(
        self,
        horizon: Numbers,
        interval: Interval | None = None,
        *,
        at: At | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The chance of being in each state after each time of `horizon`.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> after_a_week = ward.probabilities(7)
        """
        times = read_times(horizon, "--horizon")
        return self._table(
            self._fit.probabilities(self._settings(at), times), self._changed(interval, limits)
        )

    @method(Flag("horizon", "T", "One time, or several."))
    def occupancy(
        self,
        horizon: Numbers,
        interval: Interval | None = None,
        *,
        at: At | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The expected time in each state up to each time of `horizon`, which may be infinite.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> in_all = ward.occupancy("inf")
        """
        times = read_times(horizon, "--horizon", endless=True)
        return self._table(
            self._fit.occupancy(self._settings(at), times), self._changed(interval, limits)
        )

    @method(Flag("to", "STATE", "The states to reach; by default those of the call."))
    def passages(
        self,
        to: Labelled | None = None,
        interval: Interval | None = None,
        *,
        at: At | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The mean time to reach any of the states `to`.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> to_the_end = ward.passages()
        """
        goal = self._wanted.goal if to is None else self._fit.records.vocabulary.states(to, "--to")
        if not goal.any():
            raise InputError("No state is absorbing, so name the states to reach with --to.")
        return self._table(
            self._fit.passages(self._settings(at), goal), self._changed(interval, limits)
        )

    @method(Flag("times", "T", "The times; by default those of the call."))
    def prevalence(self, times: Numbers | None = None) -> pd.DataFrame:
        """The observed and expected shares in each state.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> shares = ward.prevalence([2, 5])
        """
        chosen = np.array(read_times(times, "--times"))
        return tables.prevalence_table(self._fit, chosen if len(chosen) else self._times())

    def _size(self) -> int:
        return self._fit.size

    def _parameters(self) -> list[Target]:
        return [*self._fit.rates(self._wanted.settings), *self._fit.effects()]

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        named = [t._replace(labels={"name": t.name}) for t in self._parameters()]
        return self._table(named, request)

    def _predictions(self) -> list[Target]:
        return [target for part in self._figures().values() for target in part]

    def _scheme(self) -> str:
        return words.SCHEME

    def _estimate(self, targets: Sequence[Target], request: Request) -> tuple[Found, list[str]]:
        found = tables.estimate_with_care(self._fit, targets, request)
        return found, words.limit_notes(found, request)

    def _table(
        self, targets: Sequence[Target], request: Request, cautions: Sequence[str] = ()
    ) -> pd.DataFrame:
        empty = pd.DataFrame(columns=["from", "to", *tables.ESTIMATE_COLUMNS])
        return super()._table(targets, request, cautions) if targets else with_notes(empty, [])

    def _settings(self, at: object) -> list[RateWeights]:
        return self._wanted.settings if at is None else self._fit.covariates.settings(at)

    def _times(self) -> Floats:
        return (
            self._fit.prevalence.round_times() if self._wanted.times is None else self._wanted.times
        )

    def _figures(self) -> dict[str, list[Target]]:
        fit, wanted = self._fit, self._wanted
        return {
            "sojourns": fit.sojourns(wanted.settings),
            "passages": fit.passages(wanted.settings, wanted.goal),
            "probabilities": fit.probabilities(wanted.settings, wanted.horizons),
            "occupancy": fit.occupancy(wanted.settings, wanted.horizons),
        }

    def _describe(self) -> Document:
        fit, wanted, request = self._fit, self._wanted, self._request
        chosen = {"rates": fit.rates(wanted.settings), "effects": fit.effects(), **self._figures()}
        # One bootstrap serves them all.
        everything, notes = self._estimate([t for part in chosen.values() for t in part], request)
        in_order = iter(everything)
        found = {name: [next(in_order) for _ in part] for name, part in chosen.items()}
        frames = {name: estimate_table(part) for name, part in found.items() if part}
        frames["prevalence"] = tables.prevalence_table(fit, times := self._times())
        if fit.records.complete:
            horizons = np.array([each for each in wanted.horizons if math.isfinite(each)] or times)
            frames["aalen_johansen"] = tables.aalen_johansen_table(fit, horizons, request)
        frames["pairs"] = tables.pair_table(fit)
        notes += words.model_notes(fit, wanted.settings[0].label if wanted.typical else "")
        notes += words.passage_notes(found["passages"]) + self._closing(frames)
        finding, charts = words.finding(fit, found, request), _plots(fit, wanted, frames)
        return Document("Multi-state model", finding, _summary(fit, request), frames, notes, charts)


def _summary(fit: MarkovFit, request: Request) -> dict[str, Any]:
    graph, records = fit.graph, fit.records
    return {
        "loglik": fit.loglik,
        "aic": 2 * (fit.size - fit.loglik),
        "parameters": fit.size,
        "subjects": len(np.unique(records.person[records.rows])),
        "gaps": len(records.rows),
        "transitions": ",".join(map(graph.move_name, range(graph.moves))),
        "level": request.level,
    }


def _plots(fit: MarkovFit, wanted: StatesCall, frames: dict[str, pd.DataFrame]) -> dict[str, Draw]:
    charts: dict[str, Draw] = {
        "diagram": partial(plots.draw_diagram, fit.graph, frames["rates"]),
        "prevalence": partial(plots.draw_prevalence, fit.prevalence, wanted.time_label),
    }
    if "effects" in frames:
        charts["effects"] = partial(plots.draw_effects, frames["effects"])
    return charts
