"""One account's exhibit."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sojourn.errors import SojournError
from sojourn.plant.data.problems import problem_table, problems_of
from sojourn.plant.result.account_study import AccountStudy, Steps
from sojourn.plant.result.accounts import Name
from sojourn.plant.result.exhibits.tables import schedule_of
from sojourn.plant.result.salvage import overall
from sojourn.plant.result.service_life import span
from sojourn.report.document import Doubt
from sojourn.report.exhibits import Block, Exhibit, Facts, Form, Picture, Schedule

_FITS = {"role": "Curve", "label": "Life and shape", "residual": "Residual, points"}
_BANDS = {
    "years": "Experience band",
    "label": "Best fit",
    "residual": "Residual, points",
    "overall_curve_life": "Life on the overall best shape",
    "last_surviving": "Surviving at last age",
}
_LIFE_TABLE = {
    "age": "Age",
    "exposed": "Exposed",
    "retired": "Retired",
    "retirement_ratio": "Ratio",
    "surviving": "Surviving",
}
_SALVAGE = {
    "year": "Year",
    "retirements": "Retirements",
    "removal": "Removal cost",
    "removal_percent": "%",
    "salvage": "Gross salvage",
    "salvage_percent": "%",
    "net_salvage": "Net salvage",
    "net_salvage_percent": "%",
}
_ACCRUAL = {
    "vintage": "Vintage",
    "cost": "Original cost",
    "average_life": "Average life",
    "accrued": "Calculated reserve",
    "reserve": "Allocated reserve",
    "future": "Future accruals",
    "remaining_life": "Remaining life",
    "annual": "Annual accrual",
}
_PROBLEMS = {
    "vintage": "Vintage",
    "year": "Year",
    "amount": "Amount",
    "stops": "Stops it",
    "problem": "Problem",
}
ONE_COLUMN_ROWS = 12  # a longer life table is printed in two halves


def account_exhibit(
    name: Name,
    description: str,
    outcome: AccountStudy | SojournError,
    steps: Steps,
    forms: Mapping[str, Form],
) -> Exhibit:
    label = "All plant" if name is None else f"Account {name}"
    title = f"{label}: {description}" if description else label
    if isinstance(outcome, AccountStudy):
        return Exhibit(label, title, _account(label, outcome, steps, forms))
    blocks: list[Block] = [Doubt(f"No result: {outcome}")]
    problems = problem_table(problems_of(outcome))
    if problems["vintage"].notna().any():
        blocks.append(schedule_of(f"{label}: problems in the ledger", problems, _PROBLEMS))
    return Exhibit(label, title, blocks)


def _account(
    label: str, study: AccountStudy, steps: Steps, forms: Mapping[str, Form]
) -> list[Block]:
    tables, figures = study.tables, study.figures
    blocks: list[Block] = [_facts(study, steps, forms)]
    blocks += [note for note in study.notes if isinstance(note, Doubt)]
    blocks.append(f"Curve {study.curve.curve.name}: {steps.library.support(study.curve.curve)}")
    if "survivors" in study.plots:
        blocks.append(Picture(f"{label}: survivor curves", study.plots["survivors"], 3.9))
        blocks.append(schedule_of(f"{label}: fit of the curves", _fits(study, steps), _FITS))
    if "bands" in tables:
        bands = tables["bands"]
        years = [
            f"{first}-{last}" for first, last in zip(bands["first"], bands["last"], strict=True)
        ]
        bands = bands.assign(years=years, label=_labels(bands))
        blocks.append(schedule_of(f"{label}: life by experience band", bands, _BANDS))
    blocks += [note for note in study.notes if not isinstance(note, Doubt)]
    if "salvage" not in tables:
        blocks.append("No salvage history is given, so the net salvage rests on the terms alone.")
    if "problems" in tables:
        blocks.append(
            schedule_of(f"{label}: problems in the ledger", tables["problems"], _PROBLEMS)
        )
    if "life_table" in tables:
        scope = f"vintages {figures['placement']}, years {figures['experience']}"
        table = tables["life_table"]
        halves = 2 if len(table) > ONE_COLUMN_ROWS else 1
        blocks.append(
            schedule_of(f"{label}: life table of {scope}", table, _LIFE_TABLE, abreast=halves)
        )
    if "salvage" in tables:
        blocks.append(_salvage(label, tables))
    totals = {name: figures[name] for name in ("cost", "accrued", "reserve", "future", "annual")}
    totals["remaining_life"] = figures["composite_remaining_life"]
    accrual = _with_total(tables["accrual"], "vintage", totals)
    heading = f"{label}: accrual by vintage on {study.curve}"
    return [*blocks, schedule_of(heading, accrual, _ACCRUAL, totals=[len(accrual) - 1])]


def _facts(study: AccountStudy, steps: Steps, forms: Mapping[str, Form]) -> Facts:
    def shown(name: str) -> str:
        value = study.figures.get(name)
        if pd.isna(value):
            return ""
        return forms[name].text(value) if name in forms else str(value)

    def between(lower: str, upper: str) -> str:
        ends = shown(lower), shown(upper)
        return " to ".join(end or "no limit" for end in ends) if any(ends) else ""

    life = study.figures.get("life_lower"), study.figures.get("life_upper")
    level = f"{100 * steps.life.resampling.level:g}%" if steps.life.resampling else ""
    pairs = [
        ("Proposed curve", str(study.curve)),
        ("Best fit", shown("best_fit")),
        (f"Life, {level} range", span(life[0], life[1]) if life[0] is not None and life[1] else ""),
        ("Present curve", shown("present_curve")),
        ("Final retirement", shown("retirement")),
        ("Cost that lasts until then", shown("terminal_share")),
        ("Interim net salvage", shown("interim_salvage_percent")),
        ("Terminal net salvage", shown("terminal_salvage_percent")),
        ("Net salvage", shown("net_salvage_percent")),
        ("Past net salvage", shown("past_salvage_percent")),
        ("Original cost", shown("cost")),
        ("Reserve", shown("reserve")),
        ("Excess over calculated", shown("reserve_excess")),
        ("Remaining life, years", shown("composite_remaining_life")),
        ("Annual accrual", shown("annual")),
        ("Its range", between("annual_lower", "annual_upper")),
        ("Proposed rate", shown("composite_rate")),
        ("Whole-life rate", shown("whole_life_rate")),
        ("Present rate", shown("present_rate")),
        ("Change in expense", shown("change")),
    ]
    return Facts([pair for pair in pairs if pair[1]])


def _labels(curves: pd.DataFrame) -> list[str | None]:
    return [
        None if pd.isna(life) else f"{life:.1f}-{name}"
        for life, name in zip(curves["average_life"], curves["curve"], strict=True)
    ]


def _fits(study: AccountStudy, steps: Steps) -> pd.DataFrame:
    best = study.tables["curves"].dropna(subset="average_life").head(3)
    parts = [best.assign(role=["Best fit", "Second", "Third"][: len(best)])]
    if not steps.drafting:
        given = study.tables["compared"]
        parts.insert(0, given.assign(role=["Proposed", "Present"][: len(given)]))
    fits = pd.concat(parts, ignore_index=True)
    return fits.assign(label=_labels(fits))


def _salvage(label: str, tables: Mapping[str, pd.DataFrame]) -> Schedule:
    """The years, with the net salvage of each band that ends in that year."""
    years, labels = tables["salvage"], dict(_SALVAGE)
    if "salvage_bands" in tables:
        for width, bands in tables["salvage_bands"].groupby("years"):
            column = f"net_salvage_percent_{width}"
            percents = bands.set_index("last")["net_salvage_percent"]
            years = years.assign(**{column: years["year"].map(percents)})
            labels[column] = f"Net, last {width} years"
    total = overall(years[["retirements", "removal", "salvage"]].to_numpy().T)
    frame = _with_total(years, "year", total)
    return schedule_of(f"{label}: net salvage", frame, labels, totals=[len(frame) - 1])


def _with_total(frame: pd.DataFrame, first: str, total: Mapping[str, Any]) -> pd.DataFrame:
    last = {**total, first: "Total"}
    return pd.DataFrame({name: [*cells.tolist(), last.get(name)] for name, cells in frame.items()})
