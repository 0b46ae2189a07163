"""Many groups in a few sentences."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sojourn.errors import SojournError
from sojourn.inference.intervals import Request
from sojourn.likelihood.request import FEW_FAILURES
from sojourn.likelihood.words import ends_in_words, limits_in_words
from sojourn.report.document import Doubt, prefixed
from sojourn.report.text import counted, number
from sojourn.report.units import TimeUnit

MOST_NAMED = 5  # groups in a sentence
MOST_NOTES = 8  # of each kind: reasons, warnings and remarks

UNBOUNDED = "The data rule out no value on one side of an estimate, so that limit is unbounded."
AUTOMATIC = (
    f"The interval auto is calibrated for a group with under {FEW_FAILURES} failures, where that "
    "serves, and lr for the others. The column interval says which."
)


def none_fitted(labels: Sequence[str], faults: Mapping[int, SojournError]) -> SojournError:
    """An error that every group has is the call's own."""
    first = faults[min(faults)]
    if all(str(error) == str(first) for error in faults.values()):
        return type(first)(str(first))
    return type(first)(f"No group has a fit. In the first, '{labels[min(faults)]}': {first}")


def notes_of(table: pd.DataFrame) -> list[str]:
    """Those of a method's table, with its warnings as doubts again."""
    warnings = table.attrs.get("warnings", ())
    return [Doubt(note) if note in warnings else note for note in table.attrs.get("notes", ())]


def unanswered(error: SojournError) -> Doubt:
    return Doubt(f"There is a fit, but not all that was asked of it. {error}")


def named(labels: Sequence[str], codes: Sequence[int]) -> str:
    """Such as "group 'a'" or "groups 'a', 'b' and 12 more"."""
    names = [f"'{labels[code]}'" for code in sorted(codes)[:MOST_NAMED]]
    if len(codes) == 1:
        return f"group {names[0]}"
    last = f"{len(codes) - MOST_NAMED:,} more" if len(codes) > MOST_NAMED else names.pop()
    return f"groups {', '.join(names)} and {last}"


def without_fit(labels: Sequence[str], faults: Mapping[int, SojournError]) -> list[str]:
    reasons: dict[str, list[int]] = {}
    for code in sorted(faults):
        reasons.setdefault(str(faults[code]), []).append(code)
    listed = list(reasons.items())
    notes: list[str] = [
        Doubt(f"There is no fit of {named(labels, codes)}. {reason}")
        for reason, codes in listed[:MOST_NOTES]
    ]
    if others := [code for _, codes in listed[MOST_NOTES:] for code in codes]:
        notes.append(Doubt(f"Nor is there one of {named(labels, others)}: see the table groups."))
    return notes


def merged(labels: Sequence[str], notes: Mapping[str, list[int]], where: str) -> list[str]:
    """Each note once, with its groups unless it is about them all. `where` has the rest."""
    groups = {note: sorted(set(codes)) for note, codes in notes.items()}
    said = [note for note, codes in groups.items() if len(codes) == len(labels)]
    own = sorted(
        groups.keys() - set(said), key=lambda note: (-len(groups[note]), groups[note], note)
    )
    for kind, noun in ((Doubt, "further warning"), (str, "further note")):
        some = [note for note in own if type(note) is kind]
        said += [prefixed(f"In {named(labels, groups[n])}: ", n) for n in some[:MOST_NOTES]]
        if rest := some[MOST_NOTES:]:
            whose = named(labels, list({code for note in rest for code in groups[note]}))
            said.append(kind(f"For {counted(len(rest), noun)}, on {whose}, see {where}."))
    return said


def few_failures(groups: int, *, weighted: bool) -> Doubt:
    cure = "" if weighted else ": try --interval auto"
    return Doubt(
        f"With under {FEW_FAILURES} failures, the limits of {counted(groups, 'group')} may miss "
        f"more often than promised{cure}."
    )


def unscreened(groups: int) -> str:
    return (
        f"The screen for misfit passed over the {counted(groups, 'group')} fitted in a batch. To "
        "screen one, fit it alone; to test them all, give --goodness."
    )


def separate_limits(groups: int, request: Request) -> str:
    misses = number(groups * (1 - request.level), 2)
    return (
        f"Each interval is for its own group. Of {groups:,} such intervals, about {misses} miss by "
        "chance, and the groups at either end look more extreme than they are."
    )


def finding(
    by: str,
    groups: int,
    fitted: int,
    name: str,
    rows: pd.DataFrame,
    request: Request,
    unit: TimeUnit,
) -> str:
    """`rows` has one estimate for each group."""
    opening = (
        f"Of {counted(groups, 'group')} by '{by}', {fitted:,} {'has' if fitted == 1 else 'have'}"
    )
    rows = rows[np.isfinite(rows["estimate"])]
    if rows.empty:
        return f"{opening} a fit, and in none has the {name} a finite estimate."
    low, high = (rows.iloc[pick(rows["estimate"])] for pick in (np.argmin, np.argmax))
    lowest = f"{unit.amount(low['estimate'])} in '{low['group']}', with"
    lowest += f" {limits_in_words(low.to_dict(), request)}"
    if len(rows) == 1:
        return f"{opening} a fit. The {name} is {lowest}."
    same = high["interval"] == low["interval"]
    limits = (ends_in_words if same else limits_in_words)(high.to_dict(), request)
    highest = f"{number(high['estimate'])} in '{high['group']}' ({limits})"
    return f"{opening} a fit. The {name} runs from {lowest}, up to {highest}."
