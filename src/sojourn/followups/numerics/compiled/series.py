"""The series of `convolution`, with each term summed only as far as it needs."""

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.compiled.kernels import kernel, plain


def series(copies: Floats, decays: Floats) -> Floats:
    found = np.empty((6, copies.shape[1]))
    _sum(plain(copies), plain(decays), found)
    return found


@kernel()
def _sum(copies: Floats, decays: Floats, found: Floats) -> None:
    for n in range(copies.shape[1]):
        a, b, k = copies[0, n], copies[1, n], copies[2, n]
        order, fastest = a + b + k, max(decays[0, n], decays[1, n])
        gap_a, gap_b = (fastest - decays[0, n]) * (a > 0), (fastest - decays[1, n]) * (b > 0)
        gap_k = fastest * (k > 0)
        widest = max(gap_a, gap_b, gap_k)
        once_a = once_b = once_k = sum_a = sum_b = 1 / order
        share = 1 / (order + 1)
        aa = ab = bb = sum_aa = sum_ab = sum_bb = share / order
        total, bound, step = 1.0, 1.0, 0
        while bound > 1e-17:
            step += 1
            inverse = 1 / step
            term = (a * gap_a * once_a + b * gap_b * once_b + k * gap_k * once_k) * inverse
            once_a = (term + gap_a * once_a) * share
            once_b = (term + gap_b * once_b) * share
            once_k = (term + gap_k * once_k) * share
            share = 1 / (order + step + 1)
            aa = (once_a + gap_a * aa) * share
            ab = (once_b + gap_a * ab) * share
            bb = (once_b + gap_b * bb) * share
            total, sum_a, sum_b = total + term, sum_a + once_a, sum_b + once_b
            sum_aa, sum_ab, sum_bb = sum_aa + aa, sum_ab + ab, sum_bb + bb
            bound *= widest * inverse
        found[0, n] = math.log(total) - fastest - math.lgamma(order)
        found[1, n], found[2, n] = sum_a / total, sum_b / total
        found[3, n], found[4, n], found[5, n] = sum_aa / total, sum_ab / total, sum_bb / total
