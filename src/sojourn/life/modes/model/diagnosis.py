"""Sidik's procedure: do a mode's own failures support its formula, and where?

Least squares on all the failures shows the terms that are needed. The same on one mode's
failures shows which of them that mode can bear; the rest lean on suspensions and on the law.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints, Mask
from sojourn.life.modes.data import ModeData
from sojourn.life.modes.model.joint import UNKNOWN
from sojourn.numerics.basis import independent_columns
from sojourn.reading.design import Design, Point
from sojourn.report.text import number

MOST_VALUES = 12  # a stress with more is tabled in bands
BANDS = 5
WEAK = 10.0  # an inflation of variance
COLLINEAR = 1e-7


@dataclass(frozen=True)
class Support:
    """What one mode's failures say by themselves."""

    data: ModeData
    mode: int

    @property
    def design(self) -> Design:
        return self.data.designs[self.mode]

    @cached_property
    def _weight(self) -> Floats:
        return self.data.lifetimes.weights

    @cached_property
    def failed(self) -> Mask:
        return (self.data.cause == self.mode) & (self._weight > 0)

    @property
    def failures(self) -> int:
        return self.data.lifetimes.total(self.failed)

    @cached_property
    def levels(self) -> Floats:
        """The distinct settings of the mode's variables at which it struck."""
        columns = [values[self.failed] for values in self.design.variables.values()]
        return np.unique(np.column_stack(columns), axis=0) if columns else np.empty((1, 0))

    @cached_property
    def terms(self) -> list[dict[str, Any]]:
        """A row for each coefficient. Each term is judged beside those before it."""
        everyone = self._least_squares(self._weight > 0)[1]
        pooled = self._least_squares(self.data.lifetimes.failed & (self._weight > 0))[0]
        own, spread = self._least_squares(self.failed)
        return [
            {
                "name": name,
                "estimable": bool(spread[j] > 0),
                "inflation": float(everyone[j] / spread[j]) if spread[j] > 0 else np.inf,
                "all_failures": float(pooled[j]),
                "own_failures": float(own[j]),
            }
            for j, name in enumerate(("Intercept", *self.design.names))
        ]

    @property
    def inestimable(self) -> list[str]:
        return [term["name"] for term in self.terms if not term["estimable"]]

    @property
    def ill_conditioned(self) -> list[str]:
        return [term["name"] for term in self.terms if WEAK < term["inflation"] < np.inf]

    @property
    def exact_fit(self) -> bool:
        """Whether the formula can pass through every failure, which leaves nothing for sigma."""
        return self.failures <= len(self.terms) - len(self.inestimable)

    def extrapolation(self, point: Point) -> str:
        """How a setting lies outside the mode's failures; empty if it does not."""
        for name, values in self.design.numbers.items():
            seen, value = values[self.failed], point.values[name]
            if not seen.min() <= value <= seen.max():
                ends = " to ".join(dict.fromkeys(number(x, 12) for x in (seen.min(), seen.max())))
                return f"{name}={number(value, 12)} is outside its failures ({name} {ends})"
        if self.levels.shape[1] and not self._surrounds(point.values):
            return f"its failures do not surround {point.label}"
        return ""

    def _surrounds(self, values: Mapping[str, Any]) -> bool:
        """Whether the setting is in the convex hull of the failures at the same factor levels."""
        names = self.design.formula.columns
        gaps = self.levels - [values[name] for name in names]
        factor = np.array([name in self.design.factors for name in names])
        gaps = gaps[(gaps[:, factor] == 0).all(axis=1)][:, ~factor]
        if not len(gaps) or gaps.shape[1] < 2:
            return bool(len(gaps) and (gaps.min(axis=0) * gaps.max(axis=0) <= 0).all())
        from scipy.optimize import nnls

        gaps = gaps / (np.abs(gaps).max(axis=0) + 1e-300)
        system = np.vstack([np.ones(len(gaps)), gaps.T])
        return bool(nnls(system, np.eye(len(system))[0])[1] < 1e-8)

    def _least_squares(self, rows: Mask) -> tuple[Floats, Floats]:
        """Coefficients of these rows' times (NaN if dropped), and each term's own variance."""
        lifetimes, design = self.data.lifetimes, self.design
        lower, upper = lifetimes.lower[rows], lifetimes.upper[rows]
        time = np.where(lower > -np.inf, lower, upper) / 2 + upper / 2
        time = np.where(upper < np.inf, time, 1.0)
        y = np.log(time) if self.data.positive else time
        y = y if design.offset is None else y - design.offset[rows]
        root = np.sqrt(self._weight[rows] / self._weight[rows].sum())
        x = design.matrix(len(rows))[:, : len(design.names)]
        centre, span = x.mean(axis=0), np.ptp(x, axis=0) + 1e-300
        x = np.column_stack([root, (x[rows] - centre) / span * root[:, None]])
        kept, variance = independent_columns(x, COLLINEAR)
        coefficients = np.zeros(len(variance))
        coefficients[kept] = np.linalg.lstsq(x[:, kept], y * root)[0]
        coefficients[1:] /= span
        coefficients[0] -= coefficients[1:] @ centre
        return np.where(kept, coefficients, np.nan), variance


def failures_by_level(data: ModeData) -> pd.DataFrame:
    """A row for each stress level and mode."""
    lifetimes = data.lifetimes
    weight = lifetimes.weights
    level, labels = _levels(data.stresses, len(weight))
    causes = dict(enumerate(data.names))
    if (data.cause == UNKNOWN).any():
        causes[UNKNOWN] = data.unknown
    counts = [np.bincount(level, weight * (data.cause == cause)) for cause in causes]
    return pd.DataFrame(
        {
            "at": np.repeat(labels, len(causes)),
            "units": np.repeat(np.bincount(level, weight), len(causes)).astype(int),
            "mode": [*causes.values()] * len(labels),
            "failures": np.transpose(counts).ravel().astype(int),
        }
    )


def _levels(stresses: Design, rows: int) -> tuple[Ints, list[str]]:
    """A code for each row's stress level, and the levels' labels."""
    codes, labels = [np.zeros(rows, int)], [[""]]
    for name, values in stresses.variables.items():
        distinct, code = np.unique(values, return_inverse=True)
        if name in stresses.factors:
            texts = [stresses.factors[name].levels[int(each)] for each in distinct]
        elif len(distinct) <= MOST_VALUES:
            texts = [f"{each:.12g}" for each in distinct]
        else:
            texts = [f"{b[0]:.6g}..{b[-1]:.6g}" for b in np.array_split(distinct, BANDS)]
            sizes = [len(band) for band in np.array_split(distinct, BANDS)]
            code = np.repeat(np.arange(BANDS), sizes)[code]
        codes.append(code)
        labels.append([f"{name}={text}" for text in texts])
    cells, level = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    parts = ([texts[code] for texts, code in zip(labels, cell, strict=True)] for cell in cells)
    return level.ravel(), [",".join(each[1:]) for each in parts]
