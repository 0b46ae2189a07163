"""Independent models side by side, each with its own span of the parameters."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.model import Evaluation, Maximum, Model
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity


def spans_of(sizes: Iterable[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *accumulate(sizes)])]


class OfPart(Quantity):
    """A quantity of the one part whose parameters are `span`."""

    def __init__(self, span: slice, own: Quantity) -> None:
        self.span, self.own, self.scale, self.flat = span, own, own.scale, own.flat

    def evaluate(self, theta: Floats) -> tuple[Floats, Floats]:
        gradient = np.zeros(theta.shape)
        value, gradient[:, self.span] = self.own.evaluate(theta[:, self.span])
        return value, gradient

    def hold(self, theta: Floats, value: Floats) -> Floats:
        held = theta.copy()
        held[:, self.span] = self.own.hold(theta[:, self.span], value)
        return held


class ProductModel(Model):
    """The likelihood is the product of the parts'. A subclass draws their data together."""

    parts: Sequence[Model]
    spans: Sequence[slice]

    def evaluate(self, theta: Floats) -> Evaluation:
        pairs = zip(self.parts, self.spans, strict=True)
        return self._side_by_side([part.evaluate(theta[:, span]) for part, span in pairs])

    def on_edge(self, theta: Floats) -> Mask | None:
        return self.any_on_edge(theta, range(len(self.parts)))

    def any_on_edge(self, theta: Floats, places: Iterable[int]) -> Mask | None:
        edges = (self.parts[k].on_edge(theta[:, self.spans[k]]) for k in places)
        known = [edge for edge in edges if edge is not None]
        return np.logical_or.reduce(known) if known else None

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        """Part by part, unless what is held ties them together."""
        if held is not None and not isinstance(held, OfPart):
            return None
        found = []
        for part, span in zip(self.parts, self.spans, strict=True):
            if held is not None and held.span == span:
                found.append(maximize(part, start[:, span], held.own, held.evaluate(start)[0]))
            else:
                found.append(maximize(part, start[:, span]))
        return self.joined(found)

    def joined(self, found: Sequence[Maximum]) -> Maximum:
        """The maximum of the whole, from that of each part."""
        whole = self._side_by_side([Evaluation(f.loglik, f.score, f.information) for f in found])
        status = np.max([each.status for each in found], axis=0)
        return Maximum(np.hstack([each.theta for each in found]), *whole, status)

    def _side_by_side(self, parts: Sequence[Evaluation]) -> Evaluation:
        score = np.hstack([part.score for part in parts])
        information = np.zeros((*score.shape, score.shape[1]))
        for part, span in zip(parts, self.spans, strict=True):
            information[:, span, span] = part.information
        return Evaluation(np.sum([part.loglik for part in parts], axis=0), score, information)
