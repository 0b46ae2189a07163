"""A life model whose parameters are known, as plan files and study files state it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, suggest
from sojourn.laws.life import LIFE_LAWS, life_law
from sojourn.laws.lives import LawLives
from sojourn.laws.record import Law
from sojourn.life.model.choice import describe
from sojourn.life.model.description import INTERCEPT, Description
from sojourn.life.model.lineup import first_of
from sojourn.numerics.scales import LOG, LOGIT
from sojourn.reading.design import Design
from sojourn.reading.toml_file import Schema


class LawKeys(Schema):
    dist: str | None = None
    components: Annotated[int, Field(ge=1, le=limits.COMPONENTS.most)] | None = None
    formula: str | None = None

    def law(self, key: str) -> Law:
        """`key` leads to this table, and ends in a dot."""
        name = "weibull" if self.dist is None else self.dist.strip().casefold()
        if name not in LIFE_LAWS:
            raise InputError(f"{key}dist cannot be '{self.dist}'. {suggest(name, LIFE_LAWS)}")
        return life_law(name, self.components or 1)


class TruthKeys(LawKeys):
    parameters: dict[str, Annotated[float, Field(ge=-1e100, le=1e100)]] = Field(
        default_factory=dict
    )


@dataclass(frozen=True)
class TrueLife:
    """A law at each of some stress levels. Its parameters are as `fit` reports them."""

    law: Law
    terms: tuple[str, ...]
    rows: Floats  # (levels, terms): the raw design, without the intercept
    parameters: Floats  # the Intercept, the terms, and the law's own
    offset: Floats  # (levels,)
    sigma_terms: tuple[str, ...] = ()  # whose columns follow in `rows`

    @classmethod
    def of(
        cls, law: Law, design: Design, levels: int, given: Mapping[str, float], key: str
    ) -> TrueLife:
        """From parameters by name, or by their other names, such as a Weibull's shape."""
        names = _names(law, design.names, design.sigma_names)
        aliases = _aliases(law, names)
        positive = [*aliases, *(each.name for each in law.parameters if each.link == LOG)]
        shares = [each.name for each in law.parameters if each.link == LOGIT]
        found: dict[str, float] = {}
        for written, value in given.items():
            name = aliases.get(written, written)
            if name not in names:
                advice = suggest(written, [*names, *aliases])
                raise InputError(f"A key of {key} cannot be '{written}'. {advice}")
            if name in found:
                raise InputError(f"{key} gives {name} twice, once by another name. Keep one.")
            if written in positive and value < 1e-100:
                raise InputError(f"{key}.{written} must be above 0.")
            if written in shares and not 0 < value < 1:
                raise InputError(f"{key}.{written} must be above 0 and below 1.")
            if written in aliases:
                value = math.log(value) if name == INTERCEPT else 1 / value
            found[name] = value
        if missing := [name for name in names if name not in found]:
            raise InputError(f"{key}.{missing[0]} is missing. This model has: {', '.join(names)}.")
        offset = np.zeros(levels) if design.offset is None else design.offset
        values = np.array([found[name] for name in names])
        return cls(law, design.names, design.matrix(levels), values, offset, design.sigma_names)

    @property
    def names(self) -> list[str]:
        return _names(self.law, self.terms, self.sigma_terms)

    @property
    def by_name(self) -> dict[str, float]:
        """Each parameter under each of its names."""
        found = dict(zip(self.names, self.parameters.tolist(), strict=True))
        for alias, name in _aliases(self.law, self.names).items():
            found[alias] = float(np.exp(found[name])) if name == INTERCEPT else 1 / found[name]
        return found

    @property
    def design(self) -> Floats:
        return np.column_stack([np.ones(len(self.rows)), self.rows[:, : len(self.terms)]])

    def lives(self, estimates: Floats | None = None) -> LawLives:
        """With a row for each level; or, at a single level, for each row of `estimates`."""
        values, width = (
            np.atleast_2d(self.parameters if estimates is None else estimates),
            len(self.terms) + 1,
        )
        locations = (values[:, :width] @ self.design.T + self.offset).ravel()
        own = list(values[:, width:].T)
        if count := len(self.sigma_terms):
            slopes = values[:, width + 1 : width + 1 + count]
            log_sigma = values[:, width, None] + slopes @ self.rows[:, width - 1 :].T
            own[: count + 1] = [np.exp(log_sigma).ravel()]
        return LawLives.of(self.law, locations, own)

    @property
    def chain(self) -> Floats:
        """(levels, coordinates, parameters): how the lives' local coordinates move."""
        lives, width = self.lives(), len(self.terms) + 1
        chain = np.zeros((len(self.rows), lives.size, len(self.parameters)))
        chain[:, 0, :width] = self.design
        for place, (each, linked) in enumerate(zip(self.law.parameters, lives.linked, strict=True)):
            chain[:, place + 1, width + place] = 1 / each.link.slope(linked)
        return chain

    def take(self, levels: slice | Ints) -> TrueLife:
        return replace(self, rows=self.rows[levels], offset=self.offset[levels])

    def described(self) -> tuple[Description, Floats]:
        """The model with a unit at each level, and its true theta.

        Raises NotEstimableError if the levels cannot bear the formula.
        """
        lives, offset = self.lives(), self.offset if self.offset.any() else None
        typical = lives.location - self.offset + lives.width * [[-1], [1]]
        if self.law.form.threshold:
            typical = lives.mortal.with_below(np.log([[0.25], [0.75]])) - self.offset
        columns, levels, more = tuple(self.rows.T), len(self.rows), self.sigma_terms
        own = describe(self.law, self.terms, columns, typical, levels, offset, sigma_terms=more)
        values = self.parameters[own.width + len(more) :].tolist()
        theta = own.theta_of(lives.location, [1.0, *values[1:]] if more else values)
        if more:
            span = slice(own.width, own.width + 1 + len(more))
            theta[span] = np.linalg.lstsq(own.x[span].T, lives.linked[0])[0]
        return own, theta


def draw_first(
    modes: Sequence[TrueLife], levels: Ints, size: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """For units at these levels, the first life on the clock (size, units) and its mode."""
    return first_of([mode.lives().take(levels).draw(rng, (size, len(levels))) for mode in modes])


def one_clock(laws: Iterable[Law], key: str) -> None:
    if len({law.positive for law in laws}) > 1:
        raise InputError(
            f"{key} cannot mix laws of log time with laws of plain time (sev, normal, logistic)."
        )


def _names(law: Law, terms: Sequence[str], sigma_terms: Sequence[str]) -> list[str]:
    own = law.names
    if sigma_terms:
        own[:1] = [f"sigma: {term}" for term in (INTERCEPT, *sigma_terms)]
    return [INTERCEPT, *terms, *own]


def _aliases(law: Law, names: Sequence[str]) -> dict[str, str]:
    aliases = {"scale": INTERCEPT, **law.reciprocals} if law.positive else law.reciprocals
    return {alias: name for alias, name in aliases.items() if alias not in names and name in names}
