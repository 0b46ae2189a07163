"""The places of survivors and curves in the picture that follows the slider.

Matplotlib would take longer to draw it than a hand takes to move.
"""

import math

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.plant.data.library import LifeCurve

USUAL_LIFE = 40.0  # where an account has neither a curve nor data
POINTS = 240
MOST_TICKS = 10


class SurvivorPlot:
    """Its axes stay still while the curve moves."""

    width, height = 760, 400
    left, right, top, bottom = 52, 744, 12, 356

    def __init__(self, life_table: pd.DataFrame | None, curve: LifeCurve | None) -> None:
        self._table = life_table
        self.usual_life = curve.life if curve else USUAL_LIFE
        self.longest_life = math.ceil(2 * self.usual_life)
        self._oldest, self._highest = 2 * self.usual_life, 1.0
        if life_table is not None:
            self._oldest = max(self._oldest, life_table["age_end"].max())
            self._highest = max(self._highest, life_table["surviving_end"].max())

    def x(self, age: Floats | float) -> Floats:
        return np.round(self.left + (self.right - self.left) * age / self._oldest, 1)

    def y(self, share: Floats | float) -> Floats:
        return np.round(self.bottom - (self.bottom - self.top) * share / self._highest, 1)

    @property
    def age_ticks(self) -> list[float]:
        power = 10 ** math.floor(math.log10(self._oldest / MOST_TICKS))
        step = next(n * power for n in (1, 2, 5, 10) if n * power * MOST_TICKS >= self._oldest)
        return [step * place for place in range(int(self._oldest / step) + 1)]

    def dots(self, matched: bool) -> list[tuple[float, float]]:
        if self._table is None:
            return []
        rows = self._table["matched"].to_numpy(bool) == matched
        ages, shares = (self._table[name].to_numpy()[rows] for name in ("age_end", "surviving_end"))
        return list(zip(self.x(ages), self.y(shares), strict=True))

    def line(self, curve: LifeCurve) -> str:
        ages = np.linspace(0, self._oldest, POINTS)
        places = zip(self.x(ages), self.y(curve.curve.surviving(ages / curve.life)), strict=True)
        return " ".join(f"{x},{y}" for x, y in places)
