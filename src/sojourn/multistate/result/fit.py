"""What `sojourn.states` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.inference.bootstrap import bootstrap_values
from sojourn.inference.check import check_arguments, verdict
from sojourn.inference.intervals import Request
from sojourn.multistate import plots, words
from sojourn.multistate.data.covariates import RateWeights
from sojourn.multistate.quantities.targets import Item, MarkovFit
from sojourn.multistate.result import tables
from sojourn.reading.arguments import items, number, whole
from sojourn.report.document import Document, Draw, Source
from sojourn.report.noted import with_notes
from sojourn.result import Result


@dataclass(frozen=True, eq=False)
class StatesCall:
    """What the call asked to see, checked."""

    request: Request
    settings: list[RateWeights]
    typical: bool  # whether the settings are ours, for want of --at
    horizons: list[float]
    goal: Mask
    times: Floats | None  # of the prevalence
    check: tuple[int, list[str]] | None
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


class StatesResult(Result):
    """A fitted multi-state model. A method's keywords default to those of the call."""

    _fit: MarkovFit
    _wanted: StatesCall

    def __init__(self, fit: MarkovFit, wanted: StatesCall, source: Source) -> None:
        super().__init__(None, [source])
        vars(self).update(_fit=fit, _wanted=wanted)

    def _describe(self) -> Document:
        return _document(self._fit, self._wanted)

    @property
    def loglik(self) -> float:
        """The maximum of the log-likelihood, or its supremum where a rate runs away."""
        return self._fit.loglik

    def rates(self, *, at: object = None, **limit: Any) -> pd.DataFrame:
        """The transition rates. Like the others, it takes interval, level, side, replications."""
        return self._table(self._fit.rates(self._settings(at)), limit)

    def effects(self, **limit: Any) -> pd.DataFrame:
        """The hazard ratio of each term on each move."""
        return self._table(self._fit.effects(), limit)

    def sojourns(self, *, at: object = None, **limit: Any) -> pd.DataFrame:
        """The mean length of one stay in each state."""
        return self._table(self._fit.sojourns(self._settings(at)), limit)

    def probabilities(self, horizon: object, *, at: object = None, **limit: Any) -> pd.DataFrame:
        """The chance of being in each state after each time of `horizon`."""
        times = read_times(horizon, "--horizon")
        return self._table(self._fit.probabilities(self._settings(at), times), limit)

    def occupancy(self, horizon: object, *, at: object = None, **limit: Any) -> pd.DataFrame:
        """The expected time in each state up to each time of `horizon`, which may be infinite."""
        times = read_times(horizon, "--horizon", endless=True)
        return self._table(self._fit.occupancy(self._settings(at), times), limit)

    def passages(self, to: object = None, *, at: object = None, **limit: Any) -> pd.DataFrame:
        """The mean time to reach any of the states `to`: by default, the absorbing ones."""
        goal = self._wanted.goal if to is None else self._fit.records.vocabulary.states(to, "--to")
        if not goal.any():
            raise InputError("No state is absorbing, so name the states to reach with --to.")
        return self._table(self._fit.passages(self._settings(at), goal), limit)

    def prevalence(self, times: object = None) -> pd.DataFrame:
        """The observed and expected shares in each state."""
        chosen = np.array(read_times(times, "--times"))
        return tables.prevalence_table(
            self._fit, chosen if len(chosen) else _prevalence_times(self._fit, self._wanted)
        )

    def bootstrap(self, replications: int, *, seed: int | None = None) -> pd.DataFrame:
        """Rates and effects refitted to simulated copies, a row each; NaN where a fit failed."""
        fit, request = self._fit, self._wanted.request.changed(seed=seed)
        count = whole(replications, "--replications", most=limits.REPLICATIONS.most)
        chosen = [*fit.rates(self._wanted.settings), *fit.effects()]
        logs = bootstrap_values(fit.fitted, [item.quantity for item in chosen], count, request.seed)
        with np.errstate(over="ignore"):
            table = pd.DataFrame(np.exp(logs), columns=[item.name for item in chosen])
        missing = int(np.isnan(logs).any(axis=1).sum())
        lost = f"{missing:,} of {count:,} samples lacked an estimate, which is NaN in their rows."
        return with_notes(table, [words.SCHEME] + [lost] * bool(missing))

    def check(self, replications: int, interval: object = None, **limit: Any) -> pd.DataFrame:
        """How often each method's limits miss, on simulated copies of this design."""
        copies, methods = check_arguments(replications, interval)
        checked = [item for part in _items(self._fit, self._wanted).values() for item in part]
        request = self._wanted.request.with_keywords(limit)
        rows = tables.check_rows(self._fit, checked, copies, methods, request)
        return with_notes(pd.DataFrame(rows), [words.SCHEME, verdict(rows, copies, request)])

    def _settings(self, at: object) -> list[RateWeights]:
        return self._wanted.settings if at is None else self._fit.covariates.settings(at)

    def _table(self, chosen: Sequence[Item], limit: dict[str, Any]) -> pd.DataFrame:
        request = self._wanted.request.with_keywords(limit)
        found = tables.estimate(self._fit, chosen, request)
        notes = words.limit_notes(found, request)
        return with_notes(tables.estimate_table(found), notes)


def _items(fit: MarkovFit, wanted: StatesCall) -> dict[str, list[Item]]:
    return {
        "rates": fit.rates(wanted.settings),
        "effects": fit.effects(),
        "sojourns": fit.sojourns(wanted.settings),
        "passages": fit.passages(wanted.settings, wanted.goal),
        "probabilities": fit.probabilities(wanted.settings, wanted.horizons),
        "occupancy": fit.occupancy(wanted.settings, wanted.horizons),
    }


def _prevalence_times(fit: MarkovFit, wanted: StatesCall) -> Floats:
    return fit.prevalence.round_times() if wanted.times is None else wanted.times


def _document(fit: MarkovFit, wanted: StatesCall) -> Document:
    request, chosen = wanted.request, _items(fit, wanted)
    everything = [item for part in chosen.values() for item in part]
    in_order = iter(tables.estimate(fit, everything, request))  # one bootstrap serves them all
    found = {name: [next(in_order) for _ in part] for name, part in chosen.items()}
    frames = {name: tables.estimate_table(part) for name, part in found.items() if part}
    times = _prevalence_times(fit, wanted)
    frames["prevalence"] = tables.prevalence_table(fit, times)
    if fit.records.complete:
        horizons = np.array([each for each in wanted.horizons if math.isfinite(each)] or times)
        frames["aalen_johansen"] = tables.aalen_johansen_table(fit, horizons, request)
    frames["pairs"] = tables.pair_table(fit)

    notes = [
        *words.limit_notes([each for part in found.values() for each in part], request),
        *words.model_notes(fit, wanted.settings[0].label if wanted.typical else ""),
        *words.passage_notes(found["passages"]),
    ]
    if wanted.check:
        rows = tables.check_rows(fit, everything, *wanted.check, request)
        frames["check"] = pd.DataFrame(rows)
        notes = [*dict.fromkeys([*notes, words.SCHEME]), verdict(rows, wanted.check[0], request)]
    finding = words.finding(fit, found, request)
    charts = _plots(fit, wanted, frames)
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
