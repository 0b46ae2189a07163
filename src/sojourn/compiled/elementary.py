"""exp, log and erfcx in plain arithmetic, which the compiler can vectorise and libm's it cannot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from sojourn.compiled.kernels import elementary

LOG_2 = math.log(2)
_LOG_2_HIGH = math.floor(LOG_2 * 2**32) / 2**32  # a whole multiple of it is exact
_LOG_2_LOW = LOG_2 - _LOG_2_HIGH
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_ROOT_HALF_BITS = int(np.array(math.sqrt(0.5)).view(np.int64))
_ERFCX_MIDDLE = 4.0


def _erfcx_coefficients() -> tuple[float, ...]:
    """A polynomial for (1 + 2x) erfcx(x) in t = (x - 4) / (x + 4), which maps x >= 0 to [-1, 1)."""

    def scaled(t: float) -> float:
        x = _ERFCX_MIDDLE * (1 + t) / (1 - t)
        if x < 2:
            return (1 + 2 * x) * math.exp(x * x) * math.erfc(x)
        fraction = x
        for k in range(200, 0, -1):
            fraction = x + k / 2 / fraction
        return (1 + 2 * x) / (fraction * math.sqrt(math.pi))

    series = np.polynomial.chebyshev.chebinterpolate(np.vectorize(scaled), 21)
    return tuple(map(float, np.polynomial.chebyshev.cheb2poly(series)[::-1]))


def _reinterpret(source: Any, target: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda context, value: (target(source), build))


def _polynomial(series: Sequence[float]) -> Any:
    """Horner's rule written out, highest power first. A loop would not be vectorised over."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, *rest = (context.get_constant(types.float64, each) for each in series)
        for coefficient in rest:
            product = builder.fmul(total, arguments[0], flags=["contract"])
            total = builder.fadd(product, coefficient, flags=["contract"])
        return total

    return intrinsic(lambda context, x: (types.float64(types.float64), build))


_exp_series = _polynomial([1 / math.factorial(k) for k in range(13, 0, -1)])
_log_series = _polynomial([2 / k for k in range(21, 0, -2)])
_erfcx_series = _polynomial(_erfcx_coefficients())
_bits = _reinterpret(types.float64, types.int64)
_float = _reinterpret(types.int64, types.float64)


@elementary
def _exp_parts(x: float) -> tuple[float, float]:
    """A power of two and a small excess, with exp(x) = power * (1 + excess)."""
    rounded = x * (1 / LOG_2) + _ROUNDER
    halvings = rounded - _ROUNDER
    rest = x - halvings * _LOG_2_HIGH - halvings * _LOG_2_LOW
    return _float((_bits(rounded) + 1023) << 52), rest * _exp_series(rest)


@elementary
def exp(x: float) -> float:
    power, excess = _exp_parts(x)
    value = power + power * excess
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.0 else value


@elementary
def log(x: float) -> float:
    doublings = (_bits(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _float(_bits(x) - (doublings << 52))
    ratio = (mantissa - 1) / (mantissa + 1)
    count = _float(_bits(_ROUNDER) + doublings) - _ROUNDER
    value = count * LOG_2 + ratio * _log_series(ratio * ratio)
    value = value if x > 0 else (-math.inf if x == 0 else math.nan)
    return x if x == math.inf else value


@elementary
def log_near_one(total: float, excess: float) -> float:
    """log(total), where total is 1 + excess rounded: the part that rounding lost is put back."""
    lost = (excess - (total - 1)) / total
    return log(total) + (lost if total > 0.5 else 0.0)


@elementary
def log_complement(log_p: float) -> tuple[float, float]:
    """log(1 - p), and the odds p / (1 - p), from log(p)."""
    power, excess = _exp_parts(-708.0 if log_p < -708.0 else log_p)
    p = 0.0 if log_p < -708.0 else power + power * excess
    rest = (1 - power) - power * excess
    return log_near_one(rest, -p), p / rest


@elementary
def erfcx(x: float) -> float:
    """exp(x^2) erfc(x), for x >= 0."""
    return _erfcx_series((x - _ERFCX_MIDDLE) / (x + _ERFCX_MIDDLE)) / (1 + 2 * x)
