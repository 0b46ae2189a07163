"""A test without failures. With the law's shape known, it still bounds the life from below."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import SIDES, Estimate, Request
from sojourn.inference.limit import Limit
from sojourn.inference.model import Maximum, Status
from sojourn.inference.profile import End
from sojourn.laws.record import Law
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression, build_model
from sojourn.life.plots.series import typical_point
from sojourn.life.result.outcome import Question
from sojourn.life.result.single import SingleMode
from sojourn.likelihood.targets import Found, Target
from sojourn.numerics.roots import find_roots
from sojourn.reading.design import Design
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import colour, plain
from sojourn.report.document import Doubt, Draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope


def has_bound(lifetimes: Lifetimes, design: Design, law: Law) -> bool:
    """Whether nothing failed, and the Intercept is all that is not known."""
    unknown = design.names or set(law.names) - set(law.known)
    if unknown or any(law.form) or lifetimes.weight is not None or lifetimes.with_failures.any():
        return False
    began = (0.0 if law.positive else -np.inf) if lifetimes.entry is None else lifetimes.entry
    watched = (lifetimes.lower > began) & ((lifetimes.lower > 0) | (not law.positive))
    return lifetimes.total(watched) > 0


class Unfailed(SingleMode):
    """The limit is the life at which so clean a test would have only the chance of a miss."""

    unsimulated = "With no failures the bound is exact, and there is no fit to simulate from."
    has_estimates = False

    @classmethod
    def of(cls, lifetimes: Lifetimes, design: Design, law: Law) -> Unfailed:
        model = build_model(lifetimes, design, law)[0]
        nothing = np.zeros((1, 1))
        top = Maximum(nothing, np.zeros(1), nothing, nothing[None], np.full(1, Status.BOUNDARY))
        return cls(Regression(lifetimes, design, model, Fitted(model, top), 0.0))

    def estimate(self, targets: Sequence[Target], request: Request) -> Found:
        theta = self._shortest(request.tail) + np.array([[0.0], [0.1]])
        found = []
        for target in targets:
            with np.errstate(all="ignore"):
                bound, longer = target.quantity.evaluate(theta)[0].tolist()
            side = 1 if longer >= bound else -1
            limits = {side: Limit(bound), -side: Limit(side * math.inf, End.UNBOUNDED)}
            lower, upper = (limits[k] if k in SIDES[request.side] else None for k in (1, -1))
            value = side * math.inf
            found.append((target, Estimate(target.quantity, value, np.nan, "exact", lower, upper)))
        return found

    def cautions(self, questions: Sequence[Question]) -> list[str]:
        return [
            Doubt(
                "Nothing failed, so the life has a lower bound and no estimate. The bound takes "
                f"the {self.law.name} law and its shape as true, which these data cannot check."
            )
        ]

    def plots(
        self, questions: Sequence[Question], request: Request, envelopes: Mapping[str, Envelope]
    ) -> dict[str, Draw]:
        return {"survival": partial(self._draw, questions[0].at if questions else None, request)}

    @np.errstate(all="ignore")
    def _shortest(self, tail: float) -> Floats:
        def excess(theta: Floats, rows: Ints) -> tuple[Floats, Floats]:
            loglik, score, _ = self.regression.model.evaluate(theta[:, None])
            return np.log(math.log(tail) / loglik), -score[:, 0] / loglik

        own = self.description
        oldest = own.standard(self.regression.model.lower[0]).max(keepdims=True)
        found = find_roots(excess, oldest, 1e-9, stride=4.0)
        if not np.isfinite(found).all():
            raise NotEstimableError("The search did not find the bound. Check the value of --fix.")
        return found

    def _draw(self, at: object, request: Request, ax: Axes) -> None:
        point = typical_point(self.designs[0]) if at is None else self._point(at)
        lives = self.description.lives_at(self._shortest(request.tail)[None], Where(*point[:2]))
        surviving = np.linspace(0.9999, 0.3, 200)
        times = self.law.time(lives.with_above(np.log(surviving)))
        ax.plot(
            times, surviving, color=colour(0), label=f"{100 * (1 - request.tail):g}% lower bound"
        )
        ax.set(xlabel=plain(self.unit.axis("Time")), ylabel="Chance of surviving")
        ax.set_title(plain(f"Survival at {point.label}" if point.label else "Survival"))
        ax.legend()
