"""The flags of hidden states, checked: errors, markers, first states, phases and kinds of row."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.laws.markers import MARKER_LAWS, MarkerLaw
from sojourn.multistate.data.covariates import COLLINEAR, refuse_two_values, typical
from sojourn.multistate.data.declared import Vocabulary
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.data.layouts import ESTIMATE
from sojourn.multistate.data.observations import ENTRY, EXACT, VISIT, Observations, Seeing
from sojourn.multistate.model.emissions import FirstState, Marker, Misreading
from sojourn.multistate.model.structure import Phases, Structure
from sojourn.multistate.numerics.sightings import Sightings
from sojourn.numerics.basis import centre_and_spread, find_basis
from sojourn.reading import words
from sojourn.reading.arguments import choice, definitions, items, settings, several, whole
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import parse_formula

MOST_PHASES = 5
_KINDS = {"visit": VISIT, "1": VISIT, "exact": EXACT, "2": EXACT, "entry": ENTRY, "3": ENTRY}


@dataclass(frozen=True)
class Hidden:
    """The keywords, as they were given."""

    observation: str | None = None
    misread: object = None
    misread_formula: str | None = None
    known: str | None = None
    marker: str | None = None
    marker_law: object = None
    marker_formula: str | None = None
    trials: object = None
    initial: object = None
    phases: object = None

    def __post_init__(self) -> None:
        needs = [
            ("--misread-formula", self.misread_formula, "--misread", self.misreads),
            ("--known", self.known, "--misread", self.misreads),
            ("--marker-law", self.marker_law, "--marker", self.marker is not None),
            ("--marker-formula", self.marker_formula, "--marker", self.marker is not None),
            ("--trials", self.trials, "--marker", self.marker is not None),
        ]
        for flag, given, other, present in needs:
            if given is not None and not present:
                raise InputError(f"{flag} applies to {other}. Add that, or leave it out.")

    @property
    def misreads(self) -> bool:
        return bool(several(self.misread))

    @property
    def errs(self) -> bool:
        return self.misreads or self.marker is not None

    @property
    def law(self) -> MarkerLaw:
        return MARKER_LAWS[choice(self.marker_law or "normal", MARKER_LAWS, "--marker-law")]


class Regressors(NamedTuple):
    """The terms of an emission, centred and scaled."""

    design: Design
    centre: Floats
    spread: Floats

    def at(self, given: object) -> tuple[str, Floats]:
        """The label and row of a setting; what it does not set is typical."""
        values = typical([self.design])
        for name, value in ({} if given is None else settings(given, "--at")).items():
            if found := words.matches(name, tuple(values)):
                values[list(values)[found[0]]] = value
        point = self.design.at(values)
        return point.label, (point.row - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class Emitted:
    """What reporting needs of the emissions, beyond their parameters."""

    errors: tuple[tuple[int, int], ...] = ()  # true and recorded, fixed or not
    misread_terms: Regressors | None = None
    marker_terms: Regressors | None = None
    centre: float = 0.0  # of the marker
    spread: float = 1.0
    notes: tuple[str, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        parts = filter(None, (self.misread_terms, self.marker_terms))
        return tuple(name for each in parts for name in each.design.formula.columns)


def read_seeing(
    histories: Histories, vocabulary: Vocabulary, timed: Mask, hidden: Hidden
) -> tuple[Seeing, Mask]:
    """Also the timed states, which are all of them if every row is exact."""
    kinds = None if hidden.observation is None else _kinds(histories, hidden.observation)
    if kinds is not None and timed.all():
        raise InputError("--exact all times every row, so it does not go with --observation.")
    if kinds is not None and (kinds == EXACT)[~histories.first].all():
        kinds, timed = None, np.ones(len(timed), bool)
    estimated = hidden.initial == ESTIMATE and vocabulary.labels.find(ESTIMATE) is None
    given = hidden.initial is not None and not estimated
    start = vocabulary.state(hidden.initial, "--initial") if given else None
    seeing = Seeing(kinds, None, start, estimated, hidden.errs or bool(several(hidden.phases)))
    if histories.counts is not None and (
        kinds is not None or estimated or seeing.has_memory or len(vocabulary.sets)
    ):
        raise InputError(
            "A table of counts has one gap a subject, so it takes no --observation, --state-set, "
            "--misread, --phases or --initial estimate."
        )
    if not hidden.errs:
        return seeing, timed
    if timed.all() or (kinds is not None and (kinds == EXACT)[~histories.first].any()):
        raise InputError(
            "A path whose every move is timed has no hidden state. With --misread or --marker, "
            "rows are visits, and --exact names only states such as death."
        )
    hazy = np.zeros(vocabulary.size, bool)
    for error in vocabulary.moves(hidden.misread, "--misread"):
        hazy[list(error)] = True
    if (clash := hazy & timed).any():
        raise InputError(
            f"'{vocabulary.names[clash.argmax()]}' is in --exact, so it is seen without error. "
            "Take it out of --misread or out of --exact."
        )
    if hidden.marker is not None:
        values = histories.table.numbers(hidden.marker)[histories.ending]
        code = np.r_[vocabulary.codes, -1][histories.state]
        for state in np.flatnonzero(~timed):
            own = values[code == state]
            hazy[state] |= not len(own) or np.fmin.reduce(own) < np.fmax.reduce(own)
    return seeing._replace(hazy=hazy), timed


def _kinds(histories: Histories, column: str) -> Ints:
    table, labels = histories.table, histories.table.labels(column)
    known = np.array([*(_KINDS.get(words.folded(each), -1) for each in labels.levels), -1])
    kinds = known[labels.codes[histories.ending]]
    problem = "is no kind of row. Write visit, exact or entry; or 1, 2 or 3."
    table.refuse_any((kinds < 0) & ~histories.first, column, problem, rows=histories.ending)
    kinds[histories.added] = EXACT
    return kinds


def read_phases(records: Observations, phases: object) -> Phases:
    graph, counts = records.graph, np.ones(records.graph.size, np.intp)
    given = [part for each in several(phases) for part in items(each)]
    for label, count in definitions(given, "--phases", "STATE=2"):
        state = records.vocabulary.state(label, "--phases")
        if graph.absorbing[state]:
            raise InputError(f"--phases names '{label}', which is never left, so it has no stay.")
        counts[state] = whole(count, f"--phases {label}", most=MOST_PHASES)
    return Phases(graph, counts)


def read_sightings(records: Observations) -> tuple[Sightings, Ints]:
    """The steps as rows that are seen without error, and each one's sorted row."""
    steps, opens, kinds = records.steps, records.opens, records.seeing.kinds
    step = np.repeat(np.arange(len(opens)), 1 + opens)
    first = np.r_[step[:-1] == step[1:], False]
    rows = records.rows[step] + ~first
    held = np.full(len(rows), records.complete) if kinds is None else kinds[rows] == EXACT
    return Sightings(
        first,
        records.time[rows] / records.time_scale,
        np.where(first, steps.start[step], steps.end[step]),
        held & ~first,
        steps.entry[step] & ~first,
        steps.pattern[step],
        np.zeros(len(rows), bool),
        np.full(len(rows), np.nan),
        np.arange(len(rows)),
    ), rows


