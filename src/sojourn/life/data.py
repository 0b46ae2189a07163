"""A table, or the times alone, to lifetimes and their design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from sojourn.errors import InputError, NotEstimableError
from sojourn.life.model.variant import Variant
from sojourn.reading import Table
from sojourn.reading.arguments import column_name
from sojourn.reading.censoring import Censoring
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import Formula, parse_formula
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes, read_lifetimes
from sojourn.reading.lifetimes.parts import Part
from sojourn.reading.lifetimes.unused import note_unused
from sojourn.reading.measures import measured_levels_doubt
from sojourn.report.document import Doubt

BESIDE_TIMES = ("event", "censored", "upper", "entry", "count", "truncate", "weight")


def as_table(args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
    """Rewrite `fit(times, events)` as a call on a table, whose columns the keywords name."""
    if len(args) == 2 and "event" not in keywords:
        data, keywords["event"] = args
        args = (data,)
    if not args and "data" in keywords:
        args = (keywords.pop("data"),)
    if len(args) != 1 or not _is_column(args[0]):
        return args
    columns = {"time": args[0]}
    for keyword in ("time", *BESIDE_TIMES):
        given = keywords.get(keyword)
        if given is None:
            continue
        if keyword == "time" or isinstance(given, str):
            raise InputError(
                f"The data are the times alone, so --{keyword} cannot name a column. "
                "Give a data frame, or the values themselves."
            )
        columns[keyword], keywords[keyword] = given, keyword
    return (columns,)


@dataclass(frozen=True)
class Extras:
    """The keywords that name further columns, for one mode of failure or several."""

    id: str | None = None
    truncate: str | None = None
    weight: str | None = None
    sigma_formula: str | None = None
    others: Sequence[str] = ()  # that something else reads, such as a forecast
    censoring: Censoring | None = None

    def __post_init__(self) -> None:
        for keyword in ("id", "truncate", "weight"):
            if (given := getattr(self, keyword)) is not None:
                vars(self)[keyword] = column_name(given, f"--{keyword}")

    def needed(self, table: Table) -> list[str]:
        """The columns in which every row must have a value."""
        text = self.sigma_formula
        sigma = () if text is None else parse_formula(text, table.columns).columns
        return [name for name in (self.id, self.weight, *sigma) if name]

    def attached(self, table: Table, lifetimes: Lifetimes) -> Lifetimes:
        if self.weight:
            weight = table.numbers(self.weight)
            if (weight < 0).any():
                table.refuse(weight < 0, self.weight, "is negative, and a weight cannot be.")
            lifetimes = replace(lifetimes, weight=weight)
        if self.truncate:
            age = table.numbers(self.truncate, infinite=True)
            age = np.where(np.isnan(age), np.inf, age)
            if (late := lifetimes.upper > age).any():
                problem = (
                    "says that the unit is in the data only because it had failed by this age, "
                    "and it had not. Correct it, or leave it empty for a unit seen in any case."
                )
                table.refuse(late, self.truncate, problem)
            if lifetimes.entry is not None and (shut := lifetimes.entry >= age).any():
                table.refuse(shut, self.truncate, "is not after the unit's entry. Correct either.")
            lifetimes = replace(lifetimes, truncation=age if (age < np.inf).any() else None)
        return replace(lifetimes, censoring=self.censoring)

    def design(self, formula: Formula, table: Table, positive: bool) -> Design:
        design = build_design(formula, table, offsets=positive)
        if self.sigma_formula is None:
            return design
        sigma = parse_formula(self.sigma_formula, table.columns)
        return design.with_sigma(build_design(sigma, table, offsets=False))


def takes_zeros(dist: str, variant: Variant, extras: Extras) -> bool:
    """Whether a unit can fail at age 0."""
    plain = not (variant.form.threshold or variant.form.mixture or extras.id)
    return plain and dist == "exponential" and variant.components == 1


def read_regression(
    table: Table,
    columns: LifetimeColumns,
    text: str | None,
    extras: Extras,
    variant: Variant,
    *,
    positive: bool,
    zeros: bool,
) -> tuple[Lifetimes, Design, Variant, Table]:
    """With what the design leaves of the variant, and the table of the rows that were kept.

    `positive` is whether the law is on log time, and `zeros` whether it can fail at age 0.
    """
    formula = parse_formula(text, table.columns)
    used = [*formula.columns, *extras.needed(table)]
    lifetimes, table = read_lifetimes(
        table, columns, also=used, positive=positive, look_at_unused=False, zeros=zeros
    )
    if not isinstance(table, Part):  # the whole table has been looked at
        note_unused(table, columns, [*used, extras.truncate, *extras.others], lifetimes)
    lifetimes, design = extras.attached(table, lifetimes), extras.design(formula, table, positive)
    if design.factors and table.notes:
        _refuse_accidental_factor(table, design, lifetimes)
    variant, design = variant.on(design)
    if extras.id:
        from sojourn.reading.steps import Histories

        histories = Histories(table, extras.id, lifetimes)
        return histories.lifetimes(), histories.design(design), variant, table
    question_spans(table, lifetimes, design)
    return lifetimes, design, variant, table


def question_spans(table: Table, lifetimes: Lifetimes, design: Design) -> None:
    """Doubt rows that enter where others left off, as the spans of one unit do."""
    if lifetimes.entry is None or not design.formula.columns:
        return
    entries = np.sort(lifetimes.entry[lifetimes.entry > -np.inf])
    ends = np.sort(lifetimes.lower[~lifetimes.failed])
    repeats = np.arange(len(entries)) - np.searchsorted(entries, entries)
    continued = repeats < np.searchsorted(ends, entries, "right") - np.searchsorted(ends, entries)
    if len(entries) > 1 and continued.all():
        table.note(
            Doubt(
                "Every late entry is at an age at which another row ends, as if rows were spans of "
                "one unit. As it is, the hazard depends on the age and the present stress alone. "
                "If damage adds up over the steps, give --id COL."
            )
        )


def _refuse_accidental_factor(table: Table, design: Design, lifetimes: Lifetimes) -> None:
    """The fit would refuse a level without failures, and advise merging what is really a number."""
    failed = lifetimes.with_failures
    alone = [
        term[0].value
        for term in design.formula.terms
        if len(term) == 1 and term[0].kind == "column"
    ]
    for name, labels in design.factors.items():
        doubt = measured_levels_doubt(table, name, labels)
        if not (doubt and name in alone and failed.any()):
            continue
        idle = sorted(set(labels.codes) - set(labels.codes[failed]))
        if idle:
            raise NotEstimableError(
                f"Level '{labels.levels[idle[0]]}' of column '{name}' has no failures, so its "
                f"effect has no finite estimate. {doubt}"
            )


def _is_column(data: Any) -> bool:
    if isinstance(data, str | bytes | PathLike | Mapping) or hasattr(data, "columns"):
        return False
    has_fields = bool(getattr(getattr(data, "dtype", None), "names", None))
    listed = hasattr(data, "__len__") and getattr(data, "ndim", 1) == 1 and not has_fields
    # A list of records is a table in a form that we do not read, and is refused as one.
    return listed and not isinstance(next(iter(data), None), Mapping | list | tuple)
