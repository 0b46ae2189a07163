"""A call of `fit` with --by: what is refused, how the table is read, and what a batch serves."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.keywords.types import OutputOptions, ReadOptions
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import Law
from sojourn.life.data import Extras, takes_zeros
from sojourn.life.groups.data import Read, read_groups
from sojourn.life.groups.fits import Fits
from sojourn.life.groups.model import fit_batches
from sojourn.life.groups.result import GroupedFit
from sojourn.life.model.description import INTERCEPT
from sojourn.life.model.variant import Variant, is_positive
from sojourn.life.result.fit import LifeFit
from sojourn.life.result.outcome import Question
from sojourn.likelihood.request import KEYWORDS
from sojourn.reading import Table
from sojourn.reading.arguments import column_name, definitions
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import Formula, parse_formula
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes
from sojourn.reading.lifetimes.unused import note_unused

FEW_GROUPS = 50  # up to this, each is fitted alone, and so screened for misfit
MOST_SHARED_LEVELS = 30  # a factor with more is likely to have other levels in each group

# With any other keyword, each group is fitted alone.
BATCH_KEYWORDS = {
    *vars(LifetimeColumns()),
    *KEYWORDS,
    *ReadOptions.__optional_keys__,
    *("formula", "dist", "components", "fix"),
    *("at", "quantile", "survival", "hazard", "mean", "given"),
}


class Asked(NamedTuple):
    """What `fit` made of its keywords."""

    columns: LifetimeColumns
    dist: str
    extras: Extras
    variant: Variant
    questions: Sequence[Question]
    request: Request


def fit_groups(
    table: Table, fit: Callable[..., LifeFit], arguments: Mapping[str, Any], asked: Asked
) -> GroupedFit:
    """`arguments` are all those of `fit`, which is called again for a group by itself."""
    by, keywords = column_name(arguments["by"], "--by"), _given(fit, arguments)
    reader = _Reader(table.resolve(by), keywords, asked)
    reader.refuse_conflicts(table)
    groups, batches = read_groups(table, by, reader.read), []
    if len(groups) > FEW_GROUPS and groups.read.shared:
        batches = fit_batches(groups, *groups.read.shared)
    fits = Fits(groups, batches, partial(fit, **keywords))
    request = replace(asked.request, method="wald") if asked.extras.weight else asked.request
    own = {"_fits": fits, "_fit": fit, "_questions": asked.questions}
    return GroupedFit(table.snapshot, request, None, **own)


def _given(fit: Callable[..., LifeFit], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that differ from their defaults, and that a single group's fit takes."""
    given: dict[str, Any] = {}
    for name, parameter in inspect.signature(fit).parameters.items():
        value, usual = arguments[name], parameter.default
        if parameter.kind == parameter.VAR_KEYWORD:
            given |= {k: v for k, v in value.items() if k not in OutputOptions.__optional_keys__}
        elif name not in ("data", "by") and not (type(value) is type(usual) and value == usual):
            given[name] = value
    return given


@dataclass(frozen=True)
class _Reader:
    by: str
    keywords: Mapping[str, Any]
    asked: Asked

    def refuse_conflicts(self, table: Table) -> None:
        if self.keywords.get("nevada"):
            raise InputError(
                "--by cannot go with --nevada: a chart has no column of groups. For a forecast of "
                "each shipment, give --forecast-by shipment."
            )
        if "forecast_by" in self.keywords:
            raise InputError(
                "Give --by, to forecast each group from its own fit, or --forecast-by, to do so "
                "from one fit of them all. They cannot go together."
            )
        extras = self.asked.extras
        used = [*self.asked.columns.named(table), *self._needed(table), *extras.others]
        used += filter(None, (extras.truncate, self.keywords.get("mode")))
        if self.by in (table.resolve(name) for name in used if table.has(name)):
            raise InputError(
                f"--by names column '{self.by}', which the fit uses too, and within a group it "
                "has only one value. Take it out of the formula, or group by another column."
            )

    def read(self, table: Table) -> Read:
        columns, dist, extras, variant, *_ = self.asked
        used, marker = [self.by, *self._needed(table)], None
        zeros = takes_zeros(dist, variant, extras)
        if (mode := self.keywords.get("mode")) is not None:
            from sojourn.life.modes.data import ModeKeywords, marking_column

            marker = marking_column(table, columns, ModeKeywords(mode, None, None, None))
            laws = definitions(self.keywords.get("mode_dist"), "--mode-dist", "MODE=LAW")
            dist, zeros = next((str(law).lower() for _, law in laws), dist), False
        lifetimes, table = read_lifetimes(
            table,
            columns,
            also=used,
            positive=is_positive(dist),
            failed_if_filled=marker,
            look_at_unused=False,
            zeros=zeros,
        )
        if mode is None:
            note_unused(table, columns, [*used, extras.truncate, *extras.others], lifetimes)
        return Read(table, lifetimes, self._shared(table))

    def _formula(self, table: Table) -> Formula:
        return parse_formula(self.keywords.get("formula"), table.columns)

    def _needed(self, table: Table) -> list[str]:
        """The columns in which every row must have a value."""
        texts = definitions(self.keywords.get("mode_formula"), "--mode-formula", "MODE=TERMS")
        formulas = [
            self._formula(table),
            *(parse_formula(text, table.columns) for _, text in texts),
        ]
        return [
            *(name for each in formulas for name in each.columns),
            *self.asked.extras.needed(table),
        ]

    def _shared(self, table: Table) -> tuple[Design, Law] | None:
        """What the groups of a batch have in common, if one can serve."""
        dist, formula = self.asked.dist, self._formula(table)
        if dist not in LIFE_LAWS or self.keywords.keys() - BATCH_KEYWORDS:
            return None
        forced = {node.value for term in formula.terms for node in term if node.kind == "C"}
        factors = [name for name in formula.columns if name in forced or not table.is_numeric(name)]
        if any(len(table.labels(name).levels) > MOST_SHARED_LEVELS for name in factors):
            return None
        try:
            design = build_design(formula, table, offsets=is_positive(dist))
        except NotEstimableError:  # each group is then refused, with the reason
            return None
        variant, design = self.asked.variant.on(design)
        law = variant.law(dist)
        for question in self.asked.questions:
            design.at(question.at)  # a wrong --at is refused now, not when the result is read
        misnamed = {INTERCEPT, "sigma"}.intersection(design.names)
        return None if law.error is None or misnamed else (design, law)
