"""--tests: likelihood-ratio tests of terms, breaks, phases and constraints; and the Markov test."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints
from sojourn.inference.chunks import map_chunks
from sojourn.inference.model import Status
from sojourn.inference.newton import best_of, maximize
from sojourn.likelihood.words import Row
from sojourn.multistate.data.covariates import by_term
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.solving import Whole, solve
from sojourn.multistate.numerics.markov_test import entry_time_scores
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.report.document import Doubt

COLUMNS = ["name", "df", "statistic", "p_value"]
PHASE_SAMPLES = 99  # unless the user says
_MOST_STRATA = 20


class Nested(NamedTuple):
    name: str
    null: Restriction
    wider: Restriction
    regular: bool = True  # whether the statistic is chi-squared in large samples


def tests_table(fit: MarkovFit, copies: int | None, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """With `copies`, each likelihood ratio is also set among those of simulated data."""
    rows, notes = [], list[str]()
    for test in _nested(fit):
        if test.null.consistent and test.null.size < test.wider.size:
            rows.append(_likelihood_ratio(fit, test, copies, seed, notes))
    if fit.records.complete and fit.records.counts is None and not fit.structure.phases.any:
        rows += _markov(fit, notes)
    if not rows:
        notes.append("--tests has nothing to test: the model has no term, break or constraint.")
    return pd.DataFrame(rows, columns=None if rows else COLUMNS), notes


def _nested(fit: MarkovFit) -> Iterator[Nested]:
    structure, own, emitted = fit.structure, fit.problem.restriction, fit.problem.emitted
    terms, unit = structure.terms, np.eye(structure.size)
    for term, columns in _outermost(fit.covariates.term_columns()):
        yield Nested(term, own.also(unit[np.flatnonzero(np.isin(terms.column, columns))]), own)
    if len(later := np.flatnonzero(terms.column >= len(fit.covariates.names))):
        yield Nested("breaks", own.also(unit[later]), own)
    if (errors := structure.misreading) is not None and emitted.misread_terms is not None:
        places = unit[structure.span(errors)].reshape(-1, len(errors.design), structure.size)
        for term, columns in _outermost(by_term(emitted.misread_terms.design.recipes)):
            rows = places[:, 1:][:, columns].reshape(-1, structure.size)
            yield Nested(f"{term} on errors", own.also(rows), own)
    if (marker := structure.marker) is not None and emitted.marker_terms is not None:
        shifts = unit[structure.span(marker)][marker.size - len(marker.design) :]
        for term, columns in _outermost(by_term(emitted.marker_terms.design.recipes)):
            yield Nested(f"{term} on marker", own.also(shifts[columns]), own)
    if structure.phases.any:
        parent = structure.phases.parent[terms.move]
        alike: dict[tuple[int, int], list[int]] = {}
        for place in np.flatnonzero(parent >= 0).tolist():
            alike.setdefault((parent[place], terms.column[place]), []).append(place)
        rows = np.array([unit[a] - unit[b] for each in alike.values() for a, b in pairwise(each)])
        if len(rows):
            yield Nested("phases", own.also(rows), own, regular=False)
    if own:
        yield Nested("constraints", own, Restriction.none(structure.size))


def _outermost(terms: dict[str, list[int]]) -> list[tuple[str, list[int]]]:
    """The terms that are part of no interaction, whose tests do not depend on the coding."""
    parts = {term: set(term.split(":")) for term in terms}
    return [(t, own) for t, own in terms.items() if not any(parts[t] < p for p in parts.values())]


def _likelihood_ratio(
    fit: MarkovFit, test: Nested, copies: int | None, seed: int, notes: list[str]
) -> Row:
    null, wider = (
        fit.fitted if each is fit.problem.restriction else solve(fit.problem, fit.whole, each)[0]
        for each in (test.null, test.wider)
    )
    df, statistic = test.wider.size - test.null.size, max(2 * (wider.loglik - null.loglik), 0.0)
    if Status.FAILED in (null.maximum.status[0], wider.maximum.status[0]):
        notes.append(Doubt(f"The test of {test.name} is empty: one of its fits found no maximum."))
        return dict(zip(COLUMNS, (test.name, df, math.nan, math.nan), strict=True))
    row = dict(zip(COLUMNS, (test.name, df, statistic, _chi_squared(statistic, df)), strict=True))
    if test.regular and copies is None:
        return row
    count = copies or PHASE_SAMPLES
    starts = test.null.whole(null.theta), test.wider.whole(wider.theta)
    work = partial(_simulated_ratios, fit.whole, test, *starts)
    ratios = np.concatenate(map_chunks(work, count, fit.whole.chunk_size, seed, "Testing"))
    if failed := int(np.isnan(ratios).sum()):
        notes.append(f"{failed:,} of {count:,} samples for testing {test.name} had no estimate.")
    row["simulated_p_value"] = (1 + (ratios >= statistic - 1e-6).sum()) / (1 + count - failed)
    if not test.regular:
        row["p_value"] = row["simulated_p_value"]
        notes.append(
            f"The ratio for {test.name} is not chi-squared, so its p_value comes from {count:,} "
            "simulated samples; --replications sets their number."
        )
    return row


def _simulated_ratios(
    whole: Whole, test: Nested, null: Floats, wider: Floats, size: int, rng: np.random.Generator
) -> Floats:
    copies = whole.simulate(null, size, rng)
    starts = [null] if test.regular else [wider, (null + wider) / 2]
    free = best_of(test.wider.model(copies), [test.wider.free(each) for each in starts])
    failed = free.status == Status.FAILED
    if test.null.size:
        held = maximize(test.null.model(copies), test.null.free(null))
        loglik, failed = held.loglik, failed | (held.status == Status.FAILED)
    else:
        loglik = copies.evaluate(np.tile(null, (size, 1))).loglik
    return np.where(failed, np.nan, np.maximum(2 * (free.loglik - loglik), 0.0))


def _markov(fit: MarkovFit, notes: list[str]) -> list[Row]:
    """Whether the time of entry to a state bears on the moves out of it."""
    records, graph = fit.records, fit.graph
    steps, begin, end = records.steps, records.time[records.rows], records.time[records.rows + 1]
    if fit.problem.course.since is None:
        origin = begin[records.opens][records.subject]
        begin, end = begin - origin, end - origin
    enters = records.opens | np.roll(steps.entry, 1)
    stay = np.cumsum(enters) - 1
    # A subject who is first seen later than the others was in its state for an unknown time.
    dated = (~records.opens | (begin == begin.min()))[enters][stay]
    few = steps.pattern.max() < _MOST_STRATA
    stratum: Ints = steps.pattern if few else np.zeros(len(begin), np.intp)
    scores, variances = entry_time_scores(
        graph, steps.at(dated), begin[dated], end[dated], begin[enters][stay][dated], stratum[dated]
    )
    tested = np.flatnonzero(variances > 0).tolist()
    if not tested:
        notes.append("The Markov property cannot be tested: no state is entered at several times.")
        return []
    each = scores[tested] ** 2 / variances[tested]
    found = [("Markov property", len(tested), float(each.sum()))]
    if len(tested) > 1:
        found += [(f"Markov {graph.move_name(m)}", 1, x) for m, x in zip(tested, each, strict=True)]
    rows = [dict(zip(COLUMNS, (n, df, x, _chi_squared(x, df)), strict=True)) for n, df, x in found]
    if not few:
        notes.append("The test of the Markov property does not allow for the covariates.")
    if (p_value := _chi_squared(float(each.sum()), len(tested))) < 0.05:
        notes.append(
            Doubt(
                "The moves out of a state depend on when it was entered, so the process is not "
                f"Markov (p = {p_value:.2g}). Try --phases, or sojourn passage."
            )
        )
    return rows


def _chi_squared(statistic: float, df: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(df, statistic))
