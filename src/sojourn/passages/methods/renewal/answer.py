"""The answer of `renewal` for one sample."""

from __future__ import annotations

from functools import partial
from itertools import compress

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import NotEstimableError
from sojourn.inference.chunks import map_chunks
from sojourn.likelihood.words import Row
from sojourn.passages.data.paths import CENSORED
from sojourn.passages.methods.limits import Limits
from sojourn.passages.methods.question import REPLICATIONS, WITHHELD, Answer, Question, listed, rows
from sojourn.passages.methods.renewal import statistics
from sojourn.passages.methods.renewal.onset import Exponential, Onset
from sojourn.passages.methods.renewal.tail import Tail
from sojourn.passages.methods.semi_markov.estimate import SemiMarkov
from sojourn.report.document import Doubt


def answer_renewal(question: Question) -> Answer:
    tail = _tail(question)
    refits, notes = _refits(question, tail)
    curve = Exponential(*map(float, tail.fit[:, 0, 0]))
    onset = Onset(SemiMarkov(question.paths), curve)

    def found(statistic: statistics.Statistic, most: float = np.inf) -> list[Row]:
        estimate, *spread = refits.limits(statistic, question.request.level, most).at(0)
        # Limits that are both cut off at 1 would claim certainty where the tail says nothing.
        limits = Limits(estimate, *np.where(spread[1] >= most, np.nan, spread))
        return rows(limits, refits.interval)

    answer = Answer(
        found(statistics.log_survival(question.times), 1.0),
        found(statistics.log_quantiles(question.shares)),
        found(statistics.log_mean),
        curve,
        summary={"decay_rate": curve.kappa, "tail_onset": onset.time},
    )
    quantiles = np.array([curve.time_of(1 - share) for share in question.shares])
    refuted = np.r_[question.times < onset.time, onset.spoils_mean, quantiles < onset.time]
    withheld = refuted & question.side_by_side
    doubtful = refuted.copy()
    doubtful[: len(question.times)] |= onset.doubtful(question.times)
    for row in compress(answer.survival + answer.mean + answer.quantiles, withheld):
        row |= {**dict.fromkeys(Limits._fields, np.nan), WITHHELD: True}
    if question.side_by_side:
        answer.curve = partial(_from_onset, curve, onset.time)
    if withheld.any():
        answer.notes.append(
            Doubt(
                f"Do not rely on renewal before time {onset.time:.3g}, when its exponential tail "
                f"sets in. It does not apply {_named(question, withheld)}, and is left empty "
                "there. --method renewal shows the tail at any time."
            )
        )
    if (warned := doubtful & ~withheld).any():
        answer.notes.append(
            Doubt(
                f"Do not rely on renewal {_named(question, warned)}: the exponential tail has not "
                "set in, and lies far from the curve that semi-markov solves for."
            )
        )
    shown = question.times[~withheld[: len(question.times)]]
    answer.notes += [_assumptions(question, curve, shown), *notes]
    return answer


def _named(question: Question, marked: Mask) -> str:
    """The marked rows in words; they run through the times, the mean and the quantiles."""
    count = len(question.times)
    times, shares = question.times[marked[:count]], question.shares[marked[count + 1 :]]
    names = (f"at {listed(times)}", "for the mean", f"for quantile {listed(shares)}")
    *others, last = compress(names, (times.size, marked[count], shares.size))
    return f"{', '.join(others)}, or {last}" if others else last


def _from_onset(curve: Exponential, onset: float, times: Floats) -> Floats:
    return np.where(times < onset, np.nan, curve(times))


def _assumptions(question: Question, curve: Exponential, times: Floats) -> str:
    note = (
        "renewal is an approximation for large times, which takes the length of a stay not to "
        "depend on where it leads. At small times its limits miss far more often than they say."
    )
    if (over := times[times < curve.time_of(1.0)]).size:
        note += (
            f" At {listed(over)} it exceeds 1 and is shown as 1. Limits wholly past 1 are empty."
        )
    if (question.paths.target == CENSORED).any():
        note += " Where a state's longest stay is censored, it takes that stay to have ended."
    return note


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


def _refits(question: Question, tail: Tail) -> tuple[statistics.Refits, list[str]]:
    subjects, request = question.paths.subjects, question.request
    if question.interval == "none":
        return statistics.Refits("none", tail.fit, tail.fit), []
    if question.interval == "jackknife":
        fits, what = (
            tail.jackknife(question.groups or statistics.default_groups(subjects)),
            "groups",
        )
    else:
        size, count = min(tail.chunk_size, 256), request.samples(REPLICATIONS)
        fits = np.dstack(map_chunks(tail.bootstrap, count, size, request.seed, "Bootstrap"))
        what = "replicates"
    notes: list[str] = []
    if failed := int(np.isnan(fits[1]).sum()):
        outcome = "it has no limits" if what == "groups" else "those are left out"
        notes.append(
            Doubt(
                f"renewal found no decay rate for {failed:,} of its {fits.shape[2]:,} "
                f"{question.interval} {what}, so {outcome}."
            )
        )
    return statistics.Refits(question.interval, tail.fit, fits), notes
