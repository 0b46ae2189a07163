"""The accounts of a depreciation study, summed into its schedule and its document."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import SojournError
from sojourn.plant.data.terms import Terms
from sojourn.plant.data.terms_file import terms_table
from sojourn.plant.model.depreciation import PROCEDURES
from sojourn.plant.result.account_study import AccountStudy, Steps
from sojourn.plant.result.accounts import Name, joined_notes, joined_plots, joined_tables, named
from sojourn.plant.result.exhibits.summary import SCHEDULE, exhibits_of
from sojourn.plant.result.forms import exhibit_forms
from sojourn.plant.result.schedule import Accruals, amount_in_words, finding
from sojourn.plant.result.service_life import resampling_notes
from sojourn.report.document import Document, Doubt
from sojourn.report.text import counted

OPTIONAL = (
    *("retirement", "best_fit", "life_lower", "life_upper", "annual_lower", "annual_upper"),
    "past_salvage_percent",
)
UNGROUPED = "Other accounts"


def all_terms(terms: Mapping[Name, Terms], studies: Mapping[Name, AccountStudy]) -> pd.DataFrame:
    """Those that were used; an account without a result keeps its row."""
    return terms_table(
        {name: studies[name].terms if name in studies else given for name, given in terms.items()}
    )


def study_document(
    steps: Steps,
    terms: Mapping[Name, Terms],
    studies: Mapping[Name, AccountStudy],
    failures: Mapping[Name, SojournError],
    notes: Sequence[str],
) -> Document:
    """`terms` has every account, in the order of the schedule. `notes` hold for them all."""
    accounts = pd.DataFrame(
        {"account": name, "description": given.description, "group": given.group}
        | (studies[name].figures if name in studies else {})
        for name, given in terms.items()
    )
    accounts = accounts.reindex(columns=list(dict.fromkeys([*accounts, *OPTIONAL])))
    totals = _totals(accounts, steps.accruals)
    summary = {
        "as_of": steps.year,
        "accounts": len(terms),
        "accounts_without_result": len(failures),
        "procedure": steps.accruals.rules.procedure,
        **totals,
    }
    schedule = _schedule(accounts, steps.accruals)
    details = joined_tables({name: each.tables for name, each in studies.items()}, failures)
    general = [*notes, *_gaps(studies), *steps.accruals.conventions()]
    general += resampling_notes(steps.life.resampling)
    used = [each.curve.curve for each in studies.values()]
    curve_notes = steps.library.notes(used)
    own_notes = joined_notes({name: each.notes for name, each in studies.items()}, failures)
    tables = {
        "schedule": schedule[["row", "group", *SCHEDULE]],
        "accounts": accounts,
        **details,
        "terms": all_terms(terms, studies),
    }
    document = Document(
        f"Depreciation study as of 31 December {steps.year}",
        _finding(summary, steps),
        summary,
        tables,
        [*general, *curve_notes, *own_notes],
        joined_plots({name: each.plots for name, each in studies.items() if each.plots}),
        unprinted=[kind for kind in tables if kind not in ("schedule", "problems")],
        forms=exhibit_forms(totals["cost"]),
    )
    exhibits = exhibits_of(document, steps, schedule, studies, failures, general)
    return replace(document, exhibits=exhibits)


def _totals(accounts: pd.DataFrame, accruals: Accruals) -> dict[str, float]:
    """Of the accounts that have a result. Present figures cover those that have a present rate."""
    found = accounts.dropna(subset="annual")
    if found.empty:
        return {}
    rated = found.dropna(subset="present_rate")
    present = float(rated["present_annual"].sum(min_count=1))
    limits = {}
    if found["life_lower"].notna().any():
        # An account without a range counts at its accrual; an open end leaves the sum open.
        limits = {
            name: float(
                found[name].mask(found["life_lower"].isna(), found["annual"]).sum(skipna=False)
            )
            for name in ("annual_lower", "annual_upper")
        }
    return {
        **accruals.totals(found),
        "present_annual": present,
        "present_rate": present / rated["cost"].sum() if len(rated) else np.nan,
        "change": float(rated["change"].sum(min_count=1)),
        **limits,
    }


def _schedule(accounts: pd.DataFrame, accruals: Accruals) -> pd.DataFrame:
    """The accounts by group, with each group's subtotal and the total."""
    proposed = [
        "no result" if pd.isna(row.curve) else f"{row.average_life:g}-{row.curve}"
        for row in accounts.itertuples()
    ]
    accounts = accounts.assign(row="account", proposed_curve=proposed)
    rows: list[dict[str, Any]] = []
    for group, members in accounts.groupby("group", sort=False):
        rows += members.to_dict("records")
        if accounts["group"].ne("").any():
            named_as = {"group": group, "description": f"Total {group or UNGROUPED}"}
            rows.append({"row": "subtotal", **named_as, **_totals(members, accruals)})
    rows.append({"row": "total", "description": "Total", **_totals(accounts, accruals)})
    return pd.DataFrame(rows)


def _gaps(studies: Mapping[Name, AccountStudy]) -> list[str]:
    """Terms that are missing, and that the totals would hide."""

    def lacking(term: str) -> list[Name]:
        return [name for name, each in studies.items() if getattr(each.terms, term) is None]

    notes: list[str] = []
    if names := lacking("reserve"):
        which = "any account" if len(names) == len(studies) else named(names)
        notes.append(
            Doubt(
                f"No book reserve is given for {which}. The reserve shown is then the calculated "
                "one, and the rate is the whole-life rate."
            )
        )
    if 0 < len(names := lacking("present_rate")) < len(studies):
        notes.append(
            Doubt(
                f"No present rate is given for {named(names)}, so the totals of the present "
                "accrual and of the change cover only the others."
            )
        )
    return notes


def _finding(summary: Mapping[str, Any], steps: Steps) -> str:
    total, failed = summary["accounts"], summary["accounts_without_result"]
    scope = f"{total - failed:,} of {total:,} accounts" if failed else counted(total, "account")
    cost = amount_in_words(summary["cost"])
    words = finding(
        summary, f"on plant of {cost} in {scope}, by {PROCEDURES[summary['procedure']]}"
    )
    if not np.isnan(change := summary["change"]):
        direction = "more" if change >= 0 else "less"
        words += f" That is {amount_in_words(abs(change))} {direction} than at present rates."
    if steps.drafting:
        words += " This is a draft on the curves that fit best."
    return words
