"""The plots of a depreciation study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from sojourn.arrays import Floats
from sojourn.report.charts import plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from sojourn.plant.model.observed import Observed
    from sojourn.report.document import Draw

RANKED_CURVES = 12


class Line(NamedTuple):
    """A curve's course, as arrays, so that a result can be pickled."""

    label: str
    x: Floats
    y: Floats
    proposed: bool = False


def draw_for_account(draw: Draw, account: str, ax: Axes) -> None:
    draw(ax)
    for side in ("left", "center"):
        if title := ax.get_title(side):
            ax.set_title(f"Account {plain(account)}: {title}", loc=side)


def draw_survivors(observed: Observed, count: int, lines: Sequence[Line], ax: Axes) -> None:
    ages, percent = observed.end, 100 * observed.surviving_end
    ax.plot(ages[:count], percent[:count], "o", color="0.15", ms=3.5, label="Observed", zorder=3)
    if count < len(ages):
        ax.plot(
            ages[count:], percent[count:], "o", color="0.6", mfc="none", ms=3.5, label="Not matched"
        )
    _draw_lines([line._replace(y=100 * line.y) for line in lines], ax)
    ax.set(xlabel="Age, years", ylabel="Percent surviving", title="Observed and smooth survivors")
    ax.set(xlim=(0, None), ylim=(0, max(103, percent.max() + 3)))
    ax.legend()


def draw_ranking(curves: pd.DataFrame, measure: str, ax: Axes) -> None:
    best = curves.dropna(subset="average_life").head(RANKED_CURVES)
    names = [plain(f"{row.average_life:.1f}-{row.curve}") for row in best.itertuples()]
    ax.barh(range(len(best)), best["residual"], color="C0", tick_label=names)
    ax.invert_yaxis()
    ax.set(xlabel=measure, title="The best curves, each at its best life")


def draw_bands(bands: pd.DataFrame, overall: str, ax: Axes) -> None:
    for index, (kind, rows) in enumerate(bands.groupby("band")):
        years, lives = rows["last" if kind == "rolling" else "first"], rows["overall_curve_life"]
        short = rows["short_stub"].to_numpy(bool)
        name = "Rolling, by last year" if kind == "rolling" else "Shrinking, by first year"
        ax.plot(years, lives, "-o", color=f"C{index}", ms=4, label=name)
        if (short & lives.notna()).any():
            name = f"{kind.capitalize()}, short stub"
            ax.plot(
                years[short], lives[short], "o", color=f"C{index}", mfc="white", ms=4, label=name
            )
    ax.set(ylabel=plain(f"Average life on {overall}, years"), title="Life by experience band")
    if bands["overall_curve_life"].count():  # at least 10% each way, lest noise look like a trend
        middle, (low, high) = bands["overall_curve_life"].median(), ax.get_ylim()
        ax.set_ylim(min(low, 0.9 * middle), max(high, 1.1 * middle))
    _year_axis(ax, "Year")
    ax.legend()


def draw_record(actual: Floats, lines: Sequence[Line], series: str, ax: Axes) -> None:
    ax.plot(lines[0].x, actual, "o", color="0.15", ms=3.5, label="Actual", zorder=3)
    _draw_lines(lines, ax)
    ax.set(ylabel=series.capitalize(), title=f"Actual and simulated {series}")
    _money_by_year(ax, "Year")


def draw_differences(actual: Floats, lines: Sequence[Line], series: str, ax: Axes) -> None:
    ax.axhline(0, color="0.15", lw=0.8)
    _draw_lines([line._replace(y=line.y - actual) for line in lines], ax)
    ax.set(ylabel="Simulated less actual", title=f"Differences in {series}")
    _money_by_year(ax, "Year")


def _draw_lines(lines: Sequence[Line], ax: Axes) -> None:
    for index, line in enumerate(lines):
        style, width = "--" if line.proposed else "-", 1.2 if index else 2
        ax.plot(line.x, line.y, style, color=f"C{index}", lw=width, label=plain(line.label))


def draw_accrual(schedule: pd.DataFrame, ax: Axes) -> None:
    vintages, reserve = schedule["vintage"], schedule["reserve"]
    ax.bar(vintages, reserve, color="C0", label="Reserve")
    ax.bar(
        vintages, schedule["future"], bottom=reserve, color="C0", alpha=0.3, label="Future accruals"
    )
    ax.plot(vintages, schedule["accrued"], "o", color="C1", ms=3, label="Accrued depreciation")
    ax.set(ylabel="Cost less net salvage", title="Recovered and still to recover")
    _money_by_year(ax, "Vintage")


def draw_remaining_life(schedule: pd.DataFrame, curve: str, ax: Axes) -> None:
    ax.plot(schedule["vintage"], schedule["remaining_life"], "-o", color="C0", ms=3)
    ax.set(ylabel="Years", ylim=(0, None), title=plain(f"Remaining life on {curve}"))
    _year_axis(ax, "Vintage")


def draw_activity(totals: pd.DataFrame, ax: Axes) -> None:
    for index, column in enumerate(("additions", "retirements")):
        ax.plot(totals["year"], totals[column], color=f"C{index}", label=column.capitalize())
    ax.set(ylabel="Amount", title="Simulated additions and retirements")
    _money_by_year(ax, "Year")


def _year_axis(ax: Axes, name: str) -> None:
    ax.set_xlabel(name)
    ax.locator_params(axis="x", integer=True)
    ax.xaxis.set_major_formatter("{x:.0f}")


def _money_by_year(ax: Axes, name: str) -> None:
    _year_axis(ax, name)
    ax.yaxis.set_major_formatter("{x:,.12g}")
    ax.legend()
