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
from sojourn.likelihood.request import Evidence, changed
from sojourn.likelihood.result import LikelihoodResult
from sojourn.likelihood.targets import Found, Target, estimate_table
from sojourn.multistate import plots, words
from sojourn.multistate.data.covariates import Setting
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.multistate.result import tables
from sojourn.multistate.result.effects import terms_in_words
from sojourn.multistate.result.goodness import FEWEST_COPIES, goodness_table
from sojourn.multistate.result.observed import Observed
from sojourn.multistate.result.runaways import estimate_with_care
from sojourn.multistate.result.significance import tests_table
from sojourn.reading.arguments import items, number, whole
from sojourn.report.document import Document, Draw
from sojourn.report.noted import with_notes
from sojourn.report.units import TimeUnit


@dataclass(frozen=True, eq=False)
class StatesCall:
    """What the call asked to see, checked."""

    settings: list[Setting]
    typical: bool  # whether the settings are ours, for want of --at
    horizons: list[float]
    goal: Mask
    times: Floats | None  # of the prevalence
    time_label: str
    tests: bool
    goodness: int | None


def read_copies(value: object) -> int:
    return whole(value, "--goodness", least=FEWEST_COPIES, most=limits.REPLICATIONS.most)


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
    """A fitted multi-state model. Its parameters are rates, effects and those of hidden states."""

    _fit: MarkovFit
    _observed: Observed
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
        targets = self._fit.passages(self._settings(at), goal)
        notes = words.passage_notes(self._fit, targets, goal)
        return self._table(targets, self._changed(interval, limits), notes)

    @method(Flag("times", "T", "The times; by default those of the call."))
    def prevalence(self, times: Numbers | None = None) -> pd.DataFrame:
        """The observed and expected shares in each state.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> shares = ward.prevalence([2, 5])
        """
        chosen = np.array(read_times(times, "--times"))
        table = partial(tables.prevalence_table, chosen if len(chosen) else self._times())
        return with_notes(
            tables.by_group(self._observed.by_group, table), words.observed_notes(self._observed)
        )

    @method()
    def paths(self) -> pd.DataFrame:
        """Each row's state on the likeliest path, and its chance of being in each state.

        Examples
        --------
        >>> graded = sojourn.states(
        ...     "examples/grafts_simulated.csv", time="years", exact="failed",
        ...     transitions="clear:narrowed,clear:failed,narrowed:failed",
        ...     misread="clear:narrowed,narrowed:clear", initial="clear",
        ... )
        >>> list(graded.paths().columns[:5])
        ['id', 'time', 'recorded', 'state', 'p_clear']
        """
        return with_notes(self._observed.paths(), [])

    @method()
    def tests(self, *, replications: int | None = None, seed: int | None = None) -> pd.DataFrame:
        """Likelihood-ratio tests of the model's parts, and the test of the Markov property.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> ward.tests()["name"][0]
        'Markov property'
        """
        request = changed(self._request, replications=replications, seed=seed)
        copies = request.replications or self._wanted.goodness
        return with_notes(*tests_table(self._fit, copies, request.seed))

    @method(Flag("replications", "N", "The number of samples."), replications="goodness")
    def goodness(self, replications: int, *, seed: int | None = None) -> pd.DataFrame:
        """Tests of fit, among copies that are simulated on the study's own visits.

        Examples
        --------
        >>> ward = sojourn.states("examples/ward_paths.csv", time="days", exact="all")
        >>> ward.goodness(19)["test"].tolist()
        ['time', 'stay', 'subjects', 'overall']
        """
        seed = changed(self._request, seed=seed).seed
        table, notes = goodness_table(self._fit, read_copies(replications), seed)
        return with_notes(table, [*notes, self._scheme()])

    def _size(self) -> int:
        return self._fit.size

    def _parameters(self) -> list[Target]:
        return [target for part in self._estimated().values() for target in part]

    def _estimated(self) -> dict[str, list[Target]]:
        fit, settings = self._fit, self._wanted.settings
        return {"rates": fit.rates(settings), "effects": fit.effects(), **fit.emissions(settings)}

    def _simulated(self) -> list[Target]:
        if not self._fit.size:
            raise InputError("--fix sets every parameter, so there is nothing to refit.")
        return self._parameters()

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        named = [t._replace(labels={"name": t.name}) for t in self._parameters()]
        return self._table(named, request)

    def _predictions(self) -> list[Target]:
        return [target for part in self._figures().values() for target in part]

    def _scheme(self) -> str:
        return words.SCHEME

    def _estimate(self, targets: Sequence[Target], request: Request) -> tuple[Found, list[str]]:
        found = estimate_with_care(self._fit, targets, request)
        predicted = words.course_notes(self._fit) if any(t.parts for t in targets) else []
        return found, [*words.limit_notes(found, request), *predicted]

    def _table(
        self, targets: Sequence[Target], request: Request, cautions: Sequence[str] = ()
    ) -> pd.DataFrame:
        if targets:
            return super()._table(targets, request, cautions)
        return with_notes(pd.DataFrame(columns=["from", "to", *tables.ESTIMATE_COLUMNS]), [])

    def _evidence(self) -> Evidence:
        records = self._fit.records
        steps = records.steps
        # Where the state is not seen, as with markers, any step may hold a change.
        moved = (steps.start != steps.end) & (steps.end < records.graph.size)
        unseen = (steps.start >= records.graph.size) & (steps.end >= records.graph.size)
        return Evidence(records.tally(moved | unseen), "changes of state")

    def _settings(self, at: object) -> list[Setting]:
        return self._wanted.settings if at is None else self._fit.covariates.settings(at)

    def _times(self) -> Floats:
        chosen = self._wanted.times
        return self._observed.overall.round_times() if chosen is None else chosen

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
        chosen = self._estimated() | self._figures()
        # One bootstrap serves them all.
        everything, notes = self._estimate([t for part in chosen.values() for t in part], request)
        in_order = iter(everything)
        found = {name: [next(in_order) for _ in part] for name, part in chosen.items()}
        frames = {name: estimate_table(part) for name, part in found.items() if part}
        frames |= self._observed_tables()
        notes += words.model_notes(fit, wanted.settings[0].label if wanted.typical else "")
        notes += words.hidden_notes(fit, found) + words.observed_notes(self._observed)
        notes += words.passage_notes(fit, chosen["passages"], wanted.goal)
        notes += words.horizon_notes(self._observed, wanted.horizons)
        if wanted.tests:
            copies = request.replications or wanted.goodness
            frames["tests"], more = tests_table(fit, copies, request.seed)
            notes += more
        if wanted.goodness is not None:
            frames["goodness"], more = goodness_table(fit, wanted.goodness, request.seed)
            notes += [*more, self._scheme()]
        notes += self._closing(frames)
        unit = TimeUnit.named(wanted.time_label)
        return Document(
            "Multi-state model",
            words.finding(self._observed, found, request, unit, asked=not wanted.typical),
            _summary(fit, request),
            frames,
            notes,
            _plots(self._observed, wanted, frames, request),
            unprinted=[name for name in ("paths",) if name in frames],
        )

    def _observed_tables(self) -> dict[str, pd.DataFrame]:
        fit, groups, times = self._fit, self._observed.by_group, self._times()
        frames = {}
        if len(times):
            frames["prevalence"] = tables.by_group(groups, partial(tables.prevalence_table, times))
        if fit.records.complete and len(times):
            horizons = np.array(list(filter(math.isfinite, self._wanted.horizons)) or times)
            table = partial(tables.aalen_johansen_table, horizons, self._request)
            frames["aalen_johansen"] = tables.by_group(groups, table)
        frames["pairs"] = tables.pair_table(fit.records)
        if fit.structure.has_several_maxima:
            frames["paths"] = self._observed.paths()
        return frames


