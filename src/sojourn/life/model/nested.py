"""Likelihood-ratio tests of one life model within another, on the same lifetimes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.chunks import map_chunks
from sojourn.inference.model import Maximum, Status
from sojourn.laws.record import Form, Law
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.choice import model_of
from sojourn.life.model.regression import Regression, build_model
from sojourn.life.simulate.copier import copier_of
from sojourn.likelihood.ratio_tests import Simulated, tally
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes

MOST_LEVELS = 30
WITHIN = {
    "exponential": ("weibull", "gamma", "gengamma", "gompertz"),
    **dict.fromkeys(("weibull", "lognormal", "frechet", "gamma"), ("gengamma",)),
}


class Side(NamedTuple):
    design: Design
    law: Law


@dataclass(frozen=True)
class Pair:
    """A model and a wider one. Either may run away, and its supremum then serves."""

    name: str
    lifetimes: Lifetimes
    narrow: Side
    wide: Side

    @cached_property
    def _fits(self) -> list[tuple[LifeModel, Maximum, float]]:
        built = (build_model(self.lifetimes, *side) for side in (self.narrow, self.wide))
        return [(model, model.maximum(), constant) for model, constant in built]

    @property
    def df(self) -> int:
        narrow, wide = (model.description.size for model, _, _ in self._fits)
        return wide - narrow

    @property
    def statistic(self) -> float:
        """NaN if a search failed."""
        return float(_ratios(*((found, constant) for _, found, constant in self._fits))[0])

    def simulated(self, replications: int | None, seed: int) -> Simulated:
        """Lives are drawn from the narrow fit, and censored as the data are at each stress."""
        (narrow, found, _), (wide, _, _) = self._fits
        own = narrow.description, wide.description
        copier = copier_of(own, wide.lower[0], wide.upper[0], wide.description.count)

        def work(size: int, rng: np.random.Generator) -> Floats:
            both, lower, upper, count, _ = copier.draw(found.theta[0], size, rng)
            models = (model_of(each, lower, upper, simulated=True, count=count) for each in both)
            return _ratios(
                *((m.climb(), -m.exact_failures * np.log(m.description.spread)) for m in models)
            )

        count = replications or min(narrow.replications, wide.replications)
        chunk_size = wide.chunk_for(copier.rows, copier.draws)
        parts = map_chunks(work, count, chunk_size, seed, "Testing")
        return tally(np.concatenate(parts), self.statistic)


def _ratios(*fits: tuple[Maximum, Floats | float]) -> Floats:
    narrow, wide = (
        np.where(found.status == Status.FAILED, np.nan, found.loglik + constant)
        for found, constant in fits
    )
    return np.maximum(2 * (wide - narrow), 0.0)


def usual_pairs(regression: Regression) -> Iterator[Pair]:
    """Each term, a common sigma, and the stress line."""
    design, law, lifetimes = regression.design, regression.description.law, regression.lifetimes
    width, columns = len(design.names), range(len(design.columns))
    terms = [(k >= width, frozenset(node for node, _ in design.recipes[k])) for k in columns]
    for of_sigma, term in dict.fromkeys(terms):
        # A term is tested without the interactions that hold it, as it means nothing within them.
        wide = [k for k in columns if terms[k][0] != of_sigma or not term < terms[k][1]]
        narrow = [k for k in wide if terms[k] != (of_sigma, term)]
        name = ":".join(node.text for node, _ in design.recipes[terms.index((of_sigma, term))])
        sides = (Side(design.keeping(each), law) for each in (narrow, wide))
        yield Pair(f"sigma: {name}" if of_sigma else name, lifetimes, *sides)
    if not design.names or design.steps is not None:
        return
    location, sigma = design.by_name
    levels = np.unique(np.column_stack([*location.values()]), axis=0, return_inverse=True)[
        1
    ].ravel()
    present = np.flatnonzero(np.bincount(levels, lifetimes.weights))
    few = len(present) <= min(MOST_LEVELS, lifetimes.total() / 3)
    if "sigma" in set(law.names) - set(law.known) and not sigma:
        pair = _by_level(regression, levels) if few else None
        varying = Side(design.of_columns(location, location), law)
        yield pair or Pair("common sigma", lifetimes, Side(design, law), varying)
    if few and len(present) > width + 1:
        free = design.of_columns(_indicators(levels, present), sigma)
        yield Pair("stress line", lifetimes, Side(design, law), Side(free, law))


def _by_level(regression: Regression, levels: Ints) -> Pair | None:
    """Separate fits against one sigma, at the levels whose failures can show a spread."""
    lifetimes, law, failed = (
        regression.lifetimes,
        regression.description.law,
        regression.lifetimes.with_failures,
    )
    distinct = np.unique(np.column_stack([levels, lifetimes.upper])[failed], axis=0)
    telling = np.flatnonzero(np.bincount(distinct[:, 0].astype(int)) > 1)
    if len(telling) < 2:
        return None
    rows = np.isin(levels, telling)
    design, free = regression.design.take(rows), _indicators(levels[rows], telling)
    sides = (Side(design.of_columns(free, sigma), law) for sigma in ({}, free))
    return Pair("common sigma", lifetimes.take(rows), *sides)


def _indicators(levels: Ints, present: Ints) -> dict[str, Floats]:
    return {f"level {level}": (levels == level) * 1.0 for level in present[1:].tolist()}


def ends_within(narrow: Regression, wide: Regression) -> int | None:
    """If the first model is a case of the second, how many parameters it holds at an end of theirs.

    A mixture has no such count, and gives one above any that has a large-sample law.
    """
    small, large = narrow.description.law, wide.description.law
    same = small.name == large.name
    if (
        not (same or large.name in WITHIN.get(small.name, ()))
        or small.components != large.components
    ):
        return None
    if any(mine > theirs for mine, theirs in zip(small.form, large.form, strict=True)):
        return None
    known = [
        dict(law.known) | ({} if law.core.names else {"sigma": law.sigma}) for law in (small, large)
    ]
    if not known[1].items() <= known[0].items() or not _spanned(narrow, wide):
        return None
    added = Form(*(theirs > mine for mine, theirs in zip(small.form, large.form, strict=True)))
    return (
        2 * added.mixture
        + added.threshold
        + added.limited
        + (large.name == "gompertz" and not same)
    )


def _spanned(narrow: Regression, wide: Regression) -> bool:
    """Whether the wider design can give every location and sigma that the narrower can."""
    if not np.array_equal(narrow.lifetimes.lower, wide.lifetimes.lower):
        return False
    rows = len(wide.lifetimes.lower)

    def parts(design: Design) -> tuple[list[Floats], list[Floats], Floats]:
        location, sigma = (list(each.values()) for each in design.by_name)
        return location, sigma, np.zeros(rows) if design.offset is None else design.offset

    def within(columns: list[Floats], others: list[Floats]) -> bool:
        basis = np.column_stack([np.ones(rows), *((c - c.mean()) / c.std() for c in others)])
        left = (c - basis @ np.linalg.lstsq(basis, c)[0] for c in columns)
        return all(
            np.abs(a).max() <= 1e-7 * (np.ptp(c) or 1) for a, c in zip(left, columns, strict=True)
        )

    (location, sigma, offset), (wider, wider_sigma, other) = (
        parts(narrow.design),
        parts(wide.design),
    )
    return within([*location, offset - other], wider) and within(sigma, wider_sigma)
