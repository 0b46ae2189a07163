"""The fast model's log-likelihood and its derivatives, in blocks that stay in the cache."""

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.model import Evaluation
from sojourn.laws.standard import ErrorLaw, Logged
from sojourn.life.model.description import Description
from sojourn.numerics.logs import LOG_HALF, log_complement

BLOCK_ROWS = 8192


class Block(NamedTuple):
    design: Floats  # (batch, coefficients + 1, rows): -x and then y, so that z = theta · design
    exact: Mask  # (batch, rows); rows that are not exact, left or interval are right-censored
    left: Mask | None
    width: Floats | None  # of an interval that starts at y, and 0 for other rows
    weight: Floats | None


def make_blocks(
    description: Description, lower: Floats, upper: Floats, rows: slice, count: Floats | None
) -> list[Block]:
    """The block of these rows, and one more if some of them entered late."""
    weight = None if count is None else count[:, rows]
    end, exact, left, width = ends_of(lower[:, rows], upper[:, rows], description.spread)
    blocks = [Block(_design(description, end, rows), exact, left, width, weight)]
    if description.entry is not None:
        # Dividing by survival to entry is a right-censored row with a negative weight.
        late = np.flatnonzero(description.entry[rows] > -np.inf) + rows.start
        weight = np.ones(len(late)) if count is None else count[:, late]
        design = _design(description, description.entry[None, late], late)
        blocks.append(Block(design, np.zeros((1, len(late)), dtype=bool), None, None, -weight))
    return blocks


def ends_of(
    lower: Floats, upper: Floats, spread: Floats | float
) -> tuple[Floats, Mask, Mask | None, Floats | None]:
    """Each row's first finite end, and then a block's `exact`, `left` and `width`."""
    exact = lower == upper
    if not ((upper < np.inf) != exact).any():
        return lower, exact, None, None
    left = lower == -np.inf
    end = np.where(left, upper, lower)
    return end, exact, left, np.where(upper < np.inf, upper - end, 0.0) / spread


def _design(description: Description, clock: Floats, rows: slice | Ints) -> Floats:
    design = np.empty((len(clock), description.width + 1, clock.shape[1]))
    x = design[0, :-1]
    description.basis.fill(x, description.columns, rows)
    np.negative(x, out=x)
    design[1:, :-1] = x
    design[:, -1] = description.standard(clock, rows)
    return design


def row_terms(
    error: ErrorLaw, block: Block, z: Floats, tau: Floats
) -> tuple[Logged, Floats | None]:
    """Each row's weighted term in z; and for intervals, its derivatives in tau, both, tau twice."""
    terms = error.observed(z, block.exact)
    widening = None
    if block.left is not None and block.width is not None:
        _overwrite(terms, left := np.broadcast_to(block.left, z.shape), error.below(z[left]))
        width = np.broadcast_to(block.width, z.shape)
        inside = width > 0
        along, across = interval_terms(error, z[inside], (tau * width)[inside])
        _overwrite(terms, inside, along)
        widening = np.zeros((3, *z.shape))
        widening[:, inside] = across
        widening *= width if block.weight is None else width * block.weight
        widening[2] *= width
    if block.weight is not None:
        terms = Logged(*(each * block.weight for each in terms))
    return terms, widening


def evaluate_block(error: ErrorLaw, block: Block, theta: Floats) -> Evaluation:
    """At (gamma, tau), without the factor tau that each exact failure's density has."""
    design = block.design
    z = (theta[:, None, :] @ design)[:, 0]
    (value, slope, bend), widening = row_terms(error, block, z, theta[:, -1:])
    score = (design @ slope[:, :, None])[:, :, 0]
    hessian = (design * bend[:, None, :]) @ design.transpose(0, 2, 1)
    if widening is not None:
        mixed = (design @ widening[1][:, :, None])[:, :, 0]
        score[:, -1] += widening[0].sum(axis=1)
        hessian[:, -1] += mixed
        hessian[:, :, -1] += mixed
        hessian[:, -1, -1] += widening[2].sum(axis=1)
    return Evaluation(value.sum(axis=1), score, -hessian)


def interval_terms(
    error: ErrorLaw, z: Floats, gap: Floats
) -> tuple[Logged, tuple[Floats, Floats, Floats]]:
    """log P(z < error <= z + gap) with its derivatives in z; then those in gap, both, gap twice."""
    above = error.above(z).value
    use_above = above < LOG_HALF
    larger = np.where(use_above, above, error.below(z + gap).value)
    smaller = np.where(use_above, error.above(z + gap).value, error.below(z).value)
    value = larger + log_complement(smaller - larger)
    low, low_slope = _share(error.density(z), value)
    high, high_slope = _share(error.density(z + gap), value)
    slope = high - low
    along = Logged(value, slope, high_slope - low_slope - slope**2)
    return along, (high, high_slope - high * slope, high_slope - high**2)


def _share(density: Logged, log_probability: Floats) -> tuple[Floats, Floats]:
    """The density at one end, and its slope, each over the interval's probability."""
    share = np.exp(density.value - log_probability)
    return share, np.where(share > 0, share * density.slope, 0.0)


def _overwrite(terms: Logged, rows: Mask, new: Logged) -> None:
    for target, source in zip(terms, new, strict=True):
        target[rows] = source
