"""What one row says of the hidden state. It mirrors `model/emissions.py`."""

import math

from sojourn.arrays import Floats
from sojourn.compiled.kernels import inlined
from sojourn.multistate.numerics.compiled.jets import clear, short_loops
from sojourn.multistate.numerics.compiled.records import NORMAL, POISSON, Emissions

_FAINTEST = -600.0  # the log weight of a possible state, against that of the likeliest
_LARGEST_LOGIT = 300.0
# A row's notes for the backward pass: for each phase these, and then the chance of each error.
LOG_DENSITY, BEND, MIXED_BEND, SPREAD_BEND, ERRORS = range(5)


@inlined
def weigh_row(
    model: Emissions, row: int, theta: Floats, weight: Floats, slopes: Floats, notes: Floats
) -> float:
    """Multiply each phase's weight by the chance of the row, and give its log's `slopes`.

    Returns the log of a factor that was left out of them all.
    """
    short_loops()
    clear(slopes)
    marked, top = not math.isnan(model.value[row]), -math.inf
    for phase in range(len(weight)):
        if not weight[phase] > 0:
            continue
        state, slope, own = model.state_of[phase], slopes[phase], notes[phase]
        place = model.first_place[state]
        own[LOG_DENSITY] = 0.0
        if marked and model.marker_place[state] >= 0:
            _marker(model, row, state, theta, slope, own)
        if model.first[row] and place >= 0:  # the caller divides by the sum of the odds
            own[LOG_DENSITY] += theta[place]
            slope[1 + place] = 1.0
        if model.recorded[row] >= 0:
            weight[phase] *= _reading(model, row, state, theta, slope, own)
        top = max(top, own[LOG_DENSITY])
    for phase in range(len(weight)):
        if weight[phase] > 0 and notes[phase, LOG_DENSITY] != top:
            weight[phase] *= math.exp(max(notes[phase, LOG_DENSITY] - top, _FAINTEST))
    return top


@inlined
def _reading(
    model: Emissions, row: int, state: int, theta: Floats, slope: Floats, notes: Floats
) -> float:
    """The chance that this state is read as the row has it."""
    short_loops()
    recorded, design = model.recorded[row], model.error_design[_error_line(model, row)]
    if model.error_fixed[state, recorded] > 0:
        return model.error_fixed[state, recorded]
    total = odds = 1.0
    for error in range(len(model.error_true)):
        if model.error_true[error] == state:
            logit, first = 0.0, model.errors_at + error * len(design)
            for column in range(len(design)):
                logit += theta[first + column] * design[column]
            notes[ERRORS + error] = math.exp(min(logit, _LARGEST_LOGIT))
            total += notes[ERRORS + error]
    for error in range(len(model.error_true)):
        if model.error_true[error] == state:
            made = model.error_recorded[error] == recorded
            odds = notes[ERRORS + error] if made else odds
            notes[ERRORS + error] /= total
            excess, first = made - notes[ERRORS + error], model.errors_at + error * len(design)
            for column in range(len(design)):
                slope[1 + first + column] = excess * design[column]
    left = 1.0
    for other in range(len(model.error_fixed)):
        left -= model.error_fixed[state, other]
    return left * odds / total


@inlined
def _error_line(model: Emissions, row: int) -> int:
    return model.source[row] if len(model.error_design) > 1 else 0


@inlined
def _marker(
    model: Emissions, row: int, state: int, theta: Floats, slope: Floats, notes: Floats
) -> None:
    short_loops()
    value, design = model.value[row], model.marker_design[model.source[row]]
    place = model.marker_at + model.marker_place[state]
    centre = theta[place]
    for column in range(len(design)):
        centre += theta[model.shifts_at + column] * design[column]
    if model.marker_law == NORMAL:
        log_sd = theta[place + model.marked]
        precision = math.exp(-log_sd)
        z = (value - centre) * precision
        rise, slope[1 + place + model.marked] = z * precision, z * z - 1
        notes[LOG_DENSITY], notes[BEND] = -z * z / 2 - log_sd, -precision * precision
        notes[MIXED_BEND], notes[SPREAD_BEND] = -2 * rise, -2 * z * z
    elif model.marker_law == POISSON:
        mean = math.exp(centre)
        rise, notes[LOG_DENSITY], notes[BEND] = value - mean, value * centre - mean, -mean
    else:
        trials, lesser = model.trials[model.source[row]], math.exp(-abs(centre))
        rise = value - trials * (1.0 if centre > 0 else lesser) / (1 + lesser)
        notes[LOG_DENSITY] = value * centre - trials * (max(centre, 0.0) + math.log1p(lesser))
        notes[BEND] = -trials * lesser / ((1 + lesser) * (1 + lesser))
    slope[1 + place] = rise
    for column in range(len(design)):
        slope[1 + model.shifts_at + column] = rise * design[column]


@inlined
def add_bend(
    model: Emissions, row: int, phase: int, chance: float, notes: Floats, half: Floats
) -> None:
    """Half of the Hessian of the row's log weight in a phase that has this chance."""
    short_loops()
    state, recorded = model.state_of[phase], model.recorded[row]
    if recorded >= 0 and model.error_fixed[state, recorded] == 0:
        design = model.error_design[_error_line(model, row)]
        _add_reading_bend(model, design, state, chance / 2, notes, half)
    if math.isnan(model.value[row]) or model.marker_place[state] < 0:
        return
    design, shifts = model.marker_design[model.source[row]], 1 + model.shifts_at
    centre, bend = 1 + model.marker_at + model.marker_place[state], chance * notes[BEND]
    half[centre, centre] += bend / 2
    for one in range(len(design)):
        half[centre, shifts + one] += bend * design[one]
        for other in range(len(design)):
            half[shifts + one, shifts + other] += bend / 2 * design[one] * design[other]
    if model.marker_law == NORMAL:
        spread, mixed = centre + model.marked, chance * notes[MIXED_BEND]
        half[spread, spread] += chance * notes[SPREAD_BEND] / 2
        half[spread, centre] += mixed
        for one in range(len(design)):
            half[spread, shifts + one] += mixed * design[one]


@inlined
def _add_reading_bend(
    model: Emissions, design: Floats, state: int, factor: float, notes: Floats, half: Floats
) -> None:
    short_loops()
    width, first = len(design), 1 + model.errors_at
    for one in range(len(model.error_true)):
        for other in range(len(model.error_true)):
            if model.error_true[one] == state and model.error_true[other] == state:
                bend = factor * notes[ERRORS + one] * (notes[ERRORS + other] - (one == other))
                for j in range(width):
                    for k in range(width):
                        both = bend * design[j] * design[k]
                        half[first + one * width + j, first + other * width + k] += both
