"""Data with modes to the joint fit. A mode without an estimate leaves the others theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Maximum, Status
from sojourn.inference.newton import maximize
from sojourn.laws.record import Law
from sojourn.life.model.description import Description
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.ranking import Ranking, rank_laws
from sojourn.life.model.regression import Regression, build_model, fit_regression
from sojourn.life.model.sandwich import Sandwiched
from sojourn.life.modes.data import ModeData
from sojourn.life.modes.model.joint import RUNNING, UNKNOWN, Endings, ModesModel
from sojourn.life.result.outcome import BEST, EVERY
from sojourn.reading.design import Design

RUNS_AWAY = "The joint likelihood keeps rising as its parameters run away."


@dataclass(frozen=True)
class ModeFit:
    """One mode. Where modes are coupled, its regression gives estimates and Wald limits only."""

    regression: Regression | None
    problem: str = ""  # why there is none
    ranking: Ranking | None = None
    place: int = -1  # in the joint model


@dataclass(frozen=True)
class JointFit:
    data: ModeData
    modes: Sequence[ModeFit]
    model: ModesModel
    fitted: Fitted
    loglik: float  # on the time scale; NaN if a mode has no estimate


def fit_modes(data: ModeData) -> JointFit:
    """Raises NotEstimableError if no mode has an estimate."""
    alone = [_alone(data, mode) for mode in range(len(data.names))]
    if not data.coupled:
        return _factored(data, alone)
    laws = [
        fit.regression.description.law if fit.regression else data.law(mode)
        for mode, fit in enumerate(alone)
    ]
    joint = _coupled(data, alone, laws)
    for mode in (mode for mode, fit in enumerate(joint.modes) if fit.ranking):
        joint = _rank_jointly(joint, mode, laws)
        laws = [description.law for description in joint.model.lineup.descriptions]
    return joint


def _alone(data: ModeData, mode: int) -> ModeFit:
    lifetimes, design, dist = data.own(mode), data.designs[mode], data.dists[mode]
    try:
        if dist not in (BEST, EVERY):
            return ModeFit(fit_regression(lifetimes, design, data.law(mode)))
        ranking = rank_laws(lifetimes, design, data.variants[mode], every=dist == EVERY)
        return ModeFit(ranking.best, ranking=ranking)
    except NotEstimableError as error:
        own_flag = f"--mode-dist '{data.names[mode]}=exponential'"
        return ModeFit(None, str(error).replace("--dist exponential", own_flag))


def _factored(data: ModeData, alone: Sequence[ModeFit]) -> JointFit:
    """The failures of a mode without an estimate are suspensions to the rest, and no more."""
    _require_one(data, alone)
    kept = {mode: fit.regression for mode, fit in enumerate(alone) if fit.regression}
    model = _model(data, {mode: regression.description for mode, regression in kept.items()})
    model.peak = found = maximize(
        model, np.concatenate([each.fitted.theta for each in kept.values()])
    )
    places = {mode: place for place, mode in enumerate(kept)}
    modes = [replace(fit, place=places.get(mode, -1)) for mode, fit in enumerate(alone)]
    loglik = sum(fit.regression.loglik if fit.regression else np.nan for fit in alone)
    if data.lifetimes.weight is None:
        return JointFit(data, modes, model, Fitted(model, found), loglik)
    return JointFit(data, modes, model, Sandwiched(model, found, model.parts), loglik)


def _coupled(data: ModeData, alone: Sequence[ModeFit], laws: Sequence[Law]) -> JointFit:
    descriptions, starts, barred = zip(
        *(_start(data, *each) for each in enumerate(laws)), strict=True
    )
    model = _model(data, dict(enumerate(descriptions)))
    model, found = _climb(model, np.concatenate(starts))
    model.peak = found
    fitted, modes = Fitted(model, found), []
    for mode, (fit, span) in enumerate(zip(alone, model.lineup.spans, strict=True)):
        if mode in model.tethered or barred[mode] or not model.has_estimate(found)[0]:
            modes.append(ModeFit(None, fit.problem or RUNS_AWAY, place=mode))
            continue
        information = np.linalg.pinv(fitted.covariance[span, span], hermitian=True)[None]
        own = replace(
            found, theta=found.theta[:, span], score=found.score[:, span], information=information
        )
        part = model.parts[mode]
        regression = Regression(data.own(mode), data.designs[mode], part, Fitted(part, own), np.nan)
        modes.append(ModeFit(regression, ranking=fit.ranking, place=mode))
    _require_one(data, modes)
    whole = all(fit.regression for fit in modes)
    return JointFit(
        data, modes, model, fitted, fitted.loglik + _log_jacobian(model) if whole else np.nan
    )


def _start(data: ModeData, mode: int, law: Law) -> tuple[Description, Floats, bool]:
    """A mode's description, its search's start, and whether its terms are collinear."""
    lifetimes, design = data.own(mode), data.designs[mode]
    try:
        model, collinear = build_model(lifetimes, design, law)[0], False
    except NotEstimableError:
        bare = design.keeping([])
        model, collinear = build_model(lifetimes, bare, law)[0], True
    found = model.maximum()
    start = found.theta if model.has_estimate(found)[0] else model.start()
    return model.description, start[0], collinear


def _climb(model: ModesModel, start: Floats) -> tuple[ModesModel, Maximum]:
    """The maximum, of a model in which any mode that runs away is tethered."""
    lineup, endings = model.lineup, model.endings
    everyone = range(len(lineup.descriptions))
    starts = start[None]
    if (endings.cause == UNKNOWN).any():
        # The likelihood may peak for each mode that could have caused the undiagnosed failures.
        blamed = np.where(endings.cause == UNKNOWN, np.array(everyone)[:, None], endings.cause)
        copies = endings.take(np.zeros(len(blamed), int))._replace(cause=blamed)
        guesses = [
            maximize(ModesModel(lineup, copies.take(np.array([m]))), start) for m in everyone
        ]
        starts = np.vstack([start, *(g.theta for g in guesses if g.status[0] == Status.CONVERGED)])
    found = maximize(model, starts)
    best = np.argmax(np.where(found.status == Status.FAILED, -np.inf, found.loglik))
    if model.has_estimate(found)[best]:
        return model, maximize(model, found.theta[best])  # for the information at the very top

    def tethered(modes: Sequence[int]) -> ModesModel:
        return ModesModel(lineup, endings, tuple(modes))

    start = maximize(tethered(everyone), start).theta
    released = (maximize(tethered([k for k in everyone if k != m]), start) for m in everyone)
    model = tethered([m for m, each in enumerate(released) if each.status[0] != Status.CONVERGED])
    return model, maximize(model, start)


def _model(data: ModeData, descriptions: dict[int, Description]) -> ModesModel:
    """The joint model of these modes, on the rows that their descriptions kept."""
    lifetimes, law = data.lifetimes, next(iter(descriptions.values())).law
    places = np.full(len(data.names) + 2, RUNNING)
    places[[*descriptions, UNKNOWN]] = [*range(len(descriptions)), UNKNOWN]
    cause, lower = places[data.cause], law.clock(lifetimes.lower)
    upper = np.where(cause == RUNNING, np.inf, law.clock(lifetimes.upper))
    telling = (lower > -np.inf) | lifetimes.failed
    telling &= lifetimes.weights > 0
    endings = Endings(lower[None, telling], upper[None, telling], cause[None, telling])
    return ModesModel(Lineup(tuple(descriptions.values())), endings)


def _log_jacobian(model: ModesModel) -> float:
    """What puts the timed failures' densities on the time scale."""
    descriptions, (lower, upper, _) = model.lineup.descriptions, model.endings
    total = -sum(np.log(part.description.spread) * part.exact_failures[0] for part in model.parts)
    if descriptions[0].law.positive:
        timed = np.where(lower == upper, lower, 0.0)[0]
        total -= timed.sum() if descriptions[0].count is None else timed @ descriptions[0].count
    return float(total)


