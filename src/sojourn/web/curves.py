"""The accounts of a depreciation study, on which the analyst tries curves and other terms."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from sojourn import plant
from sojourn.errors import InputError, NotEstimableError
from sojourn.plant.data.library import Library, LifeCurve
from sojourn.plant.data.terms import Terms
from sojourn.plant.data.terms_file import COLUMNS, read_terms_file, terms_table
from sojourn.plant.model.matching import Catalogue
from sojourn.plant.model.observed import Observed
from sojourn.plant.result.survivor_match import Matcher, describe
from sojourn.reading.arguments import number
from sojourn.reading.cells import as_text
from sojourn.report.document import Document
from sojourn.report.sheets import as_csv
from sojourn.report.view import cell_text
from sojourn.web.forms.fields import FieldError
from sojourn.web.survivor_plot import SurvivorPlot
from sojourn.web.work.call import PageCall

TERMS = COLUMNS[1:]  # after the account's name
BEST_SHOWN = 6
MOST_PROBLEMS = 3
_OF_ACCRUAL = ("procedure", "min_remaining_life", "convention", "amortise")
_PERCENTAGES = ("net_salvage", "terminal_salvage", "present_rate")
_FIGURES = {
    "annual": "Annual accrual",
    "composite_rate": "Rate",
    "composite_remaining_life": "Remaining life",
    "accrued": "Calculated reserve",
}


class Trial(NamedTuple):
    """An account on the terms that it has now."""

    curve: LifeCurve | None
    present: LifeCurve | None
    figures: list[tuple[str, str]]
    warnings: list[str]


@dataclass
class Account:
    name: str | None
    terms: Terms
    studied: Terms  # as in the study
    row: Mapping[str, Any]  # of the table `accounts`
    tables: Mapping[str, pd.DataFrame]  # its own part of each; it may have none
    plot: SurvivorPlot

    @property
    def values(self) -> dict[str, str]:
        """The terms as its form shows them."""
        cells = terms_table({self.name: self.terms}).iloc[0]
        values = {term: as_text(cells[term]) for term in TERMS}
        curve = self.terms.curve
        return values | {
            "curve": curve.curve.name if curve else "",
            "life": f"{curve.life if curve else self.plot.usual_life:g}",
        }

    @property
    def changed(self) -> bool:
        return self.terms != self.studied

    @cached_property
    def best(self) -> list[tuple[str, str, str]]:
        """Curves with their best lives and residuals."""
        if "curves" not in self.tables:
            return []
        ranked = self.tables["curves"].dropna(subset="average_life").head(BEST_SHOWN)
        return [
            (row.curve, f"{row.average_life:.1f}", f"{row.residual:.2f}")
            for row in ranked.itertuples()
        ]

    @property
    def cautions(self) -> list[str]:
        """Why the study has no result for it, or no sure life."""
        cautions = []
        if "problems" in self.tables and "life_table" not in self.tables:
            cautions = self.tables["problems"]["problem"].tolist()[:MOST_PROBLEMS]
        if self.row.get("short_stub") is True:
            cautions.append("The stub is too short to decide, so the life is mostly extrapolated.")
        return cautions


class CurveBench:
    def __init__(self, call: PageCall, study: Document) -> None:
        own = call.keywords.get("curves")
        self._keywords: dict[str, Any] = {
            "as_of": study.summary["as_of"],
            "curves": call.folder / str(own) if own else None,
            "decimal": call.keywords.get("decimal"),
            "encoding": call.keywords.get("encoding"),
            **{key: call.keywords[key] for key in _OF_ACCRUAL if key in call.keywords},
        }
        reading: Any = {key: self._keywords[key] for key in ("decimal", "encoding")}
        self._library, self._study = Library(self._keywords["curves"], reading), study
        self.curve_names = [curve.name for curve in self._library.families(None)]
        self.accounts = [self._account(place) for place in range(len(study.tables["terms"]))]

    def change(self, account: Account, values: Mapping[str, str]) -> None:
        """Take the terms of an account's form, as a file of terms would be read."""
        cells = {term: values.get(term, "").strip() for term in TERMS}
        for term in _PERCENTAGES:
            if re.fullmatch(r"-?[\d.,]+", cells[term]):
                cells[term] += "%"
        try:
            life = number(values.get("life", ""), "The life", least=0.01, below=10_000)
        except InputError as error:
            raise FieldError("life", str(error)) from None
        if cells["curve"]:
            cells["curve"] = f"{life:g}-{cells['curve']}"
        try:
            account.terms = self._read({term: [text or None] for term, text in cells.items()})
        except InputError as error:
            found = re.search(r"column '(\w+)':? ", str(error))
            term, rest = (found[1], str(error)[found.end() :]) if found else ("curve", str(error))
            message = rest if rest.startswith("'") else f"This {rest}"
            # Advice that names a flag is for a file of terms.
            sentences = [each for each in re.split(r"(?<=\.) ", message) if " --" not in each]
            raise FieldError(term, " ".join(sentences) or message) from None

    def trial(self, account: Account) -> Trial:
        terms, present = account.terms, None
        with suppress(InputError):  # the study says that it cannot draw such a curve
            present = self._library.life_curve(terms.present_curve, "present_curve")
        if terms.curve is None or "accrual" not in account.tables:
            return Trial(terms.curve, present, [], [])
        vintages = account.tables["accrual"][["vintage", "cost"]]
        accrual = plant.accrual(vintages, terms=terms_table({None: terms}), **self._keywords)
        figures = [(label, self.shown(accrual.summary, key)) for key, label in _FIGURES.items()]
        if "life_table" in account.tables:
            with suppress(NotEstimableError):
                residual = _residual(account.tables["life_table"], terms.curve)
                figures.append(("Residual, points", f"{residual:.2f}"))
        return Trial(terms.curve, present, figures, accrual.warnings)

    def shown(self, figures: Mapping[str, Any], key: str) -> str:
        """As the study's exhibits show it."""
        value = figures.get(key)
        return "" if pd.isna(value) else cell_text(value, key, self._study.forms.get(key))

    @property
    def changed(self) -> bool:
        return any(each.changed for each in self.accounts)

    def terms_file(self) -> bytes:
        return as_csv(terms_table({each.name: each.terms for each in self.accounts}))

    def _read(self, row: Mapping[str, Sequence[Any]]) -> Terms:
        year = self._keywords["as_of"]
        return read_terms_file(row, {"decimal": "point"}, None, self._library, year).terms[None]

    def _account(self, place: int) -> Account:
        tables = self._study.tables
        cells = tables["terms"].iloc[place]
        name = None if pd.isna(cells["account"]) else cells["account"]
        terms = self._read({term: [as_text(cells[term]) or None] for term in TERMS})
        own = {
            kind: table if name is None else table[table["account"] == name]
            for kind, table in tables.items()
            if kind in ("accrual", "life_table", "curves", "problems")
        }
        own = {kind: table for kind, table in own.items() if len(table)}
        plot = SurvivorPlot(own.get("life_table"), terms.curve)
        return Account(name, terms, terms, tables["accounts"].iloc[place].to_dict(), own, plot)


def _residual(life_table: pd.DataFrame, curve: LifeCurve) -> float:
    """Over the ages that the study matched."""
    columns = ("age", "age_end", "exposed", "retired", "surviving", "surviving_end")
    age, end, exposed, retired, before, after = (life_table[each].to_numpy() for each in columns)
    oldest = life_table.loc[life_table["matched"].astype(bool), "age_end"].max()
    matcher = Matcher(Catalogue([curve.curve]), 0, oldest, [curve])
    match = matcher.match(Observed(age, end, exposed, retired, before, after))
    return float(describe(match, matcher).tables["compared"]["residual"].iloc[0])
