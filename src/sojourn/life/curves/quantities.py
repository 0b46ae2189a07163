"""Questions put to each group's curve, as rows of tables."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from sojourn.inference.intervals import Request
from sojourn.life.curves.model.curve import Answer, Curve
from sojourn.life.curves.model.timed import TimedCurve
from sojourn.life.result.outcome import WHOLE, Question
from sojourn.likelihood.words import Row

INCIDENCE_INTERVAL = "binomial"


def predictions(
    curves: Mapping[str, Curve],
    modes: Sequence[str],
    questions: Sequence[Question],
    request: Request,
) -> list[Row]:
    """Each question's answers stand together, to be compared."""
    rows = []
    for quantity, value, *_ in questions:
        for group, curve in curves.items():
            labels = {"group": group, "mode": WHOLE, "quantity": quantity, "value": value}
            if quantity == "quantile":
                answer, ends = curve.quantile(value, request), (curve.origin, np.inf)
                rows.append(labels | _row(curve, answer, request.method, request, ends))
            elif quantity == "survival":
                answer = curve.survival(value, request)
                rows.append(labels | _row(curve, answer, request.method, request, (0.0, 1.0)))
            elif isinstance(curve, TimedCurve):
                for place, mode in enumerate(modes):
                    columns = curve.incidence_columns(place, np.array([value]), request)
                    answer = Answer(*(column[0] for column in columns.values()))
                    row = _row(curve, answer, INCIDENCE_INTERVAL, request, (0.0, 1.0))
                    rows.append(labels | {"mode": mode} | row)
    return rows


def common_horizon(curves: Mapping[str, Curve]) -> float:
    """The oldest age up to which every curve is known."""
    oldest = max(curve.last for curve in curves.values())
    return min(oldest, *(curve.reach for curve in curves.values()))


def restricted_means(curves: Mapping[str, Curve], horizon: float, request: Request) -> list[Row]:
    """Each group's, and then each one's excess over the first group's."""
    means = {group: curve.restricted_mean(horizon) for group, curve in curves.items()}
    (first, base), *others = curves.items()
    found: list[tuple[str, str | None, Answer, tuple[float, float]]] = [
        (group, None, means[group], (curve.origin, horizon)) for group, curve in curves.items()
    ]
    for group, curve in others:
        if curve.origin == base.origin:
            own, other, span = means[group], means[first], horizon - base.origin
            excess = Answer(
                own.estimate - other.estimate,
                np.hypot(own.se, other.se) if own.se and other.se else np.nan,
                least=own.least - other.most,
                most=own.most - other.least,
            )
            found.append((group, first, excess, (-span, span)))
    return [
        {"group": group, "minus": minus, "horizon": horizon}
        | _row(base, _with_wald_limits(answer, request, ends), "wald", request, ends)
        for group, minus, answer, ends in found
    ]


def _with_wald_limits(answer: Answer, request: Request, ends: tuple[float, float]) -> Answer:
    """There are none without a failure, when the standard error is 0."""
    if not answer.se > 0:
        return answer
    margin = -ndtri(request.tail) * answer.se
    lower = ends[0] if request.side == "upper" else max(answer.estimate - margin, ends[0])
    upper = ends[1] if request.side == "lower" else min(answer.estimate + margin, ends[1])
    return answer._replace(lower=lower, upper=upper)


def _row(
    curve: Curve, answer: Answer, interval: str, request: Request, ends: tuple[float, float]
) -> Row:
    row: Row = {name: float(value) for name, value in answer._asdict().items()}
    if isinstance(curve, TimedCurve):
        del row["least"], row["most"]
    row["interval"] = "none" if np.isnan([answer.lower, answer.upper]).all() else interval
    for side, end in zip(("lower", "upper"), ends, strict=True):
        if row["interval"] == "none":
            status = None
        elif request.side not in ("both", side):
            status = "open"
        elif np.isnan(row[side]):
            status = "no_estimate"
        else:
            status = "unbounded" if row[side] == end else "ok"
        row[f"{side}_status"] = status
    return row
