"""The finding and the notes of a multi-state result."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from sojourn.arrays import Mask
from sojourn.inference.intervals import Request
from sojourn.likelihood.targets import Found, Target
from sojourn.likelihood.words import METHOD_WORDS, ends_in_words, interval_notes, limits_in_words
from sojourn.multistate.data.course import moving_with_time
from sojourn.multistate.data.doubts import late_entry
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.multistate.result.effects import terms_in_words
from sojourn.multistate.result.observed import Observed
from sojourn.report.document import Doubt
from sojourn.report.text import counted, number
from sojourn.report.units import TimeUnit

_MOST_RATIOS = 6  # in the finding
_MOST_SETTINGS = 4
_ENTANGLED = 0.9  # a correlation between the estimates of an error and a rate
_RIVAL = 2.0  # a log-likelihood within which another maximum is about as good

SCHEME = (
    "Simulated samples keep each subject's first state, covariates and follow-up. A subject who "
    "reached a final state is given the remaining visits of a random one who was followed longer."
)


def finding(
    observed: Observed, found: Mapping[str, Found], request: Request, unit: TimeUnit, *, asked: bool
) -> str:
    """How the groups differ, if the formula has groups; and how long the usual path takes.

    Beside such a comparison, a time is given only for settings that were `asked` for.
    """
    fit = observed.fit
    kind = "hidden Markov" if fit.structure.errs else "Markov"
    kind = "semi-Markov" if fit.structure.phases.any and not fit.structure.errs else kind
    rates = fit.structure.graph.moves * fit.covariates.periods
    model = f"{kind} model of {counted(rates, 'rate')}"
    usual = fit.graph.names[np.nan_to_num(observed.overall.initial).argmax()]
    times = _mean_times(fit, usual, found, request, unit)
    if compared := _comparison(fit, found["effects"], request):
        return f"In a {model}, {compared}" + (f" It {times}" if times and asked else "")
    if times:
        return f"A {model} {times}"
    return f"A {model} was fitted, but the data do not show how long state {usual} lasts."


def _comparison(fit: MarkovFit, effects: Found, request: Request) -> str:
    """The hazard ratios of groups, in the formula's order and not in that of their size."""
    terms = terms_in_words(fit.covariates.designs)
    compared = [each for each in effects if terms[each[0].labels["name"]].compares_groups]
    if not compared:
        return ""
    compared.sort(key=lambda each: list(terms).index(each[0].labels["name"]))
    ratios: dict[str, list[str]] = {}
    for item, estimate in compared[:_MOST_RATIOS]:
        row, move = estimate.row(), f"from {item.labels['from']} to {item.labels['to']}"
        figure = "not determined" if math.isnan(row["estimate"]) else number(row["estimate"], 3)
        ratios.setdefault(terms[item.labels["name"]].text, []).append(
            f"{figure} ({ends_in_words(row, request, 3)}) {move}"
        )
    clauses = (f"for {term} is {_in_turn(each)}" for term, each in ratios.items())
    rest = len(compared) - _MOST_RATIOS
    more = f" The table effects has {rest} more." if rest > 0 else ""
    return f"the hazard ratio {'; and '.join(clauses)}, with {_method(request)}.{more}"


def _mean_times(
    fit: MarkovFit, usual: str, found: Mapping[str, Found], request: Request, unit: TimeUnit
) -> str:
    """At each setting, the mean passage from the usual first state, or else the mean stay in it."""
    own: Found = []
    for table in ("passages", "sojourns"):
        own = own or [
            (item, estimate)
            for item, estimate in found[table]
            if item.labels.get("from", item.labels.get("state")) == usual
            and math.isfinite(estimate.value)
        ]
    if not own:
        return ""
    labels, row, start = own[0][0].labels, own[0][1].row(), ""
    what = (
        f"time from state {usual} to {labels['to']}" if "to" in labels else f"stay in state {usual}"
    )
    if len(fit.problem.course.breaks):
        start = f", starting at {fit.records.histories.clock.spelled(fit.problem.course.origin)},"
    if len(own) == 1:
        at = f" for {labels['at']}" if labels["at"] else ""
        figure, limits = unit.amount(row["estimate"], 4), limits_in_words(row, request, 4)
        return f"puts the mean {what}{at}{start} at {figure}, with {limits}."
    rows = [(item.labels["at"], estimate.row()) for item, estimate in own[:_MOST_SETTINGS]]
    each = [
        f"{unit.amount(row['estimate'], 4)} ({ends_in_words(row, request, 4)}) for {at}"
        for at, row in rows
    ]
    return f"puts the mean {what}{start} at {_in_turn(each)}, with {_method(request)}."


