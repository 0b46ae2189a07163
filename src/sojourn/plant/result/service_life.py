"""The life analysis of one account's history: its bands, its match and the range of its life."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sojourn.errors import NotEstimableError
from sojourn.plant.data.history import History
from sojourn.plant.data.inputs import Band, OutsideRecordError
from sojourn.plant.data.problems import Problem, with_problems
from sojourn.plant.model.observed import METHODS, Observed, Window
from sojourn.plant.model.resampling import Resampling, life_range
from sojourn.plant.plots import draw_bands
from sojourn.plant.result.bands import band_table, moving_bands
from sojourn.plant.result.survivor_match import Match, Matcher, describe
from sojourn.report.document import Document, Doubt


@dataclass(frozen=True)
class LifeAnalysis:
    """What is asked of every account."""

    matcher: Matcher
    method: str
    placement: Band | None
    experience: Band | None
    moving: Mapping[str, int]
    resampling: Resampling | None
    alone: bool  # with one account, bands that do not fit it are a mistake in the call

    def observe(self, history: History, experience: Band) -> Observed:
        return METHODS[self.method](self._window(history, experience))

    def _window(self, history: History, experience: Band) -> Window:
        placement = history.placement.within(self.placement, "--placement", "the account")
        return Window.of(history, placement, experience)

    def of(self, history: History, where: str) -> tuple[Document, Match]:
        placement = history.placement.within(self.placement, "--placement", where)
        experience = history.experience.within(self.experience, "--experience", where)
        try:
            match = self.matcher.match(self.observe(history, experience))
        except NotEstimableError as error:
            hint = ""
            if self.method == "composite" and self.placement is None:
                hint = " A composite ends at its youngest vintage's age; see --placement."
            raise NotEstimableError(
                f"{where}, vintages {placement}, years {experience}: {error}.{hint}"
            ) from None
        document = describe(match, self.matcher)
        notes = [*history.notes, *document.notes, *self._scope_notes(placement, experience)]
        tables, plots, problems = dict(document.tables), dict(document.plots), [*history.problems]
        bands = []
        for kind, years in self.moving.items():
            try:
                bands += moving_bands(experience, {kind: years}, where)
            except OutsideRecordError:
                if self.alone:
                    raise
                notes.append(f"The experience, {experience}, is too short for --{kind} {years}.")
                problems.append(Problem(f"No {kind} bands: the experience is only {experience}."))
        if bands:
            best = match.ranking.curves[0]

            def match_in(band: Band) -> Match:
                whole = band == experience
                return match if whole else self.matcher.match(self.observe(history, band))

            tables["bands"], band_notes = band_table(bands, match_in, best)
            notes += band_notes
            plots["bands"] = partial(draw_bands, tables["bands"], best.name)
        scope = {"method": self.method, "placement": str(placement), "experience": str(experience)}
        limits, words, range_notes = self._range(self._window(history, experience), match)
        return replace(
            document,
            finding=document.finding + words,
            summary={**document.summary, **scope, **limits},
            tables=with_problems(tables, problems),
            notes=notes + range_notes,
            plots=plots,
        ), match

    def _scope_notes(self, placement: Band, experience: Band) -> list[str]:
        notes = [
            f"The ledger covers only {band} of {flag} {wanted}."
            for flag, wanted, band in (
                ("--placement", self.placement, placement),
                ("--experience", self.experience, experience),
            )
            if wanted not in (None, band)
        ]
        if self.method == "individual-unit":
            notes.append(
                Doubt(
                    "The individual-unit method ignores the plant still in service, so it "
                    "understates the life of an account that is young or growing."
                )
            )
        return notes

    def _range(self, window: Window, match: Match) -> tuple[dict[str, Any], str, list[str]]:
        """The summary's keys, a sentence for the finding, and notes."""
        how = self.resampling
        if how is None:
            return {}, "", []
        try:
            found = life_range(window, match.observed, match.count, match.ranking, how)
        except NotEstimableError as error:
            limits = {"life_lower": math.nan, "life_upper": math.nan}
            return limits, "", [Doubt(f"The life has no range: {error}.")]
        notes: list[str] = []
        if match.short_stub:
            notes.append(
                Doubt(
                    "On a short stub the range of the life is too narrow: in simulations it "
                    "missed the true life more often than its level says, mostly by lying above."
                )
            )
        if found.unbounded:
            note = (
                f"In {found.unbounded:,} of {how.replications:,} resamples no life was best within "
                "the search. They count as beyond every other."
            )
            notes.append(Doubt(note) if math.isinf(found.upper) or not found.lower else note)
        words = f" The {100 * how.level:g}% range of the life is {span(found.lower, found.upper)}."
        return {"life_lower": found.lower, "life_upper": found.upper}, words, notes


def span(lower: float, upper: float) -> str:
    if math.isinf(upper):
        return f"{lower:.1f} years or more"
    return f"{lower:.1f} to {upper:.1f} years"


def resampling_notes(how: Resampling | None) -> list[str]:
    if how is None:
        return []
    return [
        f"The range of a life comes from {how.replications:,} resamples of whole {how.unit}, each "
        "matched to all the curves again. It allows for chance in past retirements, but not for "
        "a life that changes, or for a shape that none of the curves has."
    ]
