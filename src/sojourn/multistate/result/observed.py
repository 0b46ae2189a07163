"""A fit beside its data: prevalence, overall and by group, and each row's hidden state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints
from sojourn.multistate.data.hidden import read_sightings
from sojourn.multistate.model.hidden import Sample
from sojourn.multistate.model.terms import FASTEST_LOG_RATE
from sojourn.multistate.numerics.prevalence import Expectation, Followed, Prevalence
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.reading import Labels


@dataclass(frozen=True, eq=False)
class Observed:
    fit: MarkovFit
    groups: Labels | None  # of each sorted row

    @cached_property
    def overall(self) -> Prevalence:
        return self._prevalence(self._followed)

    @cached_property
    def by_group(self) -> dict[str, Prevalence]:
        """Without groups, everybody under no name."""
        if self.groups is None:
            return {"": self.overall}
        codes = self.groups.codes[self.fit.records.rows]
        return {
            self.groups.levels[code]: self._prevalence(self._followed.at(codes == code))
            for code in np.unique(codes)
        }

    def paths(self) -> pd.DataFrame:
        """Each row's state on the likeliest path, and the chance of each state."""
        fit, histories = self.fit, self.fit.records.histories
        rows = read_sightings(fit.records)[1]
        (chances, path), names = self._decoded, fit.structure.graph.names
        clock, time = histories.clock, histories.time[rows]
        recorded = np.array([*histories.states.levels, ""], object)[histories.state[rows]]
        recorded[histories.censored[rows]] = ""
        columns = {
            "id": np.array(histories.ids, object)[histories.subject[rows]],
            "time": list(map(clock.spelled, time)) if clock.dated else time,
            "recorded": recorded,
            "state": np.array(names, object)[path],
        }
        return pd.DataFrame(columns | {f"p_{n}": chances[:, k] for k, n in enumerate(names)})

    @cached_property
    def _decoded(self) -> tuple[Floats, Ints]:
        fit = self.fit
        seen = fit.problem.seen or read_sightings(fit.records)[0]
        return Sample(fit.structure, seen).decode(fit.theta)

    @cached_property
    def _starts(self) -> Ints:
        """The sighting at which each step starts."""
        return np.arange(len(self.fit.records.rows)) + self.fit.records.subject

    @cached_property
    def _followed(self) -> Followed:
        """Where no state is recorded, that of the likeliest path stands in for it."""
        records, structure = self.fit.records, self.fit.structure
        steps, rows, size = records.steps, records.rows, records.graph.size
        unknown = (steps.start >= size) & (records.opens | (structure.marker is not None))
        if unknown.any():
            path = structure.phases.state_of[self._decoded[1]]
            steps = steps._replace(start=np.where(unknown, path[self._starts], steps.start))
            if structure.marker is not None:
                steps = steps._replace(
                    end=np.where(steps.end < size, steps.end, path[self._starts + 1])
                )
        times = records.time[rows], records.time[rows + 1]
        return Followed(steps, records.subject, *times, records.counts, np.arange(len(rows)))

    def _prevalence(self, followed: Followed) -> Prevalence:
        return Prevalence(
            self.fit.graph, followed, self._expectation, self.fit.problem.course.since
        )

    @cached_property
    def _expectation(self) -> Expectation:
        fit, structure = self.fit, self.fit.structure
        log_rates = structure.terms.log_rates(fit.theta[: structure.terms.size])
        if not fit.records.complete:
            log_rates = np.minimum(log_rates, FASTEST_LOG_RATE)
        with np.errstate(over="ignore"):
            rates = np.exp(log_rates) / fit.records.time_scale
        reading = structure.phases.members.T
        if (errors := structure.misreading) is not None:
            typical = np.eye(len(errors.design), 1)
            reading = reading @ errors.chances(fit.theta[structure.span(errors)], typical)[:, :, 0]
        shares = self._shares if structure.has_several_maxima or structure.first else None
        return Expectation(structure.graph, rates, fit.problem.course.breaks, reading, shares)

    def _shares(self, steps: Ints) -> Floats:
        return self._decoded[0][self._starts[steps]]