def _rank_jointly(joint: JointFit, mode: int, laws: list[Law]) -> JointFit:
    """Rank one mode's laws again, on the joint likelihood with the others' laws as they are."""
    fits: dict[str, JointFit] = {}

    def fit(law: Law) -> Regression:
        found = _coupled(joint.data, joint.modes, [*laws[:mode], law, *laws[mode + 1 :]])
        regression = found.modes[mode].regression
        if regression is None:
            raise NotEstimableError(RUNS_AWAY)
        fits[law.label] = found
        return replace(regression, loglik=found.fitted.loglik + _log_jacobian(found.model))

    data = joint.data
    ranking = rank_laws(
        data.own(mode),
        data.designs[mode],
        data.variants[mode],
        fit,
        every=data.dists[mode] == EVERY,
    )
    best = fits[ranking.best.description.law.label]
    modes = list(best.modes)
    modes[mode] = replace(modes[mode], ranking=ranking)
    return replace(best, modes=modes)


def gain_with(joint: JointFit, mode: int, law: Law, design: Design) -> float:
    """In the joint log-likelihood of coupled modes, if one of them had this model; or NaN."""
    laws = [description.law for description in joint.model.lineup.descriptions]
    designs = list(joint.data.designs)
    laws[mode], designs[mode] = law, design
    try:
        return (
            _coupled(replace(joint.data, designs=designs), joint.modes, laws).loglik - joint.loglik
        )
    except NotEstimableError:
        return np.nan


def _require_one(data: ModeData, modes: Sequence[ModeFit]) -> None:
    if not any(fit.regression for fit in modes):
        named = zip(data.names, modes, strict=True)
        causes = " ".join(f"Mode '{name}': {fit.problem}" for name, fit in named)
        raise NotEstimableError(f"No mode has an estimate. {causes}")
