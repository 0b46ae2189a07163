"""The finding and the notes of a multi-state result."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sojourn.arrays import Mask
from sojourn.inference.intervals import Request
from sojourn.likelihood.targets import Found
from sojourn.likelihood.words import interval_notes, limits_in_words
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.report.document import Doubt
from sojourn.report.text import counted, number

SCHEME = (
    "Simulated copies keep each subject's first state, covariates and follow-up. A subject who was "
    "absorbed takes the rest of its follow-up from one drawn among those followed for longer."
)


def finding(fit: MarkovFit, found: Mapping[str, Found], request: Request) -> str:
    """The mean passage from the commonest first state, or else the mean stay in it."""
    graph = fit.graph
    usual = graph.names[np.bincount(fit.prevalence.initial).argmax()]
    opening = f"A Markov model of {counted(graph.moves, 'rate')}"
    for item, estimate in (*found["passages"], *found["sojourns"]):
        columns = item.labels
        if columns.get("from", columns.get("state")) == usual and math.isfinite(estimate.value):
            what = (
                f"time from state {usual} to {columns['to']}"
                if "to" in columns
                else f"stay in state {usual}"
            )
            at = f" for {columns['at']}" if columns["at"] else ""
            figure = number(estimate.row()["estimate"], 4)
            limits = limits_in_words(estimate.row(), request, 4)
            return f"{opening} puts the mean {what}{at} at {figure}, with {limits}."
    return f"{opening} was fitted, but the data do not show how long state {usual} lasts."


def model_notes(fit: MarkovFit, typical: str) -> list[str]:
    graph, records = fit.graph, fit.records
    notes = list(records.notes)
    if records.inferred:
        moves = ",".join(map(graph.move_name, range(graph.moves)))
        notes.append(f"The transitions were inferred from the data: {moves}.")
        if not records.complete and _has_shortcut(graph):
            notes.append(
                Doubt(
                    "A change between two visits may have passed through other states. If some of "
                    "these moves cannot be made directly, list the others with --transitions."
                )
            )
    if (unseen := graph.absorbing & ~graph.timed).any():
        notes.append(
            f"Entry to {_listed(graph, unseen)} is taken to happen at some time between two rows. "
            "If its time is known, as that of a death is, name the state with --exact. "
            "If it stands for several states, as 'alive' does, list them with --state-set."
        )
    if fit.size > graph.moves:
        notes.append(
            "An effect is a hazard ratio, for one unit of its term. "
            "A row's covariates hold until the subject's next row."
        )
    if typical:
        notes.append(f"Rates and times are for the typical values {typical}; --at sets others.")
    return notes


def limit_notes(found: Found, request: Request) -> list[str]:
    """A sentence for each rate or effect that has no finite estimate, and on the other limits."""
    notes: list[str] = []
    others, without = [], []
    for item, estimate in found:
        if (
            estimate.method == "wald"
            and math.isnan(estimate.se)
            and math.isnan(estimate.row()["upper"])
        ):
            without.append(item.name)
            continue
        if item.parts or math.isfinite(estimate.value):
            others.append((item.name, estimate))
            continue
        fate = f"runs to {'infinity' if estimate.value > 0 else 'zero'}"
        fate = "is not determined by the data" if math.isnan(estimate.value) else fate
        limits = limits_in_words(estimate.row(), request, 4)
        notes.append(Doubt(f"The {item.name} {fate}, with {limits}."))
    if notes and request.method == "wald":
        notes.append(
            Doubt(
                "Wald limits of the other estimates treat that as known, so they may be too "
                "narrow: --interval lr allows for it."
            )
        )
    if without:
        notes.append(
            f"Wald limits do not exist for {counted(len(without), 'figure')} that a rate without a "
            f"finite estimate governs, such as the {without[0]}: use --interval lr."
        )
    return [*notes, *interval_notes(others)]


def passage_notes(passages: Found) -> list[str]:
    endless = {
        item.labels["from"]: item.labels["to"]
        for item, estimate in passages
        if estimate.value == math.inf and estimate.se == 0
    }
    return [
        f"From {origin} a subject may never reach {target}, so that mean passage time is infinite."
        for origin, target in endless.items()
    ]


def _listed(graph: Graph, chosen: Mask) -> str:
    return " or ".join(f"'{graph.names[state]}'" for state in np.flatnonzero(chosen))


def _has_shortcut(graph: Graph) -> bool:
    """Whether two moves lead where one into a state that is not absorbing does."""
    direct = graph.generator(np.ones(graph.moves)) > 0
    return bool((direct & (direct @ direct) & ~graph.absorbing).any())