def read_emissions(
    records: Observations, structure: Structure, hidden: Hidden, fixed_errors: Floats
) -> tuple[Structure, Sightings, Emitted]:
    """The structure with its emissions, and the rows with what those need."""
    limits.HIDDEN_STATES.check(structure.graph.size, "The model", "Join some states.")
    seen, rows = read_sightings(records)
    histories, emitted = records.histories, Emitted()
    source = histories.ending[rows]
    measured = ~(histories.added | histories.censored)[rows]
    columns = [each for each in (hidden.marker, hidden.known) if each is not None]
    refuse_two_values(histories, columns)
    if hidden.known is not None:
        seen = seen._replace(known=_marked(histories, hidden.known)[source])
    if hidden.misreads:
        errors = records.vocabulary.moves(hidden.misread, "--misread")
        true, recorded = np.array([e for e in errors if not fixed_errors[e]], int).reshape(-1, 2).T
        misreading = Misreading(true, recorded, fixed_errors, np.ones((1, len(rows))))
        terms, design = _terms(histories, hidden.misread_formula, source, misreading.applies(seen))
        misreading = replace(misreading, design=np.vstack([misreading.design, design]))
        structure = replace(structure, misreading=misreading)
        emitted = replace(emitted, errors=tuple(errors), misread_terms=terms)
    if hidden.marker is not None:
        graph, law = records.graph, hidden.law
        value = histories.table.numbers(hidden.marker)[source]
        value = np.where(measured & ~graph.final[seen.code], value, np.nan)
        taken = ~np.isnan(value)
        if not taken.any() or np.nanmin(value) == np.nanmax(value):
            raise NotEstimableError(
                f"The marker '{hidden.marker}' does not vary, so it cannot tell the states apart."
            )
        trials = _trials(histories, hidden, source, taken)
        if law.refuses is not None and (odd := taken & law.refuses(value, trials)).any():
            problem = f"is not {law.wants}, as a {law.name} marker is."
            histories.table.refuse(int(source[odd.argmax()]), hidden.marker, problem)
        if law.rescales:
            own = np.column_stack([np.ones(taken.sum()), value[taken]])
            centre, spread = centre_and_spread(own, np.ones(len(own), np.intp))
            emitted = replace(emitted, centre=float(centre[1]), spread=float(spread[1]))
        seen = seen._replace(value=(value - emitted.centre) / emitted.spread)
        terms, design = _terms(histories, hidden.marker_formula, source, taken)
        marker = Marker(law, graph.size, np.flatnonzero(~graph.final[: graph.size]), design, trials)
        structure, emitted = replace(structure, marker=marker), replace(emitted, marker_terms=terms)
    first, notes = _first_state(records, structure, seen)
    return replace(structure, first=first), seen, replace(emitted, notes=notes)


