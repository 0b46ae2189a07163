"""Why a life regression has no finite estimate, in the user's terms."""

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import NotEstimableError
from sojourn.inference.model import Maximum
from sojourn.life.model.description import Frame
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes

TAU_RAN_UP = 200.0  # sigma is then a trifle beside the spread of the times
TAU_RAN_DOWN = 1e-3
FIX_SIGMA = "More data are needed, or a law with sigma fixed: --dist exponential."


def require_failures(lifetimes: Lifetimes) -> None:
    if not lifetimes.total(lifetimes.failed):
        raise NotEstimableError(
            f"There are no failures among the {lifetimes.total():,} units, so the Intercept has no "
            "finite estimate: the longer the life, the better it fits. If there are some, check "
            "--event and --failed-value."
        )
    if not lifetimes.total(lifetimes.lower > -np.inf):
        raise NotEstimableError(
            "Every unit had failed before it was first seen, so the Intercept has no finite "
            "estimate: the shorter the life, the better it fits."
        )


def explain_divergence(
    lifetimes: Lifetimes, design: Design, frame: Frame, found: Maximum
) -> NotEstimableError:
    """The cause, read from the data and from where the search was heading."""
    tau = float(frame.split(found.theta[0])[1])
    if cause := _barren_level(lifetimes, design):
        return NotEstimableError(cause)
    if tau > TAU_RAN_UP:
        return NotEstimableError(_sigma_to_zero(lifetimes, design))
    if tau < TAU_RAN_DOWN:
        return NotEstimableError(
            "sigma has no finite estimate: it runs to infinity, because failures do not become "
            f"more common with age in these data. {FIX_SIGMA}"
        )
    direction = np.linalg.eigh(found.information[0])[1][:, 0]
    if frame.law.has_sigma and abs(direction[-1]) > 1e-3:
        return NotEstimableError(
            "sigma has no estimate: many values fit equally well, or ever smaller ones fit better, "
            f"because the inspections do not show how widely the failures are spread. {FIX_SIGMA}"
        )
    terms = _moving_terms(design, frame, direction)
    if not terms:
        return NotEstimableError(
            "The Intercept has no finite estimate: the likelihood keeps rising as it runs away. "
            "Try another --dist."
        )
    return NotEstimableError(
        f"The effect of {', '.join(terms)} has no finite estimate: the failures lie at too few of "
        "its values, with only censored units to one side, so a larger effect always fits better. "
        "Simplify the formula, or add failures at another value."
    )


def _barren_level(lifetimes: Lifetimes, design: Design) -> str | None:
    """A level of a factor in which no unit failed, or none was seen alive."""
    weight = np.ones(len(lifetimes.lower)) if lifetimes.count is None else lifetimes.count
    kinds: dict[str, Mask] = {
        "has no failures": lifetimes.failed,
        "has only left-censored units": lifetimes.lower > -np.inf,
    }
    for column, labels in design.factors.items():
        for problem, rows in kinds.items():
            totals = np.bincount(labels.codes, weight * rows, len(labels.levels))
            for code in np.flatnonzero(totals == 0):
                return (
                    f"Level '{labels.levels[code]}' of column '{column}' {problem}, so its effect "
                    "has no finite estimate. Merge it with another level, or leave out its rows."
                )
    return None


def _sigma_to_zero(lifetimes: Lifetimes, design: Design) -> str:
    failed = lifetimes.with_failures
    lower, upper = lifetimes.lower[failed], lifetimes.upper[failed]
    if design.names:
        cause = (
            f"the formula '{design.formula.text}' can pass through every failure exactly, with no "
            "unit surviving beyond it"
        )
    elif lifetimes.total(failed) == 1:
        cause = "there is one failure, and no suspension comes after it"
    elif lower.min() == upper.max():
        cause = f"all failure times are equal ({upper[0]:g}), and no suspension comes after them"
    elif lifetimes.entry is not None and lower.max() > upper.min():
        cause = "the earlier failures came at once on entry, which shows nothing of their spread"
    else:
        cause = "one age lies in every failure's interval, and no suspension comes after it"
    return f"sigma has no finite estimate: it runs to 0, because {cause}. {FIX_SIGMA}"


def _moving_terms(design: Design, frame: Frame, direction: Floats) -> list[str]:
    """The terms whose part of the location changes along a direction in theta."""
    changes = direction[1 : frame.width] @ frame.basis.rotation
    sizes = np.abs(changes) * [np.ptp(column) for column in frame.columns]
    return [name for name, size in zip(design.names, sizes, strict=True) if size > 1e-2]
