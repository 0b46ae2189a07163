"""The answer of `renewal` for one sample."""

from __future__ import annotations

from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.inference.chunks import map_chunks
from sojourn.passages import renewal
from sojourn.passages.intervals import Limits
from sojourn.passages.paths import CENSORED
from sojourn.passages.question import REPLICATIONS, Answer, Question, listed, rows
from sojourn.passages.semimarkov import SemiMarkov
from sojourn.passages.tail import Tail


def answer_renewal(question: Question) -> Answer:
    tail = _tail(question)
    refits, notes = _refits(question, tail)
    interval, (log_size, kappa) = refits.interval, tail.fit[:, 0, 0]

    def found(statistic: renewal.Statistic, most: float = np.inf) -> list[dict]:
        estimate, *spread = refits.limits(statistic, question.request.level, most).at(0)
        # Limits that are both cut off at 1 would claim certainty where the tail says nothing.
        return rows(Limits(estimate, *np.where(spread[1] >= most, np.nan, spread)), interval)

    note = (
        "renewal is an approximation for large times, which takes the length of a stay not to "
        "depend on where it leads. At small times its limits miss far more often than they say."
    )
    if (early := question.times[kappa * question.times < log_size]).size:
        note += (
            f" At {listed(early)} it exceeds 1 and is shown as 1. Limits wholly past 1 are empty."
        )
    if (question.paths.target == CENSORED).any():
        note += " Where a state's longest stay is censored, it takes that stay to have ended."
    curve = partial(_renewal_curve, log_size, kappa)
    return Answer(
        found(renewal.log_survival(question.times), 1.0),
        found(renewal.log_quantiles(question.shares)),
        found(renewal.log_mean),
        curve,
        [*_too_early(question, curve(question.times)), note, *notes],
        {"decay_rate": float(kappa)},
    )


def _too_early(question: Question, tail: Floats) -> list[str]:
    """A warning where the tail is far from the curve whose tail it is meant to be."""
    sample = SemiMarkov(question.paths)
    solved = sample.curve.at(question.times, points=512)
    noise = np.sqrt(solved * (1 - solved) / question.paths.subjects)
    apart = np.abs(tail - solved) > noise + sample.undetermined(question.times) + 0.01
    warning = (
        f"Do not rely on renewal at {listed(question.times[apart])}: the exponential tail has not "
        "set in, and lies far from the curve that semi-markov solves for."
    )
    return [warning] if apart.any() else []


def _renewal_curve(log_size: float, kappa: float, times: Floats) -> Floats:
    return np.exp(np.minimum(log_size - kappa * times, 0))


def _tail(question: Question) -> Tail:
    reason = "some paths never arrive, so the curve levels off"
    if question.has_mean:
        tail = Tail(question.paths)
        if np.isfinite(tail.fit).all():
            return tail
        reason = "no cycle of moves leads back to a state, so the curve has no exponential tail"
        if tail.has_cycle[0]:
            reason = (
                "the cycles are too rare or too short, beside the longest stay, to set the tail"
            )
    raise NotEstimableError(f"renewal does not apply: {reason}. Use semi-markov.")


def _refits(question: Question, tail: Tail) -> tuple[renewal.Refits, list[str]]:
    subjects, request = question.paths.subjects, question.request
    if question.interval == "none":
        return renewal.Refits("none", tail.fit, tail.fit), []
    if question.interval == "jackknife":
        fits, what = tail.jackknife(question.groups or renewal.default_groups(subjects)), "groups"
    else:
        size, count = min(tail.chunk_size, 256), request.samples(REPLICATIONS)
        fits = np.dstack(map_chunks(tail.bootstrap, count, size, request.seed, "Bootstrap"))
        what = "replicates"
    notes = []
    if failed := int(np.isnan(fits[1]).sum()):
        outcome = "it has no limits" if what == "groups" else "those are left out"
        notes.append(
            f"renewal found no decay rate for {failed:,} of its {fits.shape[2]:,} "
            f"{question.interval} {what}, so {outcome}."
        )
    return renewal.Refits(question.interval, tail.fit, fits), notes