def _in_turn(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _method(request: Request) -> str:
    sides = "" if request.side == "both" else "one-sided "
    method = METHOD_WORDS.get(request.method, request.method)
    return f"{sides}{100 * request.level:.10g}% {method} limits"


def model_notes(fit: MarkovFit, typical: str) -> list[str]:
    graph, records = fit.graph, fit.records
    notes = list(records.notes)
    if records.inferred:
        moves = ",".join(map(graph.move_name, range(graph.moves)))
        notes.append(f"The transitions were inferred from the data: {moves}.")
        if not records.complete and _has_shortcut(graph):
            notes.append(
                Doubt(
                    "A change between two visits may have passed through other states. If some of "
                    "these moves cannot be made directly, list the others with --transitions."
                )
            )
    unseen = graph.final[: graph.size] & ~graph.timed
    if unseen.any() and records.seeing.kinds is None:
        notes.append(
            f"Entry to {_listed(graph, unseen)} is taken to happen at some time between two rows. "
            "If its time is known, as that of a death is, name the state with --exact. "
            "If it stands for several states, as 'alive' does, list them with --state-set."
        )
    if len(fit.covariates.names) > 1:
        notes.append(
            "An effect is a hazard ratio, for one unit of its term. "
            "A row's covariates hold until the subject's next row."
        )
    if typical:
        notes.append(f"Rates and times are for the typical values {typical}; --at sets others.")
    return notes


def limit_notes(found: Found, request: Request) -> list[str]:
    """A sentence for each rate or effect that has no finite estimate, and on the other limits."""
    notes: list[str] = []
    others, without, unprofiled = [], list[str](), list[str]()
    for item, estimate in found:
        if estimate.method == "wald" and math.isnan(estimate.se):
            (without if item.parts else unprofiled).append(item.name)
            continue
        if item.parts or math.isfinite(estimate.value):
            others.append((item.name, estimate))
            continue
        fate = f"runs to {'infinity' if estimate.value > 0 else 'zero'}"
        fate = "is not determined by the data" if math.isnan(estimate.value) else fate
        limits = limits_in_words(estimate.row(), request, 4)
        notes.append(Doubt(f"The {item.name} {fate}, with {limits}."))
    if unprofiled:
        notes.append(
            Doubt(
                f"The data give no finite estimate of {counted(len(unprofiled), 'parameter')}, "
                f"such as the {unprofiled[0]}. Their profiles would take long: use --interval lr "
                "for their limits, or fit fewer moves, levels or terms."
            )
        )
    if notes and request.method == "wald":
        notes.append(
            Doubt(
                "Wald limits of the other estimates treat that as known, so they may be too "
                "narrow: --interval lr allows for it."
            )
        )
    if without:
        notes.append(
            f"Wald limits do not exist for {counted(len(without), 'figure')} that a rate without a "
            f"finite estimate governs, such as the {without[0]}: use --interval lr."
        )
    return [*notes, *interval_notes(others)]


def passage_notes(fit: MarkovFit, passages: Sequence[Target], goal: Mask) -> list[str]:
    endless, spared = dict[str, None](), dict[str, None]()
    for item in passages:
        if fit.may_miss(origin := item.labels["from"], goal):
            finite = math.isfinite(fit.fitted.value(item.quantity)[0])
            (spared if finite else endless)[origin] = None
    target, notes = " or ".join(np.array(fit.graph.names)[goal]), list[str]()
    if endless:
        note = (
            f"From {', '.join(endless)} a subject may never reach {target}, so that mean passage "
            "time is infinite. For the time to reach or pass it, add the later states to --to."
        )
        notes.append(Doubt(note) if fit.records.inferred and _has_shortcut(fit.graph) else note)
    if spared:
        notes.append(
            Doubt(
                f"The mean passage from {', '.join(spared)} to {target} takes the rates that are "
                f"estimated as zero to be zero. If they are not, some subjects pass {target} by."
            )
        )
    return notes


def course_notes(fit: MarkovFit) -> list[str]:
    """How the predictions treat time."""
    course, clock, notes = fit.problem.course, fit.records.histories.clock, list[str]()
    if course.since is not None or len(course.breaks):
        through = " and go through the breaks" if (course.breaks > course.origin).any() else ""
        other = "; --since sets another" if course.since is None else ""
        notes.append(
            f"Predictions start at {clock.spelled(course.origin)}{through}, and their times count "
            f"from then{other}."
        )
    for name, pace in course.growth.items():
        notes.append(
            f"In predictions '{name}' grows by {pace:.6g} in a unit of time, from its value in "
            f"--at. It is advanced every {course.step:.6g}, and past its range in the data the "
            "rates rest on the formula alone."
        )
    notes += [
        Doubt(
            f"'{name}' moves with time in the data, but the predictions hold it fixed. To let it "
            f"move in them too, give --advance '{name}'."
        )
        for name in moving_with_time(fit.records, fit.covariates)
        if name not in course.growth
    ]
    if fit.structure.phases.any:
        notes.append(
            "A subject starts a stay in its first phase, also at its first row and in predictions."
        )
    return notes


def observed_notes(observed: Observed) -> list[str]:
    fit, prevalence = observed.fit, observed.overall
    records, since = fit.records, fit.problem.course.since
    clock, notes = records.histories.clock, list[str]()
    if since is None:
        curves = "prevalence and aalen_johansen count" if records.complete else "prevalence counts"
        newcomers = np.r_[True, np.diff(records.histories.subject[records.rows]) != 0]
        notes += late_entry(clock, records.time[records.rows[newcomers]], curves)
    elif not prevalence.longest:
        notes.append(
            Doubt(f"Nobody is followed past {clock.spelled(since)}, so all rests on the model.")
        )
    elif prevalence.opening > 0:
        notes.append(
            f"Nobody is followed before {clock.spelled(since + prevalence.opening)}, so observed "
            "figures take it that nobody moves until then."
        )
    if fit.structure.marker is not None:
        notes.append("Where no state is recorded, observed prevalence takes the likeliest path's.")
    return notes


def horizon_notes(observed: Observed, horizons: Sequence[float]) -> list[str]:
    prevalence = observed.overall
    finite = np.array([each for each in horizons if math.isfinite(each)])
    if prevalence.covers(finite).all() or not observed.fit.records.complete:
        return []
    counts = "" if prevalence.since is None else ", and --horizon counts from --since"
    return [
        f"aalen_johansen is empty past {prevalence.longest:.6g}, where the data end{counts}. "
        "Later probabilities rest on the model alone."
    ]


def hidden_notes(fit: MarkovFit, found: Mapping[str, Found]) -> list[str]:
    """Doubts on what the data can show of hidden states."""
    notes: list[str] = []
    if fit.lesser and fit.lesser[0] < _RIVAL:
        notes.append(
            Doubt(
                f"The likelihood has another maximum only {fit.lesser[0]:.2g} lower, with other "
                "estimates. The limits describe the highest alone."
            )
        )
    if (why := _entangled(fit, found)) is not None:
        notes.append(
            Doubt(
                f"The data cannot separate errors from moves: {why}. Add rows without error "
                "(--known), give an error's chance (--fix), or list fewer errors or moves."
            )
        )
    return notes


def _entangled(fit: MarkovFit, found: Mapping[str, Found]) -> str | None:
    fitted, errors = fit.fitted, found["misclassification"]
    for item, estimate in errors:
        row = estimate.row()
        if math.isnan(estimate.value):
            return f"the {item.name} is not determined"
        if estimate.se != 0 and (
            row["estimate"] > 0.5 or row["lower"] < 0.02 < 0.5 < row["upper"] < 1
        ):
            return f"the {item.name} may be over a half"
    slopes = {
        table: [
            (item.name, item.quantity.evaluate(fitted.maximum.theta)[1][0] / estimate.se)
            for item, estimate in found[table]
            if errors and estimate.se > 0
        ]
        for table in ("misclassification", "rates")
    }
    for (error, one), (rate, other) in product(*slopes.values()):
        if abs(correlation := one @ fitted.covariance @ other) > _ENTANGLED:
            return f"the {error} and the {rate} have a correlation of {correlation:.2f}"
    if errors and (lost := [t.name for t, each in found["rates"] if math.isnan(each.value)]):
        return f"the {lost[0]} is not determined"
    return None


def _listed(graph: Graph, chosen: Mask) -> str:
    return " or ".join(f"'{graph.names[state]}'" for state in np.flatnonzero(chosen))


def _has_shortcut(graph: Graph) -> bool:
    """Whether two moves lead where one into a state that is not absorbing does."""
    direct = graph.generator(np.ones(graph.moves)) > 0
    return bool((direct & (direct @ direct) & ~graph.absorbing).any())
