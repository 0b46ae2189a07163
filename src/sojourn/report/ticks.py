"""Ticks at round numbers, written as the tables write them, however the axis is ruled or zoomed."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import (
    Formatter,
    Locator,
    LogFormatter,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)

from sojourn.report.text import number

FEWEST_TICKS = 3
MOST_DECADES = 7
CLOSEST_PERCENTS = 1 / 20  # of the axis

# The rounder first, for those that come later are left out where there is no room.
_PERCENTS = (
    *(10, 1, 50, 90, 99, *(10.0**-power for power in range(1, 9)), 99.9, 99.99, 99.999),
    *(5, 2, 20, 30, 70, 0.5, 0.2, 0.05, 0.02),
)


def tidy_ticks(axis: Axis) -> None:
    """Only where they are still Matplotlib's own."""
    formatter = axis.get_major_formatter()
    if axis.get_scale() == "log" and isinstance(formatter, LogFormatter):
        axis.set_major_locator(_OnLogScale())
        axis.set_major_formatter(_Figures())
        axis.set_minor_formatter(NullFormatter())
    elif type(formatter) is ScalarFormatter:
        grouped = _Grouped(useOffset=False, useMathText=False)
        grouped.set_powerlimits((-6, 13))
        axis.set_major_formatter(grouped)


def rule_in_percent(axis: Axis) -> None:
    """For an axis of probability paper."""
    axis.set_major_locator(_OnPaper())
    axis.set_major_formatter(_Figures())
    axis.set_minor_locator(NullLocator())


def round_values(low: float, high: float) -> list[float]:
    """Evenly spaced, and all within the range."""
    locator = MaxNLocator(7, steps=[1, 2, 5, 10], min_n_ticks=FEWEST_TICKS)
    return [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]


class _Figures(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 12)


class _Grouped(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        return re.sub(r"(?<![.\d])\d{4,}", lambda whole: f"{int(whole[0]):,}", text)


class _Following(Locator):
    axis: Any

    def __call__(self) -> Sequence[float]:
        return self.tick_values(*sorted(self.axis.get_view_interval()))


class _OnLogScale(_Following):
    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        first, last = math.floor(math.log10(vmin)), min(math.ceil(math.log10(vmax)), 307)
        powers = range(first, last + 1, 1 + (last - first - 1) // MOST_DECADES or 1)
        for digits in ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
            ticks = [digit * 10.0**power for power in powers for digit in digits]
            if len(ticks := [tick for tick in ticks if vmin <= tick <= vmax]) >= FEWEST_TICKS:
                return ticks
        return round_values(vmin, vmax)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        low, high = sorted((v0, v1))
        if not (np.isfinite([low, high]).all() and high > 0):
            return 1.0, 10.0
        low = low if low > 0 else min(self.axis.get_minpos(), high)
        return (low, high) if low < high else (low / 2, high * 2)


class _OnPaper(_Following):
    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        inside = [each for each in _PERCENTS if vmin * (1 - 1e-9) <= each <= vmax * (1 + 1e-9)]
        low, high, *heights = self.axis.get_transform().transform(np.array([vmin, vmax, *inside]))
        kept: dict[float, float] = {}
        for percent, height in zip(inside, heights, strict=True):
            if all(
                abs(height - other) > CLOSEST_PERCENTS * (high - low) for other in kept.values()
            ):
                kept[percent] = height
        return sorted(kept) if len(kept) >= FEWEST_TICKS else round_values(vmin, vmax)
