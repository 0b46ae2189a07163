"""A quick look for gross misfit. Scores say whether to look, and fits of other models decide."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.laws.life import LIFE_LAWS, life_law
from sojourn.laws.record import Law
from sojourn.life.model.misfit.residuals import Residuals
from sojourn.life.model.regression import Regression, fit_regression
from sojourn.life.model.variant import widened
from sojourn.reading.design import Design

FEWEST_FAILURES = 5
FOR_MANY_PARAMETERS = 20  # failures, before a mixture or a generalised gamma is tried
WORTH_A_LOOK = 8.0  # a squared score, over its variance
CLEAR, PER_PARAMETER = 11.0, 3.0  # twice the gain in log-likelihood that no chance explains
SEARCHED = 4.0  # more, for a mixture, which is the best of many peaks
GROSS = 0.004  # the least gain for each failure: large data show trifles too
ENOUGH_ROWS, ENOUGH_FAILURES = 2000, 500  # larger data are thinned


class Cure(NamedTuple):
    fault: str
    advice: str
    law: Law
    design: Design
    gain: float = 0.0  # in log-likelihood


def screen(regression: Regression, confirmed: Callable[[Cure], bool] | None = None) -> list[Cure]:
    """The changes to the model that fit far better, the best first.

    `confirmed` has the last word where these lifetimes only stand in for a joint likelihood.
    """
    try:
        own = _in_brief(regression, afresh=confirmed is not None)
    except NotEstimableError:
        return []
    failures = float(own.lifetimes.weights @ own.lifetimes.failed)
    if failures < FEWEST_FAILURES or not (suspects := _suspects(own)):
        return []
    from sojourn.life.model.misfit.light import lightest

    size, found = own.description.size, []
    for cure in _cures(own, suspects if failures >= FOR_MANY_PARAMETERS else set()):
        law = lightest(cure.law, len(own.lifetimes.lower))
        try:
            other = fit_regression(own.lifetimes, cure.design, law)
        except NotEstimableError:
            continue
        gain, extra = other.loglik - own.loglik, other.description.size - size
        needed = CLEAR + PER_PARAMETER * max(extra, 1) + (SEARCHED if extra > 2 else 0.0)
        if 2 * gain > needed * (1 + (size + 1) / failures) and gain > GROSS * failures:
            found.append((gain - extra * np.log(failures) / 2, cure._replace(gain=gain)))
    cures = [cure for _, cure in sorted(found, key=lambda each: -each[0])]
    return cures if confirmed is None else list(filter(confirmed, cures[:1]))


def _in_brief(regression: Regression, *, afresh: bool) -> Regression:
    """The same model on data that are few enough, unweighted, and free of failures at age 0.

    One that is fitted `afresh` keeps all its rows.
    """
    lifetimes, design, law = regression.lifetimes, regression.design, regression.description.law
    count: Floats = lifetimes.weights
    if lifetimes.weight is not None:  # as many units as the weights are worth
        count = count * count.sum() / (count @ lifetimes.weight)
        lifetimes = replace(lifetimes, count=count, weight=None)
    if law.positive and (newborn := lifetimes.upper == 0).any():
        soonest = lifetimes.lower[lifetimes.lower > 0].min()
        lower, upper = np.where(newborn, [[-np.inf], [soonest]], [lifetimes.lower, lifetimes.upper])
        lifetimes = replace(lifetimes, lower=lower, upper=upper)
    every = min(len(count) // ENOUGH_ROWS, int(count @ lifetimes.failed) // ENOUGH_FAILURES) | 1
    if every > 1 and not afresh:
        count = np.diff(np.cumsum(count) // every, prepend=0.0)
        lifetimes, design = replace(lifetimes, count=count).take(count > 0), design.take(count > 0)
    if lifetimes is regression.lifetimes and not afresh:
        return regression
    return fit_regression(lifetimes, design, law)


@np.errstate(all="ignore")
def _suspects(regression: Regression) -> set[str]:
    """The directions with a large score, once the model's own parameters have had their share."""
    model, theta = regression.model, regression.fitted.theta
    residuals = Residuals(model.description, theta[None], (model.lower, model.upper))
    named = [(name, each[0]) for name, own in residuals.scores().items() for each in own]
    root = np.sqrt(residuals.weight)[:, None]
    scores = np.nan_to_num(np.column_stack([each for _, each in named])) * root
    own = np.nan_to_num(model.row_scores(theta)) * root
    left = scores - own @ np.linalg.lstsq(own, scores)[0]
    # One wild unit cannot raise that ratio above 1, since it swells the variance too.
    wild = np.abs(residuals.middles[0][residuals.failed[0]]).min() * residuals.weight.sum() < 1e-3
    wild |= residuals.ends[0].max() > np.log(residuals.weight.sum()) + 6
    enough = WORTH_A_LOOK * (1 + 4 / residuals.failures[0])
    sizes = (left * root).sum(axis=0) ** 2 / ((left**2).sum(axis=0) + 1e-9)
    return {name for (name, _), size in zip(named, sizes, strict=True) if size > enough or wild}


def _cures(regression: Regression, suspects: set[str]) -> Iterator[Cure]:
    """The slow fits are tried only where their own direction is among the `suspects`."""
    law, design = regression.description.law, regression.design
    form, free = law.form, widened(life_law(law.name, law.components), law.form)
    if free.names != law.names or law.known:
        yield Cure(
            "the data contradict what --fix takes as known", "a fit without it", free, design
        )
    else:
        for name, other in LIFE_LAWS.items():
            slow = "curvature" in suspects and not any(form)
            suits = other.names[:1] == ["sigma"] and (other.error or slow)
            if suits and name != law.name and other.positive == law.positive:
                other = widened(life_law(name, law.components), form)
                yield Cure("the failures curve away from it", f"--dist {name}", other, design)
    if not form.limited and regression.lifetimes.truncation is None:
        fault = "the failures level off while many units are still running"
        yield Cure(fault, "--limited", widened(law, form._replace(limited=True)), design)
    if not form.threshold and law.positive and design.steps is None:
        fault = "too few units fail early"
        yield Cure(fault, "--threshold", widened(law, form._replace(threshold=True)), design)
    if not any(form) and "mixture" in suspects:
        fault = "the failures look like those of two populations"
        yield Cure(fault, "--mixture 2", widened(law, form._replace(mixture=True)), design)
    if not design.names or design.steps is not None:
        return
    own = regression.everyone
    index = regression.fitted.theta[1 : own.width] @ own.x[1 : own.width]
    location, sigma = design.by_name
    if "sigma" in set(law.names) - set(law.known) and not sigma:
        advice = f"--sigma-formula '{design.formula.text}'"
        varying = design.of_columns(location, {"location": index})
        yield Cure("the spread of the lives changes with the terms", advice, law, varying)
    curved = design.of_columns(location | {"(location)^2": index**2}, sigma)
    advice = "a square, an interaction or another transform in --formula"
    yield Cure("the life does not follow the formula", advice, law, curved)
