"""Everything that a depreciation study finds for one account."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import InputError, NotEstimableError, SojournError
from sojourn.plant import plots
from sojourn.plant.data.history import History
from sojourn.plant.data.holdings import Plant, held_at
from sojourn.plant.data.inputs import Band, OutsideRecordError
from sojourn.plant.data.library import Library, LifeCurve
from sojourn.plant.data.problems import AccountError, Problem, with_problems
from sojourn.plant.data.salvage import SalvageRecord
from sojourn.plant.data.terms import Terms
from sojourn.plant.result.salvage import ROLLING, analyse_salvage
from sojourn.plant.result.schedule import Accruals
from sojourn.plant.result.service_life import LifeAnalysis, span
from sojourn.plant.result.survivor_match import Match
from sojourn.report.document import Document, Doubt, Draw

RECENT_YEARS = 10  # of the second band that an exhibit draws


@dataclass(frozen=True)
class AccountStudy:
    terms: Terms
    curve: LifeCurve
    figures: dict[str, Any]  # its row of the table of accounts
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    plots: dict[str, Draw]


@dataclass(frozen=True)
class Steps:
    """What is done for every account."""

    life: LifeAnalysis
    accruals: Accruals
    library: Library
    year: int
    drafting: bool  # the terms come from the best fits

    def of(
        self, history: History, terms: Terms, record: SalvageRecord | None, where: str
    ) -> AccountStudy:
        plant = held_at(history, self.year).checked(where)
        notes, problems = list(plant.notes), list(plant.problems)
        if terms.curve is None and not self.drafting:
            raise AccountError(
                f"{where} has no curve in --terms. Its cost of {plant.costs.sum():,.0f} is in no "
                "total."
            )
        present = self._present_curve(terms, notes)
        life, match = None, None
        try:
            life, match = self._life(history, [terms.curve, present], where)
        except (NotEstimableError, OutsideRecordError) as error:
            if self.drafting:
                raise AccountError(
                    f"{error} Its cost of {plant.costs.sum():,.0f} is in no total until --terms "
                    "gives it a curve."
                ) from None
            notes.append(
                Doubt(f"The ledger gives no life, so the curve rests on judgment: {error}")
            )
            problems.append(Problem(f"No life analysis: {error}"))
        salvage = self._salvage(record, where, notes)
        if self.drafting and match is not None:
            terms = _drafted(terms, match, salvage)
        curve = terms.curve
        assert curve is not None  # it was given, or has just been drafted
        accrual = self.accruals.of(plant, terms, curve)
        figures = {"description": terms.description, "group": terms.group, **accrual.summary}
        figures |= _against_present(terms, figures)
        tables, drawn = with_problems({}, problems), dict[str, Draw]()
        if life is not None and match is not None:
            figures |= self._life_figures(life, plant, terms, curve, notes)
            tables |= life.tables
            drawn["survivors"] = self._plot(history, life, match, curve, present)
            notes += life.notes
        if salvage is not None:
            figures["salvage_band"] = salvage.summary["band"]
            figures["past_salvage_percent"] = salvage.summary["net_salvage_percent"]
            renamed = {"bands": "salvage_bands"}
            tables |= {renamed.get(kind, kind): frame for kind, frame in salvage.tables.items()}
            drawn |= salvage.plots
            notes += salvage.notes
        tables = {**accrual.tables, **tables}
        notes = list(dict.fromkeys([*notes, *accrual.notes]))
        return AccountStudy(terms, curve, figures, tables, notes, drawn)

    def _present_curve(self, terms: Terms, notes: list[str]) -> LifeCurve | None:
        if not terms.present_curve:
            return None
        try:
            return self.library.life_curve(terms.present_curve, "present_curve")
        except InputError:
            notes.append(
                f"The present curve, {terms.present_curve}, is not drawn: it is not a life and a "
                "curve that sojourn has. --curves can supply it."
            )
            return None

    def _life(
        self, history: History, compared: list[LifeCurve | None], where: str
    ) -> tuple[Document, Match]:
        """On the experience up to the study's date."""
        recorded = history.experience.within(Band(0, self.year), "--as-of", where)
        experience = recorded.within(self.life.experience, "--experience", where)
        matcher = replace(self.life.matcher, compared=list(filter(None, compared)))
        return replace(self.life, matcher=matcher, experience=experience).of(history, where)

    def _salvage(
        self, record: SalvageRecord | None, where: str, notes: list[str]
    ) -> Document | None:
        if record is None:
            return None
        try:
            return analyse_salvage(record, Band(0, self.year), ROLLING, where)
        except SojournError:
            notes.append(f"The salvage history has no retirements up to {self.year}.")
            return None

    def _life_figures(
        self, life: Document, plant: Plant, terms: Terms, curve: LifeCurve, notes: list[str]
    ) -> dict[str, Any]:
        found = life.summary
        kept = ("placement", "experience", "last_surviving", "short_stub")
        figures = {name: found[name] for name in kept}
        figures["best_fit"] = f"{found['average_life']:.1f}-{found['curve']}"
        lower, upper = found.get("life_lower", math.nan), found.get("life_upper", math.nan)
        if math.isnan(lower):
            return figures

        def annual_at(years: float) -> float:
            if not 0 < years < math.inf:
                return math.nan
            other = LifeCurve(years, curve.curve)
            return float(self.accruals.by_vintage(plant, terms, other)["annual"].sum())

        # A longer life lowers the accrual, unless the account is over-reserved.
        least, most = annual_at(upper), annual_at(lower)
        if least > most:
            least, most = most, least
        if not round(lower, 1) <= curve.life <= round(upper, 1):
            notes.append(
                f"The proposed life of {curve.life:g} years lies outside the ledger's range of "
                f"{span(lower, upper)}, so it needs support from elsewhere."
            )
        limits = {"life_lower": lower, "life_upper": upper}
        return {**figures, **limits, "annual_lower": least, "annual_upper": most}

    def _plot(
        self,
        history: History,
        life: Document,
        match: Match,
        curve: LifeCurve,
        present: LifeCurve | None,
    ) -> Draw:
        first, *_, last = map(int, life.summary["experience"].split("-") * 2)
        bands = {life.summary["experience"]: (match.observed, match.count)}
        if last - first >= RECENT_YEARS:
            recent, matcher = Band(last - RECENT_YEARS + 1, last), self.life.matcher
            with suppress(NotEstimableError):
                observed = self.life.observe(history, recent)
                bands[str(recent)] = observed, observed.count_used(matcher.cutoff, matcher.max_age)
        ages = np.linspace(
            0, max(match.observed.end[-1], curve.life * min(curve.curve.end, 2)), 200
        )

        def line(label: str, shown: LifeCurve) -> plots.Line:
            return plots.Line(label, ages, shown.curve.surviving(ages / shown.life))

        best = LifeCurve(round(match.ranking.lives[0], 1), match.ranking.curves[0])
        lines = {"proposed": line(f"Proposed, {curve}", curve)}
        if str(best) != str(curve):
            lines["best"] = line(f"Best fit, {best}", best)
        if present is not None:
            lines["present"] = line(f"Present, {present}", present)
        limits = [life.summary.get(name, math.nan) for name in ("life_lower", "life_upper")]
        if self.life.resampling and limits[0] > 0 and math.isfinite(limits[1]):
            label = f"{100 * self.life.resampling.level:g}% range of the life, on {best.curve.name}"
            for name, years in zip(("lower", "upper"), limits, strict=True):
                lines[name] = line(label, LifeCurve(years, best.curve))
        return partial(plots.draw_proposal, bands, life.summary["placement"], lines)


def _drafted(terms: Terms, match: Match, salvage: Document | None) -> Terms:
    life = max(round(float(match.ranking.lives[0]), 1), 0.1)
    past = round(salvage.summary["net_salvage_percent"]) if salvage else 0
    return replace(
        terms,
        curve=LifeCurve(life, match.ranking.curves[0]),
        net_salvage=past / 100 if -10_000 < past < 100 else 0.0,
    )


def _against_present(terms: Terms, figures: dict[str, Any]) -> dict[str, Any]:
    rate = math.nan if terms.present_rate is None else terms.present_rate
    return {
        "present_curve": terms.present_curve or None,
        "present_rate": rate,
        "present_annual": rate * figures["cost"],
        "change": figures["annual"] - rate * figures["cost"],
    }
