"""Life models side by side, as the compiled likelihood takes them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.compiled.kernels import Kernel, plain
from sojourn.inference.model import Evaluation, Likelihood
from sojourn.inference.product import spans_of
from sojourn.laws.standard import Parallel
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.description import Description
from sojourn.life.numerics.compiled import terms
from sojourn.life.numerics.compiled.batch import ERROR_CODES
from sojourn.life.numerics.twins import layout
from sojourn.life.numerics.twins.kernels import evaluate_apart, evaluate_coupled
from sojourn.life.numerics.twins.layout import Laws, Rows, Scratch, Sets
from sojourn.numerics.quadrature import ORDER

_CORES = {"gompertz": layout.GOMPERTZ, "gamma": layout.GAMMA, "gengamma": layout.GENGAMMA}
_NO_STEPS: tuple[Floats, Floats, Floats] = np.empty((0, 0)), np.empty((0, 0, 0)), np.empty((0, 0))
_NO_CAUSES: Ints = np.empty((0, 0), np.int64)


def twin_likelihood(
    parts: Sequence[LifeModel],
    lower: Floats,
    upper: Floats,
    cause: Ints = _NO_CAUSES,
    *,
    coupled: bool = False,
) -> Likelihood | None:
    """Of one model, or of a model for each mode. None for a law with no compiled twin."""
    descriptions = [part.description for part in parts]
    laws = _laws(descriptions)
    if laws is None:
        return None
    rows, count = _rows(descriptions), parts[0].count
    count = np.ones((1, lower.shape[1])) if count is None else count
    sets = Sets(plain(lower), plain(upper), np.array(cause, np.int64, order="C"), plain(count))
    # Each model's densities are for the clock in units of its spread.
    units = sum(part.exact_failures * np.log(part.description.spread) for part in parts)
    spans = spans_of(own.size for own in descriptions)
    evaluate = _bound(evaluate_coupled if coupled else evaluate_apart, laws, rows, sets)

    def likelihood(theta: Floats, which: Ints) -> Evaluation:
        found = evaluate(theta, which)
        found.loglik[:] += np.asarray(units)[which]
        for part, span in zip(parts, spans, strict=True):
            own = Evaluation(found.loglik, found.score[:, span], found.information[:, span, span])
            part.add_penalty(own, theta[:, span], which)
        return found

    return likelihood


def twin_survival(
    descriptions: Sequence[Description], settings: Sequence[Floats], origin: Floats, time: float
) -> Callable[[Floats], Evaluation] | None:
    """The log chance of outliving every mode at one setting: the likelihood of one survivor."""
    laws = _laws(descriptions)
    if laws is None:
        return None
    never = np.full(1, np.inf)
    x = _side_by_side(descriptions, [each[None] for each in settings])
    rows = Rows(x, origin[None], -never, never, np.zeros(1, bool), *_NO_STEPS)
    sets = Sets(np.full((1, 1), time), never[None], _NO_CAUSES, np.ones((1, 1)))
    evaluate = _bound(evaluate_apart, laws, rows, sets)
    return lambda theta: evaluate(theta, np.zeros(len(theta), np.int64))


def _bound(kernel: Kernel, laws: Laws, rows: Rows, sets: Sets) -> Likelihood:
    """For one thread, since it keeps its scratch arrays."""
    scratch, size = _scratch(laws, rows), len(laws.place)

    def evaluate(theta: Floats, which: Ints) -> Evaluation:
        batch = len(which)
        found = np.empty(batch), np.empty((batch, size)), np.empty((batch, size, size))
        kernel(laws, rows, sets, scratch, plain(theta), which, found)
        return Evaluation(*found)

    return evaluate


def _laws(descriptions: Sequence[Description]) -> Laws | None:
    form = np.zeros((len(descriptions), layout.END + 1), np.int64)
    scale, place, reach, offset = [], list[int](), list[float](), list[float]()
    for own, fields in zip(descriptions, form, strict=True):
        law, core, first, local = own.law, own.law.core, len(offset), own.coordinates()
        error, components = core.error, 1
        if isinstance(error, Parallel):
            components, error = error.count, error.part
        if core.twin is None and type(error) not in ERROR_CODES:
            return None
        located = layout.CONCAVE if local.concave else layout.SCALED
        fields[layout.CORE] = located if core.twin is None else _CORES[core.twin]
        fields[layout.ERROR] = ERROR_CODES.get(type(error), 0)
        fields[layout.COMPONENTS], fields[layout.MIXTURE] = components, law.form.mixture
        fields[layout.THRESHOLD], fields[layout.LIMITED] = law.form.threshold, law.form.limited
        fields[layout.FIRST], fields[layout.INNER] = first, 1 + len(core.parameters)
        fields[layout.END] = first + len(local.offsets)
        scale.append(own.spread if local.concave else np.log(core.sigma))
        place += [first + k for k, size in enumerate(local.sizes) for _ in range(size)]
        reach += local.reach.tolist()
        offset += local.offsets
    return Laws(form, np.array(scale), np.array(place, np.int64), np.array(reach), np.array(offset))


def _side_by_side(descriptions: Sequence[Description], designs: Sequence[Floats]) -> Floats:
    """(rows, parameters). The fast model's tau has no column of its own, and gets one of ones."""
    columns = []
    for own, x in zip(descriptions, designs, strict=True):
        columns += [x, np.ones((len(x), own.size - x.shape[1]))]
    return plain(np.concatenate(columns, axis=1))


def _rows(descriptions: Sequence[Description]) -> Rows:
    first, x = descriptions[0], _side_by_side(descriptions, [own.x.T for own in descriptions])
    origin = np.empty((first.rows, len(descriptions)))
    for mode, own in enumerate(descriptions):
        origin[:, mode] = own.origin()
    repeats = np.zeros(first.rows, bool)
    repeats[1:] = (x[1:] == x[:-1]).all(axis=1) & (origin[1:] == origin[:-1]).all(axis=1)
    steps = _NO_STEPS
    if first.steps is not None:
        start, raw, offset, plan = first.steps
        repeats[1:] &= plan[1:] == plan[:-1]
        start = np.column_stack([start, np.full(first.rows, np.inf)])
        steps = start, first.spread * first.basis.rows(raw), first.centre + offset
    entry, truncation = map(plain, first.window)
    return Rows(x, origin, entry, truncation, repeats, *map(plain, steps))


def _scratch(laws: Laws, rows: Rows) -> Scratch:
    modes, size, local = len(laws.form), len(laws.place), len(laws.offset)
    width = rows.step_x.shape[2]
    return Scratch(
        local=np.zeros(local),
        terms=np.zeros((2, local + 1, local)),
        x=np.zeros((2, size)),
        curve=np.zeros((2, width + 1, width)),
        populations=np.zeros((2, 4, 3)),
        apart=np.zeros(max(size, local)),
        memory=np.full((2 * modes, 4), np.nan),
        errors=np.zeros(terms.WORK_SIZE),
        waiting=np.zeros((layout.MOST_WAITING, 4)),
        nodes=np.zeros((max(ORDER, modes), local + 2, local)),
        sums=np.zeros((local + 2, local)),
        total=np.zeros((size + 1, size)),
    )
