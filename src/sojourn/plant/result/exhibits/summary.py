"""A study's exhibits in their order, and those that cover all its accounts."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from sojourn.errors import SojournError
from sojourn.plant.data.support import CURE, RECALLED, is_recalled
from sojourn.plant.result.account_study import AccountStudy, Steps
from sojourn.plant.result.accounts import Name, named
from sojourn.plant.result.exhibits.account import account_exhibit
from sojourn.plant.result.exhibits.tables import schedule_of
from sojourn.report.document import Document, Doubt
from sojourn.report.exhibits import Block, Exhibit

_NAMES = {"account": "Account", "description": "Description"}
SCHEDULE = {
    **_NAMES,
    "cost": "Original cost",
    "reserve": "Reserve",
    "present_curve": "Present curve",
    "present_rate": "Present rate",
    "present_annual": "Present accrual",
    "proposed_curve": "Proposed curve",
    "retirement": "Retires",
    "net_salvage_percent": "Net salvage",
    "future": "Future accruals",
    "composite_remaining_life": "Rem. life",
    "composite_rate": "Proposed rate",
    "annual": "Proposed accrual",
    "change": "Change in expense",
}
_RESERVES = {
    **_NAMES,
    "accrued": "Calculated reserve",
    "reserve": "Reserve",
    "reserve_excess": "Excess over calculated",
    "whole_life_rate": "Whole-life rate",
    "composite_rate": "Remaining-life rate",
    "whole_life_annual": "Whole-life accrual",
    "amortisation": "Yearly amortisation",
    "amortised_annual": "Whole-life with amortisation",
    "annual": "Remaining-life accrual",
}
_RANGES = {
    **_NAMES,
    "proposed_curve": "Proposed curve",
    "best_fit": "Best fit",
    "last_surviving": "Surviving at last age matched",
    "life_lower": "Life, from",
    "life_upper": "Life, to",
    "annual": "Proposed accrual",
    "annual_lower": "Accrual, from",
    "annual_upper": "Accrual, to",
}
_FORECAST = {
    "year": "Year",
    "retirements": "Retirements",
    "terminal": "Of these, terminal",
    "in_service": "Left in service",
}
NAMED_ACCOUNTS = 20


def exhibits_of(
    document: Document,
    steps: Steps,
    schedule: pd.DataFrame,
    studies: Mapping[Name, AccountStudy],
    failures: Mapping[Name, SojournError],
    notes: Sequence[str],
) -> list[Exhibit]:
    """`notes` are those that concern no one account."""
    exhibits = [
        _summary(document, steps, schedule, studies, failures, notes),
        _support(document, steps, schedule, studies),
    ]
    for row in schedule[schedule["row"] == "account"].itertuples():
        name = None if pd.isna(row.account) else row.account
        outcome = studies[name] if name in studies else failures[name]
        exhibits.append(account_exhibit(name, row.description, outcome, steps, document.forms))
    remarks = [*notes, *steps.library.notes([])]
    closing: list[Block] = [*_method(), *(n for n in remarks if not isinstance(n, Doubt))]
    return [*exhibits, Exhibit("Method", "Method and notes", closing)]


def _sums(schedule: pd.DataFrame) -> list[int]:
    return schedule.index[schedule["row"] != "account"].tolist()


def _summary(
    document: Document,
    steps: Steps,
    schedule: pd.DataFrame,
    studies: Mapping[Name, AccountStudy],
    failures: Mapping[Name, SojournError],
    notes: Sequence[str],
) -> Exhibit:
    blocks: list[Block] = [note for note in notes if isinstance(note, Doubt)]
    if failures:
        blocks.append(
            Doubt(f"There is no result for {named(failures)}, and the totals leave that plant out.")
        )
    curves = {each.curve.curve.name: each.curve.curve for each in studies.values()}
    if recalled := sorted(name for name, curve in curves.items() if is_recalled(curve)):
        blocks.append(
            Doubt(
                f"{RECALLED} That concerns {', '.join(recalled)}; what supports each is listed "
                f"after this schedule. {CURE}"
            )
        )
    blocks += [note for note in steps.library.notes([]) if isinstance(note, Doubt)]
    blocks.append(_evidence(studies))
    heading = f"Summary schedule as of 31 December {steps.year}"
    blocks.append(schedule_of(heading, schedule, SCHEDULE, totals=_sums(schedule)))
    return Exhibit("Summary schedule", document.title, blocks, sideways=True)


def _evidence(studies: Mapping[Name, AccountStudy]) -> str:
    """How far the ledger bears out the proposed lives."""
    verdicts: dict[str, list[Name]] = {}
    for name, each in studies.items():
        lower, upper = (each.figures.get(end, math.nan) for end in ("life_lower", "life_upper"))
        if "best_fit" not in each.figures:
            verdict = "It gives no life for"
        elif each.figures["short_stub"] or math.isnan(lower):
            verdict = "Too little has retired to settle the life of"
        elif round(lower, 1) <= each.curve.life <= round(upper, 1):
            verdict = "The proposed life lies within its range for"
        else:
            verdict = "The proposed life lies outside its range for"
        verdicts.setdefault(verdict, []).append(name)
    warned = [name for name, each in studies.items() if Doubt in map(type, each.notes)]
    sentences = [f"{verdict} {_briefly(names)}." for verdict, names in verdicts.items()]
    if warned:
        sentences.append(f"There are warnings in the exhibits of {_briefly(warned)}.")
    return f"What the ledger shows: {' '.join(sentences)}"


def _briefly(names: Sequence[Name]) -> str:
    return named(names) if len(names) <= NAMED_ACCOUNTS else f"{len(names):,} accounts"


def _support(
    document: Document,
    steps: Steps,
    schedule: pd.DataFrame,
    studies: Mapping[Name, AccountStudy],
) -> Exhibit:
    users: dict[str, list[Name]] = {}
    for name, each in studies.items():
        users.setdefault(each.curve.curve.name, []).append(name)
    curves = pd.DataFrame(
        {
            "shape": shape,
            "accounts": ", ".join(filter(None, names)),
            "support": steps.library.support(studies[names[0]].curve.curve),
        }
        for shape, names in sorted(users.items())
    )
    labels = {"shape": "Curve", "accounts": "Accounts", "support": "What supports its numbers"}
    years, how = steps.accruals.amortise, steps.life.resampling
    over = f"{years:g} years" if years else "the remaining life"
    amounts = ["retirements", "terminal", "in_service"]
    forecast = document.tables["forecast"].groupby("year")[amounts].sum(min_count=1).reset_index()
    ranges = f"How sure the lives are: {100 * how.level:g}% ranges" if how else "The best fits"
    blocks: list[Block] = [
        schedule_of("What supports the chosen curves", curves, labels),
        schedule_of(ranges, schedule, _RANGES, totals=_sums(schedule)),
        schedule_of(
            f"Whole-life and remaining-life rates; the imbalance amortised over {over}",
            schedule,
            {name: text for name, text in _RESERVES.items() if years or name != "amortised_annual"},
            totals=_sums(schedule),
        ),
        schedule_of("Forecast retirements of the plant now in service", forecast, _FORECAST),
    ]
    return Exhibit("Supporting schedules", "Supporting schedules", blocks, sideways=True)


def _method() -> list[str]:
    return [
        "Life tables follow the annual-rate method, with plant installed at mid-year. Each curve "
        "is matched by least squares, and its residual is the root mean square difference in "
        "points surviving. A life table shows the share surviving at the start of each age.",
        "The reserve is allocated to vintages in proportion to the calculated reserve. A "
        "vintage's annual accrual is its cost less net salvage and reserve, over its remaining "
        "life. The rate is the accrual over the original cost. Figures are rounded only for "
        "print, so a total may differ from the sum of its rows in the last digit.",
        "The range of an accrual is the accrual at the two ends of the range of the life, on the "
        "proposed shape. The range of a total has every account at the same end, so it is wide.",
    ]
