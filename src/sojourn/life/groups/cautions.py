"""Which groups of a batch would, if fitted alone, be warned about their predictions."""

from collections.abc import Iterator, Sequence

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.life.groups.model import Batch
from sojourn.life.model.description import Where
from sojourn.life.quantities.location_scale import Location
from sojourn.life.result.outcome import FAR_BEYOND, Question
from sojourn.life.result.single import SingleMode
from sojourn.report.document import Doubt
from sojourn.report.text import number


def cautions_in(
    batch: Batch, outcome: SingleMode, questions: Sequence[Question]
) -> Iterator[tuple[str, Mask]]:
    design, failed = outcome.designs[0], batch.model.upper < np.inf
    for question in questions:
        point = design.at(question.at)
        for name, values in design.numbers.items():
            seen, value = values[batch.rows], point.values[name]
            below, above = (failed & (seen <= value)).any(1), (failed & (seen >= value)).any(1)
            note = (
                f"{name}={number(value, 12)} is outside the range in which units failed, so "
                "predictions there rest on the formula, and their limits take it as true."
            )
            yield Doubt(note), ~(below & above)
        age: Floats | float = question.value
        if question.quantity != "survival":
            quantity = outcome.predict(question)[0].quantity
            with np.errstate(all="ignore"):
                age = quantity.scale.report(quantity.evaluate(batch.maximum.theta)[0])
        oldest = _oldest(batch, Where(*point[:2]))
        note = (
            f"The {question.wording(point.label)} lies far beyond the oldest unit. It rests on "
            f"the tail of the {outcome.law.name} law, which the data cannot check."
        )
        yield Doubt(note), (oldest > 0) & (age > FAR_BEYOND * oldest)


def _oldest(batch: Batch, where: Where) -> Floats:
    """A unit under a harsher stress counts as old as it would have been at this one."""
    model, theta = batch.model, batch.maximum.theta
    own, design = model.description, model.blocks[0].design
    last = np.where(model.upper < np.inf, model.upper, model.lower)
    gamma, tau = own.form.split(theta)
    errors = tau[:, None] * own.standard(last) + (gamma[:, None] @ design[:, :-1])[:, 0]
    moved = Location(own.form, own.coded(where.row), own.centre + where.offset, errors.max(axis=1))
    return own.law.time(np.maximum(last.max(axis=1), moved.evaluate(theta)[0]))
