"""The terms of a multi-state model in words, as its finding and its forest plot name them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.reading.design import Design, Recipe
from sojourn.reading.formula import Node
from sojourn.report.text import number


class TermWords(NamedTuple):
    text: str  # "arm=drug against control", or "age, each 1 more"
    compares_groups: bool = False


def terms_in_words(designs: Sequence[Design]) -> dict[str, TermWords]:
    """By the name of the coefficient."""
    return {
        name: _term(design, recipe)
        for design in designs
        for name, recipe in zip(design.names, design.recipes, strict=True)
    }


def _term(design: Design, recipe: Recipe) -> TermWords:
    if len(recipe) > 1:
        parts = (_part(design, *each) for each in recipe)
        return TermWords(" \N{MULTIPLICATION SIGN} ".join(parts))
    ((node, level),) = recipe
    if level is not None:
        labels = design.factors[node.value]
        baseline = labels.levels[0 if node.reference is None else labels.find(node.reference) or 0]
        return TermWords(f"{node.value}={labels.levels[level]} against {baseline}", True)
    if node.kind == "column":
        values = design.numbers[node.value]
        low, high = values.min(), values.max()
        if high - low == 1 and np.isin(values, [low, high]).all():
            return TermWords(f"{node.value}={number(high, 12)} against {number(low, 12)}", True)
    return TermWords(f"{node.text}, each 1 more")


def _part(design: Design, node: Node, level: int | None) -> str:
    return (
        node.text if level is None else f"{node.value}={design.factors[node.value].levels[level]}"
    )
