"""An axis of stress, ruled so that the formula's line is straight."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.reading.design import Design
from sojourn.reading.formula import ZERO_CELSIUS, Node
from sojourn.report.charts import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ABSOLUTE_ZERO = {"column": -ZERO_CELSIUS, "kelvin": 0.0, "fahrenheit": -459.67}
_LOGS = ("log", "log2", "log10")


def rule_stress(ax: Axes, name: str, designs: Iterable[Design]) -> None:
    """It stays linear unless every formula takes the variable in the same way."""
    nodes = (node for design in designs for term in design.formula.terms for node in term)
    rulings = {_ruling(node) for node in nodes if name in node.columns}
    ruling = rulings.pop() if len(rulings) == 1 else ""
    if ruling == "log":
        ax.set_xscale("log")
    elif ruling:
        zero = _ABSOLUTE_ZERO[ruling]
        ax.set_xscale("function", functions=(partial(_coldness, zero), partial(_degrees, zero)))
    scale = {"": "", "log": ", on a log scale"}.get(ruling, ", on an Arrhenius scale")
    ax.set_xlabel(plain(name + scale))


def _ruling(node: Node) -> str:
    """Either "log", or a key of `_ABSOLUTE_ZERO`, or nothing."""
    if node.kind in _LOGS and node.parts[0].kind == "column":
        return "log"
    if node.kind not in ("arrhenius", "eyring"):
        return ""
    degrees = node.parts[0]
    bare = all(part.kind == "column" for part in degrees.parts)
    return degrees.kind if bare and degrees.kind in _ABSOLUTE_ZERO else ""


def _coldness(zero: float, degrees: Any) -> Any:
    """Negative, so that hotter stays to the right."""
    return -1 / np.maximum(np.asarray(degrees, float) - zero, 1e-9)


def _degrees(zero: float, coldness: Any) -> Any:
    return zero - 1 / np.minimum(coldness, -1e-12)
