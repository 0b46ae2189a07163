"""The diagnosis of a competing-modes fit, in sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sojourn.life.modes.data import ModeData
from sojourn.life.modes.model.diagnosis import Support
from sojourn.life.modes.model.fitting import ModeFit
from sojourn.life.modes.model.joint import UNKNOWN
from sojourn.life.result.outcome import Question
from sojourn.report.document import Doubt, prefixed
from sojourn.report.text import counted

MOST_LISTED = 6


def doubtful_terms(fit: ModeFit, support: Support) -> list[str]:
    return support.inestimable + support.ill_conditioned + _unsupported(fit, support)


def _unsupported(fit: ModeFit, support: Support) -> list[str]:
    """The law's own parameters, if the formula leaves no failure over for them."""
    law = support.data.law(support.mode)
    law = fit.regression.description.law if fit.regression else law
    return [name for name in law.names if name not in law.known] if support.exact_fit else []


def mode_notes(name: str, fit: ModeFit, support: Support, table: pd.DataFrame) -> list[str]:
    """`table` holds the failures by level and mode."""
    notes: list[str] = []
    simpler = f"Drop that with --mode-formula '{name}=...', or test where this mode strikes."
    if fit.regression is None:
        notes.append(lost_mode(name, fit))
    if terms := ", ".join(support.inestimable):
        rests = " Its estimate rests on suspensions alone." if fit.regression else ""
        notes.append(
            f"Mode '{name}' has {counted(support.failures, 'failure')} at "
            f"{counted(len(support.levels), 'stress level')}, from which {terms} cannot be "
            f"estimated.{rests} {simpler}"
        )
    elif terms := ", ".join(support.ill_conditioned):
        worst = max(term["inflation"] for term in support.terms)
        notes.append(
            f"The failures of mode '{name}' cover so little of the design that {terms} is poorly "
            f"determined: they tell up to {worst:,.0f} times less about it than as many spread "
            f"like the units. Expect bias where the mode was not seen. {simpler}"
        )
    if fit.regression and (own := " and ".join(_unsupported(fit, support))):
        notes.append(
            f"Mode '{name}' has no more failures than coefficients, so the estimate of its "
            f"{own} rests on suspensions alone."
        )
    notes = list(map(Doubt, notes))
    unseen = table["at"][(table["mode"] == name) & (table["failures"] == 0) & (table["units"] > 0)]
    if len(unseen) and support.design.names:
        more = f" and {len(unseen) - MOST_LISTED:,} more" if len(unseen) > MOST_LISTED else ""
        notes.append(f"No unit failed by mode '{name}' at {'; '.join(unseen[:MOST_LISTED])}{more}.")
    ranked = fit.ranking.notes if fit.ranking else []
    return notes + [prefixed(f"Mode '{name}': ", note) for note in ranked]


def overview(modes: pd.DataFrame, summary: Mapping[str, Any]) -> str:
    remarks = {"sound": "", "weak": " (weakly supported)", "no estimate": " (no estimate)"}
    rows = modes.sort_values("failures", ascending=False, kind="stable").itertuples()
    parts = [f"{row.failures:,} by {row.mode}{remarks[row.support]}" for row in rows]
    if unknown := summary["unknown_mode"]:
        parts.append(f"{unknown:,} by an unknown mode")
    units = counted(summary["units"], "unit")
    return f"Of {units}, {summary['failures']:,} failed: {', '.join(parts)}."


def lost_mode(name: str, fit: ModeFit) -> str:
    return Doubt(f"Mode '{name}' has no estimate, so its results are empty. {fit.problem}")


def lost_system(lost: Sequence[str]) -> str:
    flags = " ".join(f"--without '{name}'" for name in lost)
    return (
        f"The system's life depends on {' and '.join(map(repr, lost))}, so it has no estimate "
        f"either, nor has any mode's incidence or share. {flags} gives the life that the other "
        "modes allow, which is an upper bound on the system's."
    )


def designed_out(removed: Sequence[str], questions: Sequence[Question]) -> str:
    advice = "" if questions else " Give --at to see them."
    return f"The predictions are for a system without {' or '.join(map(repr, removed))}.{advice}"


def assumptions(data: ModeData) -> list[str]:
    notes = [
        "The modes are taken to act independently, which such data cannot check. A mode's own "
        "life, and the system's with a mode designed out, depend on that."
    ]
    if len(data.names) == 1:
        notes = [f"Every failure of known mode is '{data.names[0]}', so it is the whole system."]
    if unknown := data.lifetimes.total(data.cause == UNKNOWN):
        notes.append(
            f"The mode is unknown for {counted(unknown, 'failure')}; every mode is taken to go "
            "undiagnosed equally often."
        )
    return notes
