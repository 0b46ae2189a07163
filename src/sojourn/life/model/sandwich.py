"""The covariance of a weighted fit, whose weights are not counts of units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.product import spans_of
from sojourn.life.model.batch import LifeModel


@dataclass(frozen=True)
class Sandwiched(Fitted):
    """The `parts` share their rows, and have the parameters in turn."""

    parts: Sequence[LifeModel]
    has_likelihood = False

    @cached_property
    def covariance(self) -> Floats:
        spans = spans_of(part.description.size for part in self.parts)
        pairs = zip(self.parts, spans, strict=True)
        scores = np.hstack([part.row_scores(self.theta[span]) for part, span in pairs])
        own = self.parts[0].description
        assert own.count is not None and own.weight is not None
        influence = scores @ self._spectrum.inverse
        return influence.T * (own.count * own.weight) @ influence