def _marked(histories: Histories, column: str) -> Mask:
    table, labels = histories.table, histories.table.labels(column)
    keys = [words.folded(each) for each in labels.levels]
    if odd := [code for code, key in enumerate(keys) if key not in words.YES | words.NO]:
        problem = "does not say whether the state is known. Write 1 or yes; and 0, no or nothing."
        table.refuse(np.isin(labels.codes, odd), column, problem)
    return np.array([*(key in words.YES for key in keys), False])[labels.codes]


def _trials(histories: Histories, hidden: Hidden, source: Ints, taken: Mask) -> Floats:
    table, trials = histories.table, hidden.trials
    if not hidden.law.has_trials and trials is not None:
        raise InputError("--trials applies to --marker-law binomial. Add that, or leave it out.")
    if not (isinstance(trials, str) and (table.has(trials) or trials[:1].isalpha())):
        return np.full(len(source), 1.0 if trials is None else whole(trials, "--trials"))
    counts = table.numbers(trials)[source]
    table.refuse_any(
        taken & ~((counts >= 0) & (counts % 1 == 0)),
        trials,
        "is not a whole number, 0 or more.",
        rows=source,
    )
    return np.where(taken, counts, np.round(np.median(counts[taken])))


def _terms(
    histories: Histories, text: str | None, source: Ints, used: Mask
) -> tuple[Regressors, Floats]:
    """The terms, and their columns (columns, rows), from the row of the reading itself."""
    table = histories.table
    formula = parse_formula(text, table.columns)
    if formula.columns:
        refuse_two_values(histories, list(formula.columns))
        table = table.take(source[used])
        for column, empty in table.gaps(formula.columns).items():
            table.refuse(empty, column, f"is missing, and '{text}' needs it at every reading.")
    design = build_design(formula, table, offsets=False)
    columns = np.zeros((len(design.names), len(used)))
    if not design.names:
        return Regressors(design, np.zeros(0), np.zeros(0)), columns
    find_basis(design.columns, design.names, COLLINEAR)
    raw = np.column_stack([np.ones(len(table)), *design.columns])
    centre, spread = (each[1:] for each in centre_and_spread(raw, np.ones(len(raw), np.intp)))
    columns[:, used] = ((raw[:, 1:] - centre) / spread).T
    return Regressors(design, centre, spread), columns


def _first_state(
    records: Observations, structure: Structure, seen: Sightings
) -> tuple[FirstState | None, tuple[str, ...]]:
    graph, seeing, opening = records.graph, records.seeing, seen.at(seen.first)
    size, notes = graph.size, tuple[str, ...]()
    if seeing.start is not None and structure.errs:
        return FirstState(size, np.array([seeing.start])), notes
    if not seeing.draws_start:
        if (structure.allowed(opening).sum(axis=0) == 1).all():
            return None, notes
        if (code := opening.code[0]) < size and (opening.code == code).all():
            note = (
                f"Every first row reads '{graph.names[code]}', so that is taken as the true first "
                "state; --initial estimate lets it be another."
            )
            return FirstState(size, np.array([code])), (note,)
        notes = ("The chances of the true first state are estimated; --initial STATE fixes it.",)
    live = np.flatnonzero(~graph.final[:size])
    usual = np.bincount(opening.code, minlength=size)[live]
    return FirstState(size, live[np.argsort(-usual, kind="stable")]), notes
