"""The answer of `semi-markov` for one sample: curve, quantiles and mean from one bootstrap."""

from __future__ import annotations

from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.chunks import map_chunks
from sojourn.likelihood.words import Row
from sojourn.passages.methods.empirical import estimate as empirical
from sojourn.passages.methods.limits import Limits
from sojourn.passages.methods.question import REPLICATIONS, Answer, Question, listed, rows
from sojourn.passages.methods.semi_markov.estimate import (
    NEGLIGIBLE,
    Estimates,
    Pivot,
    SemiMarkov,
    critical,
    studentise,
)
from sojourn.passages.methods.semi_markov.inversion import Inversion
from sojourn.passages.numerics.functionals import Area, Mean
from sojourn.passages.numerics.kernel import Functional, resample
from sojourn.passages.numerics.solver import RESOLUTION
from sojourn.report.document import Doubt


def answer_semi_markov(question: Question) -> Answer:
    sample, interval = SemiMarkov(question.paths), question.interval
    quantiles = _quantiles(sample, question.shares)
    # A quantile's limits come from those of the curve there.
    extra = quantiles[:0] if interval == "none" else np.nan_to_num(quantiles)
    found = sample.survival(np.r_[question.times, extra], errors=interval != "none")
    mean = [_mean(sample, len(found.times))] if question.has_mean else []
    answer = Answer(
        rows(Limits.bare(found.estimate[: len(question.times)]), interval),
        rows(Limits.bare(quantiles), interval),
        [row for each in mean for row in rows(Limits.bare(each.value), interval)],
        partial(_curve, sample),
        _notes(question, sample, found),
        {"discretisation_error": found.error},
    )
    if interval != "none":
        sizes = _bootstrap(question, sample, found, mean) if interval == "bootstrap" else None
        answer.survival, answer.quantiles = _curve_rows(question, sample, found, quantiles, sizes)
        answer.mean = [_mean_row(question, each, sizes) for each in mean]
        answer.notes += [] if sizes is None else _failures(sizes[: len(found.times)][~found.flat])
    if any(row["upper"] == np.inf for row in answer.mean):
        answer.notes.append(
            "The mean of semi-markov is unbounded: too many resamples of so few subjects have no "
            "spread. Try --interval wald."
        )
    if mean and np.isfinite(sample.kernel.horizon):
        answer.mean[0]["value"] = sample.kernel.horizon
    return answer


def _curve_rows(
    question: Question,
    sample: SemiMarkov,
    found: Estimates,
    quantiles: Floats,
    sizes: Floats | None,
) -> tuple[list[Row], list[Row]]:
    asked, level, shares = len(question.times), question.request.level, question.shares
    sizes = None if sizes is None else sizes[: len(found.times)]
    errors = np.broadcast_to(critical(sizes, level), found.times.shape)[asked:]
    ends = np.full((3, len(shares)), np.nan)
    for each in np.flatnonzero(np.isfinite(quantiles)):
        inversion = Inversion(sample, shares[each], quantiles[each], errors[each], level)
        ends[1:, each] = inversion.lower(), inversion.upper()
    names = np.where(found.flat, "binomial", question.interval)
    survival = rows(found.limits(sizes, level), names)[:asked]
    return survival, rows(Limits(quantiles, *ends), names[asked:])


def _failures(sizes: Floats) -> list[str]:
    failed = int(np.isnan(sizes).any(axis=0).sum())
    note = (
        f"semi-markov left out up to {failed:,} of {sizes.shape[1]:,} replicates, whose subjects "
        "were all alike."
    )
    return [note] if failed else []


def _bootstrap(
    question: Question, sample: SemiMarkov, found: Estimates, mean: list[Pivot]
) -> Floats:
    pivots, values = sample.pivots(found) + mean, len(found.times) + len(mean)

    def work(size: int, rng: np.random.Generator) -> Floats:
        return studentise(pivots, values, resample(question.paths.subjects, size, rng))

    count, seed = question.request.samples(REPLICATIONS), question.request.seed
    return np.hstack(map_chunks(work, count, sample.chunk_size(values), seed, "Bootstrap"))


def _quantiles(sample: SemiMarkov, shares: Floats) -> Floats:
    times = np.array([sample.curve.time_of(1 - share) for share in shares])
    return np.where(sample.undetermined(np.nan_to_num(times)) <= NEGLIGIBLE, times, np.nan)


def _mean(sample: SemiMarkov, place: int) -> Pivot:
    """The mean, cut off where the data end if they leave the rest open."""
    kernel, horizon = sample.kernel, sample.kernel.horizon
    whole: Functional = Mean(kernel.atoms)
    coarse = whole
    if np.isfinite(horizon):
        whole, coarse = (
            Area(kernel.atoms, sample.curve.grid(horizon, points), horizon)
            for points in (2**14, 512)
        )
    value, se = (each[:, 0] for each in kernel.measure(whole))
    centre = coarse(kernel.mass[:, None])[0][:, 0]
    return Pivot(kernel, coarse, value, se, centre, np.array([place]))


def _mean_row(question: Question, mean: Pivot, sizes: Floats | None) -> Row:
    if not mean.se[0] > RESOLUTION * mean.value[0]:
        return rows(Limits.bare(mean.value), "none")[0]
    errors = critical(None if sizes is None else sizes[mean.places], question.request.level)
    with np.errstate(over="ignore"):
        factor = np.exp(errors * mean.se / mean.value)
        upper = np.minimum(mean.value * factor, mean.kernel.horizon)
    return rows(Limits(mean.value, mean.se, mean.value / factor, upper), question.interval)[0]


def _curve(sample: SemiMarkov, times: Floats) -> Floats:
    values = sample.curve.along(times)
    if times.max() <= sample.kernel.horizon:
        return values
    return np.where(values - sample.lowest.along(times) <= NEGLIGIBLE, values, np.nan)


def _notes(question: Question, sample: SemiMarkov, found: Estimates) -> list[str]:
    times, paths = question.times, question.paths
    notes: list[str] = []
    value, gap = found.value[: len(times)], found.undetermined[: len(times)]
    if (late := gap > NEGLIGIBLE).any():
        state = paths.graph.labels[
            sample.kernel.unseen.origin[sample.kernel.unseen.duration.argmin()]
        ]
        spans = (
            f"{max(round(high - width, 9), 0.0):.3g} to {high:.3g} at {time:.6g}"
            for time, high, width in zip(times[late], value[late], gap[late], strict=True)
        )
        notes.append(
            Doubt(
                f"The longest stay in '{state}' is censored at {sample.kernel.horizon:.6g}, so "
                f"semi-markov can only bound its estimate: {'; '.join(spans)}. Its limits there "
                "allow for the whole range."
            )
        )
    passages = empirical.Empirical(paths.passages())
    plain = empirical.limits(passages.at(times), "binomial", 0.95)
    if (apart := times[(value < plain.lower) | (value - gap > plain.upper)]).size:
        notes.append(
            Doubt(
                f"At {listed(apart)}, semi-markov lies outside the 95% limits of empirical. That "
                "is rare unless stays depend on the path before them, in which case empirical is "
                "safer."
            )
        )
    if found.error > NEGLIGIBLE:
        notes.append(Doubt(f"The grid of semi-markov may be in error by up to {found.error:.2g}."))
    return notes