def _summary(fit: MarkovFit, request: Request) -> dict[str, Any]:
    graph, records, course = fit.graph, fit.records, fit.problem.course
    gaps, clock = records.tally(records.rows >= 0), records.histories.clock
    people = len(np.unique(records.histories.subject[records.rows]))
    summary = {
        "loglik": fit.loglik,
        "aic": 2 * (fit.size - fit.loglik),
        "parameters": fit.size,
        "subjects": people if records.counts is None else gaps,
        "gaps": gaps,
        "transitions": ",".join(map(graph.move_name, range(graph.moves))),
        "level": request.level,
    }
    if course.since is not None or len(course.breaks):
        summary["since"] = clock.spelled(course.origin) if clock.dated else course.origin
    return summary


def _plots(
    observed: Observed, wanted: StatesCall, frames: dict[str, pd.DataFrame], request: Request
) -> dict[str, Draw]:
    fit, rates, unit = observed.fit, frames["rates"], TimeUnit.named(wanted.time_label)
    phases, state_of = fit.structure.graph, fit.structure.phases.state_of
    if fit.periods:
        rates = rates[rates["period"] == fit.periods[fit.problem.course.period]]
    charts: dict[str, Draw] = {
        "diagram": partial(plots.draw_diagram, phases, state_of, rates, unit)
    }
    if "prevalence" in frames:
        since, clock = fit.problem.course.since, fit.records.histories.clock
        origin = "each subject's first row" if since is None else clock.spelled(since)
        label = unit.axis(f"Time since {origin}")
        charts["prevalence"] = partial(plots.draw_prevalence, observed.by_group, label, request)
    if "effects" in frames:
        terms = {name: each.text for name, each in terms_in_words(fit.covariates.designs).items()}
        charts["effects"] = partial(plots.draw_effects, frames["effects"], terms, request)
    if "paths" in frames:
        charts["paths"] = partial(plots.draw_paths, frames["paths"], phases.names, state_of, unit)
    return charts
