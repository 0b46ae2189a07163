"""How the life at one setting compares with that at another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.quantity import Linear, Quantity, Rescaled, Smooth
from sojourn.laws.standard import SmallestExtreme
from sojourn.life.model.description import Description
from sojourn.life.model.location_scale import LocationScale
from sojourn.numerics.scales import LOG
from sojourn.reading.design import Design, Point


class Contrast(NamedTuple):
    kind: str  # as the table names it
    name: str  # the term, or the setting of the test
    wording: str
    quantity: Quantity
    at: str = ""


def of_terms(own: Description, design: Design, *, groups_only: bool) -> Iterator[Contrast]:
    """For a level against its baseline, or for a rise of 1 in a term. Groups come first."""
    # Otherwise the ratio differs from one quantile to the next.
    uniform = not (design.sigma_names or own.law.form.threshold or own.law.form.limited)
    kind = ("time_ratio" if uniform else "scale_ratio") if own.law.positive else "difference"
    sides = _sides(design)
    for place in sorted(range(len(sides)), key=lambda place: not sides[place]):
        if groups_only and not sides[place]:
            break
        name, row = design.names[place], own.basis.coefficient(place + 1)
        change = own.location(row, 0.0)
        of = sides[place] or f"for a rise of 1 in {name}"
        what = kind.replace("_", " ") if own.law.positive else "difference in location"
        yield Contrast(
            kind, name, f"{what} {of}", Rescaled(change, LOG) if own.law.positive else change
        )
        if own.law.positive and not design.sigma_names and (ratio := _hazard_ratio(own, row)):
            yield Contrast("hazard_ratio", name, f"hazard ratio {of}", ratio)


def compares_groups(design: Design) -> bool:
    return any(_sides(design))


def acceleration(own: Description, use: Point, test: Point) -> Contrast | None:
    """The life in use over that on test; None if the terms do not tell them apart."""
    rows = own.basis.rows(np.array([use.row, test.row])[:, : own.width - 1])
    if not (row := rows[0] - rows[1]).any():
        return None
    factor = Rescaled(own.location(row, use.offset - test.offset), LOG)
    wording = f"acceleration factor of {test.label} over {use.label}"
    return Contrast("acceleration_factor", test.label, wording, factor, use.label)


def _sides(design: Design) -> list[str]:
    """Words for the groups that each column compares, unless an interaction holds it."""
    recipes = design.recipes[: len(design.names)]
    crossed = {node for each in recipes if len(each) > 1 for node, _ in each}
    return ["" if each[0][0] in crossed else _groups(design, k) for k, each in enumerate(recipes)]


def _groups(design: Design, place: int) -> str:
    """Words for the two groups that a column compares, if it does."""
    ((node, code),) = design.recipes[place]
    if code is None:
        column = design.columns[place]
        binary = node.kind == "column" and column[0] in (0, 1) and np.isin(column, (0, 1)).all()
        return f"of {node.value}=1 against {node.value}=0" if binary else ""
    labels = design.factors[node.value]
    baseline = 0 if node.reference is None else labels.find(node.reference) or 0
    return f"of {node.value}={labels.levels[code]} against {node.value}={labels.levels[baseline]}"


def _hazard_ratio(own: Description, row: Floats) -> Quantity | None:
    """Minus the coefficient over sigma, for the laws under which it is the same at every age."""
    law = own.law
    if not isinstance(law.core.error, SmallestExtreme) or law.form.limited or law.form.mixture:
        return None
    if isinstance(own, LocationScale):
        return Linear(own.form.join(-row, np.zeros(row.shape[:-1])), 0.0, LOG)
    change, log_sigma = own.location(row, 0.0), own.own_parameters().get("sigma")
    log_sigma = log_sigma or Linear(np.zeros(own.size), np.log(law.sigma))

    def ratio(theta: Floats) -> tuple[Floats, Floats]:
        (shift, slope), (log, log_slope) = change.evaluate(theta), log_sigma.evaluate(theta)
        value = -shift * np.exp(-log)
        return value, -slope * np.exp(-log)[:, None] - value[:, None] * log_slope

    return Smooth(ratio, LOG)
