"""The answer of `empirical` for one sample."""

from __future__ import annotations

from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.passages.data.paths import CENSORED
from sojourn.passages.methods.empirical import estimate as empirical
from sojourn.passages.methods.empirical.late import LateEmpirical
from sojourn.passages.methods.limits import Limits, log_limits
from sojourn.passages.methods.question import Answer, Question, listed, rows


def answer_empirical(question: Question) -> Answer:
    interval, level, times = question.interval, question.request.level, question.times
    late = None if question.begin is None else LateEmpirical(question.paths, question.begin)
    curve = late or empirical.Empirical(question.paths.passages())
    answer = Answer(
        rows(empirical.limits(curve.at(times), interval, level), interval),
        rows(curve.quantiles(question.shares, interval, level), interval),
        [],
        partial(_empirical_curve, curve),
    )
    censored = int((curve.passages.target == CENSORED).sum())
    if question.has_mean:
        # A censored curve that falls to 0 does so only because few paths were left to follow.
        cut = float(curve.times[-1]) if censored or curve.horizon < np.inf else np.inf
        value, se = curve.mean()
        bare = interval == "none" or not se[0] > 1e-9 * value[0]
        limits = Limits.bare(value) if bare else log_limits(value, se, level, cut)
        answer.mean = rows(limits, "none" if bare else "wald")
        if cut < np.inf:
            answer.mean[0]["value"] = cut
    if late is not None:
        answer.notes.append(
            "empirical is the Aalen-Johansen estimate with late entry. Its binomial limits use "
            "the number of paths that gives the same variance."
        )
    elif censored:
        name = "Kaplan-Meier" if question.has_mean else "Aalen-Johansen"
        note = f"empirical is the {name} estimate, with {censored:,} of its paths censored."
        if interval == "binomial":
            note += " Its binomial limits use the number of paths that gives the same variance."
        answer.notes.append(note)
    if (beyond := times[times > curve.horizon]).size:
        answer.notes.append(
            f"empirical has no estimate at {listed(beyond)}: its longest path is censored at "
            f"{curve.horizon:.6g}."
        )
    return answer


def _empirical_curve(curve: empirical.Empirical, times: Floats) -> Floats:
    return curve.at(times)[0]
