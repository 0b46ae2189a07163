"""What a life fit can be asked, whether it has one mode of failure or several."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Quantity, constant
from sojourn.laws.record import Law
from sojourn.life.model.description import Where
from sojourn.likelihood.request import Evidence
from sojourn.likelihood.targets import NO_ESTIMATE, Found, Target, estimate
from sojourn.numerics.scales import LOGIT
from sojourn.reading.arguments import items, number, points, several
from sojourn.reading.design import Design, Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.document import Draw
from sojourn.report.units import UNNAMED, TimeUnit

if TYPE_CHECKING:
    from sojourn.life.model.lineup import AtStress
    from sojourn.life.model.misfit.goodness import Envelope
    from sojourn.life.model.misfit.residuals import Residuals
    from sojourn.life.model.misfit.screen import Cure
    from sojourn.life.model.regression import Regression

WHOLE = "all"  # the mode of a single-mode fit, and of a whole system
BEST = "best"  # in place of a law: the one that ranks first
EVERY = "all"  # the same, of every law on log time and its wider forms
WEIGHTED = (
    "With --weight there is no likelihood of the data, and no way to simulate them, so only "
    "sandwich limits hold."
)
FAR_BEYOND = 2.0  # times the age of the oldest unit
USUAL_QUANTILES = (0.1, 0.5)
BY_MODE = ("incidence", "share")  # questions that only a fit of several modes answers


class Question(NamedTuple):
    quantity: str  # quantile, survival, hazard, mean, incidence or share
    value: float  # the P or T; NaN for a mean or a share
    at: Any  # one --at, or None
    given: float | None = None  # an age that the unit has reached

    def labels(self, at: str) -> dict[str, Any]:
        labels = {"quantity": self.quantity, "value": self.value, "at": at}
        return labels if self.given is None else labels | {"given": self.given}

    def wording(self, at: str, unit: TimeUnit = UNNAMED) -> str:
        if self.quantity == "quantile":
            what = "median life" if self.value == 0.5 else f"B{100 * self.value:.10g} life"
        elif self.quantity in ("mean", "share"):
            what = "mean life" if self.quantity == "mean" else "share of failures"
        else:
            until = {"survival": "to", "hazard": "at time"}.get(self.quantity, "by")
            what = f"{self.quantity} {until} {unit.amount(self.value, 10)}"
        if self.given is not None and self.quantity != "hazard":
            what = "mean remaining life" if self.quantity == "mean" else what
            what += f" of a unit aged {unit.amount(self.given, 10)}"
        return f"{what} at {at}" if at else what


class Outcome(ABC):
    title: str
    lifetimes: Lifetimes
    loglik: float
    fitted: Fitted
    law: Law  # for its clock
    designs: Sequence[Design]  # of each mode that acts
    has_modes = False
    has_variables = True  # if so, a prediction needs --at
    coupled = False  # whether the modes' regressions only stand in for a joint likelihood
    has_estimates = True  # or else only bounds
    unsimulated = ""  # why copies of the data cannot be made, if they cannot
    unit: TimeUnit = UNNAMED  # of the times, for axes and findings

    mode_names: Sequence[str] = ()  # of those that act

    def require_every_mode(self) -> None:
        """Raises NotEstimableError if a mode that acts has no estimate."""
        return

    def wheres_at(self, at: Any) -> list[Where]:
        return [Where(*point[:2]) for point in self.points_at(at)]

    def label_of(self, at: Any) -> str:
        return self.points_at(at)[0].label

    def answer(self, kind: str, wheres: Sequence[Where], value: Any, given: Any = None) -> Quantity:
        """As `of_unit`, for a unit that has reached the age `given`, if there is one."""
        new = self.of_unit(kind, wheres, value)
        if given is None or kind == "hazard" or new is NO_ESTIMATE:
            return new
        from sojourn.life.quantities.remaining import of_survivor

        return of_survivor(kind, self.at_stress(wheres), value, given, new)

    def age_reached(self, question: Question, answer: Quantity) -> float:
        """The age that the question names, or that its answer is."""
        if question.quantity in ("survival", "hazard"):
            return question.value
        estimate = float(answer.scale.report(np.array(self.fitted.value(answer)[0])))
        return estimate + (question.given or 0.0) if question.quantity == "mean" else estimate

    def estimate(self, targets: Sequence[Target], request: Request) -> Found:
        return estimate(targets, request)

    def with_unit(self, name: str, labels: Mapping[str, Any]) -> str:
        """The name of a target, with the unit after each age that it mentions."""
        if "value" not in labels:
            return name
        asked = Question(labels["quantity"], labels["value"], None, labels.get("given"))
        return name.replace(asked.wording(""), asked.wording("", self.unit), 1)

    def absent(self, question: Question) -> str:
        """Why what was asked does not exist, if it does not."""
        return ""

    def without(self, modes: Any) -> Outcome:
        """The same fit, predicting for a system from which these modes are designed out."""
        raise InputError("--without needs the column of failure modes: give --mode COL.")

    def overview(self) -> str:
        """The finding when no prediction is asked for; if empty, a parameter serves."""
        return ""

    def fewest_failures(self) -> tuple[int, str]:
        """The count on which the weakest limits rest, and words for whose failures they are."""
        return self.lifetimes.total(self.lifetimes.failed), ""

    def evidence(self) -> Evidence:
        fewest, whose = self.fewest_failures()
        evidence = Evidence(fewest, f"failures{whose}")
        if self.lifetimes.weight is not None:
            return evidence._replace(methods=("wald",))
        if self.unsimulated or not self.has_estimates:
            return evidence._replace(methods=("lr",))
        return evidence

    def cautions(self, questions: Sequence[Question]) -> list[str]:
        """The notes that go with a method's table too."""
        return []

    @abstractmethod
    def regressions(self) -> dict[str, Regression]:
        """Of each mode that has an estimate."""

    @abstractmethod
    def cures(self) -> dict[str, list[Cure]]:
        """For each of those, what the screen finds to fit far better."""

    @abstractmethod
    def residuals(self, batch: Any, theta: Floats) -> dict[str, Residuals]:
        """For each of those, in a batch of the fitted model."""

    @abstractmethod
    def ratios(self, questions: Sequence[Question], *, groups_only: bool) -> list[Target]:
        """Comparisons of one setting with another."""

    @abstractmethod
    def alternatives(self, questions: Sequence[Question]) -> list[Target]:
        """The predictions under each law that ranks about as high as the first."""

    @abstractmethod
    def parameters(self) -> list[Target]: ...

    @abstractmethod
    def derived(self, questions: Sequence[Question]) -> list[Target]:
        """Other forms of the parameters, such as a Weibull's shape."""

    @abstractmethod
    def predict(self, question: Question) -> list[Target]:
        """The answers, the whole system's first."""

    @abstractmethod
    def of_unit(self, kind: str, wheres: Sequence[Where], value: Floats | float) -> Quantity:
        """A prediction for the whole unit, with a setting for each of the `designs`."""

    @abstractmethod
    def points_at(self, at: Any) -> list[Point]:
        """One --at, in each of the `designs`."""

    @abstractmethod
    def at_stress(self, wheres: Sequence[Where]) -> AtStress:
        """The modes that act, with a setting for each of the `designs`."""

    @abstractmethod
    def refitted(self, lifetimes: Lifetimes) -> Outcome:
        """The same model, fitted to other lifetimes of the same rows."""

    @abstractmethod
    def scheme(self) -> str:
        """How simulated samples are censored."""

    @abstractmethod
    def summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that need no limits."""

    @abstractmethod
    def notes(self, questions: Sequence[Question]) -> list[str]: ...

    @abstractmethod
    def plots(
        self, questions: Sequence[Question], request: Request, envelopes: Mapping[str, Envelope]
    ) -> dict[str, Draw]: ...


def refuse_simulation(outcome: Outcome, what: str) -> None:
    """Also for whatever needs a likelihood with a peak."""
    if reason := outcome.unsimulated or (outcome.lifetimes.weight is not None and WEIGHTED):
        raise InputError(f"{what} cannot be had here. {reason}")


def at_birth(question: Question, law: Law) -> Quantity | None:
    """The certain answer at the given age, or at time 0 of a law on log time.

    An earlier time is refused.
    """
    if question.quantity == "survival" and question.value == question.given:
        return constant(np.inf, LOGIT)
    if question.quantity == "hazard" and law.positive and question.value <= 0:
        raise InputError(f"--hazard must be above 0, not {question.value:g}.")
    if question.quantity not in ("survival", "incidence") or not law.positive:
        return None
    if question.value < 0:
        raise InputError(f"--{question.quantity} must be at least 0, not {question.value:g}.")
    certain = np.inf if question.quantity == "survival" else -np.inf
    return constant(certain, LOGIT) if question.value == 0 else None


def answers(outcome: Outcome, questions: Sequence[Question]) -> list[Target]:
    for question in questions:
        if question.quantity in BY_MODE and not outcome.has_modes:
            raise InputError(f"--{question.quantity} needs the failure modes: give --mode COL.")
    return [target for question in questions for target in outcome.predict(question)]


def ask(
    at: Any,
    quantile: Any = None,
    survival: Any = None,
    mean: bool = False,
    incidence: Any = None,
    share: bool = False,
    hazard: Any = None,
    given: Any = None,
) -> list[Question]:
    """The user's keywords, checked, as each question at each setting."""
    wanted = [("quantile", number(p, "--quantile", above=0, below=1)) for p in items(quantile)]
    wanted += [("survival", number(time, "--survival")) for time in several(survival)]
    wanted += [("hazard", number(time, "--hazard")) for time in several(hazard)]
    if mean:
        wanted.append(("mean", np.nan))
    wanted += [("incidence", number(time, "--incidence")) for time in several(incidence)]
    if share:
        wanted.append(("share", np.nan))
    settings = points(at)
    ages = [number(age, "--given", least=0) for age in several(given)]
    if ages:
        wanted = wanted or [("quantile", 0.5), ("mean", np.nan)]
        _refuse_with_given(wanted, max(ages))
    if settings and not wanted:
        wanted = [("quantile", p) for p in USUAL_QUANTILES]
    return [
        Question(*each, setting, age)
        for setting in settings or [None]
        for age in ages or (None,)
        for each in wanted
    ]


def _refuse_with_given(wanted: Sequence[tuple[str, float]], age: float) -> None:
    for kind, value in wanted:
        if kind in BY_MODE:
            raise InputError(f"--{kind} is for a new unit, so it cannot go with --given.")
        if kind == "survival" and value < age:
            raise InputError(
                f"--survival is an age, so it cannot be below --given {age:g}. To ask about "
                f"{value:g} more, give {age + value:g}."
            )
