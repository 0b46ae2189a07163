"""The plots of a depreciation study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from sojourn.arrays import Floats
from sojourn.report.charts import COLOURS, GREY, colour, ink, plain
from sojourn.report.legends import legend
from sojourn.report.text import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from sojourn.plant.model.observed import Observed
    from sojourn.report.document import Draw

RANKED_CURVES = 12
_AFTER_CURVES = 5  # the first colour that stands for no survivor curve
_BAND_MARKS: tuple[dict[str, Any], ...] = (
    {"marker": "o", "color": "0.15", "ms": 3.5, "zorder": 4},
    {"marker": "^", "color": COLOURS[4], "mfc": "none", "ms": 4, "zorder": 3},
)
_PROPOSAL_STYLES: dict[str, dict[str, Any]] = {
    "proposed": {"lw": 2},
    "present": {"lw": 1.2, "ls": "--"},
    "best": {"lw": 1.2, "ls": ":"},
}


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
    legend(ax)


def draw_proposal(
    bands: Mapping[str, tuple[Observed, int]], placement: str, lines: Mapping[str, Line], ax: Axes
) -> None:
    """The proposed curve over the survivors of each experience band, the whole band first."""
    if "lower" in lines:
        lower, upper = lines["lower"], lines["upper"]
        shade: dict[str, Any] = {"color": colour(0), "alpha": 0.18, "lw": 0}
        ax.fill_between(lower.x, 100 * lower.y, 100 * upper.y, label=plain(lower.label), **shade)
    top = 100.0
    for (band, (observed, count)), marks in zip(bands.items(), _BAND_MARKS, strict=False):
        ages, percent = observed.end, 100 * observed.surviving_end
        ax.plot(ages[:count], percent[:count], ls="", label=f"Experience {band}", **marks)
        if marks is _BAND_MARKS[0] and count < len(ages):
            ax.plot(
                ages[count:],
                percent[count:],
                "o",
                color="0.6",
                mfc="none",
                ms=3,
                label="Not matched",
            )
        top = max(top, percent.max())
    for place, (name, style) in enumerate(_PROPOSAL_STYLES.items()):
        if line := lines.get(name):
            ax.plot(line.x, 100 * line.y, color=colour(place), label=plain(line.label), **style)
    ax.set(xlabel="Age, years", ylabel="Percent surviving", xlim=(0, None), ylim=(0, top + 3))
    ax.set_title(f"Survivors of vintages {placement}")
    # A fixed corner is much quicker than a search, and survivors leave one of these two free.
    middle = lines["proposed"].y[len(lines["proposed"].y) * 2 // 3]
    legend(ax, loc="upper right" if middle < 0.5 else "lower left")


def draw_salvage(
    years: pd.DataFrame, bands: pd.DataFrame | None, summary: Mapping[str, Any], ax: Axes
) -> None:
    ax.axhline(0, color="0.6", lw=0.8)
    ax.plot(
        years["year"], years["net_salvage_percent"], "o", color="0.15", ms=3.5, label="Each year"
    )
    for index, (width, rows) in enumerate(bands.groupby("years") if bands is not None else ()):
        name = f"{width}-year bands, by last year"
        ax.plot(
            rows["last"],
            rows["net_salvage_percent"],
            color=colour(_AFTER_CURVES + index),
            label=name,
        )
    overall = summary["net_salvage_percent"]
    ax.axhline(overall, color="0.15", ls="--", lw=1, label=f"All years, {overall:z.1f}%")
    low, high = ax.get_ylim()
    ax.set(
        ylabel="Percent of retirements", title="Net salvage", ylim=(low, high + (high - low) / 4)
    )
    _year_axis(ax, "Year")
    legend(ax, loc="upper left", ncols=2)


def draw_forecast(forecast: pd.DataFrame, ax: Axes) -> None:
    terminal = forecast["terminal"].fillna(0)
    interim = forecast["retirements"] - terminal
    ax.bar(forecast["year"], interim, color=colour(2), label="Along the curve")
    if terminal.any():
        ax.bar(
            forecast["year"], terminal, bottom=interim, color=colour(3), label="Final retirement"
        )
    ax.set(ylabel="Original cost", title="Forecast retirements")
    _money_by_year(ax, "Year")


def draw_ranking(curves: pd.DataFrame, measure: str, ax: Axes) -> None:
    best = curves.dropna(subset="average_life").head(RANKED_CURVES)
    names = [plain(f"{row.average_life:.1f}-{row.curve}") for row in best.itertuples()]
    bars = ax.barh(range(len(best)), best["residual"], color=GREY, tick_label=names)
    ax.bar_label(bars, [number(each, 3) for each in best["residual"]], padding=3, fontsize=8)
    ax.margins(x=0.12)
    ax.invert_yaxis()
    ax.set(xlabel=measure, title="The best curves, each at its best life")


def draw_bands(bands: pd.DataFrame, overall: str, ax: Axes) -> None:
    for index, (kind, rows) in enumerate(bands.groupby("band")):
        years, lives = rows["last" if kind == "rolling" else "first"], rows["overall_curve_life"]
        short = rows["short_stub"].to_numpy(bool)
        name = "Rolling, by last year" if kind == "rolling" else "Shrinking, by first year"
        ax.plot(years, lives, "-o", color=colour(_AFTER_CURVES + index), ms=4, label=name)
        if (short & lives.notna()).any():
            name = f"{kind.capitalize()}, short stub"
            ax.plot(
                years[short],
                lives[short],
                "o",
                color=colour(_AFTER_CURVES + index),
                mfc="white",
                ms=4,
                label=name,
            )
    ax.set(ylabel=plain(f"Average life on {overall}, years"), title="Life by experience band")
    if bands["overall_curve_life"].count():  # at least 10% each way, lest noise look like a trend
        middle, (low, high) = bands["overall_curve_life"].median(), ax.get_ylim()
        ax.set_ylim(min(low, 0.9 * middle), max(high, 1.1 * middle))
    _year_axis(ax, "Year")
    legend(ax)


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
        ax.plot(line.x, line.y, style, color=colour(index), lw=width, label=plain(line.label))


def draw_accrual(schedule: pd.DataFrame, ax: Axes) -> None:
    vintages, reserve = schedule["vintage"], schedule["reserve"]
    ax.bar(vintages, reserve, color=colour(0), label="Reserve")
    ax.bar(
        vintages,
        schedule["future"],
        bottom=reserve,
        color=colour(0),
        alpha=0.3,
        label="Future accruals",
    )
    ax.plot(vintages, schedule["accrued"], "o", color=colour(1), ms=3, label="Accrued depreciation")
    ax.set(ylabel="Cost less net salvage", title="Recovered and still to recover")
    _money_by_year(ax, "Vintage")


def draw_remaining_life(schedule: pd.DataFrame, curve: str, ax: Axes) -> None:
    ax.plot(schedule["vintage"], schedule["remaining_life"], "-o", color=ink(), ms=3)
    ax.set(ylabel="Years", ylim=(0, None), title=plain(f"Remaining life on {curve}"))
    _year_axis(ax, "Vintage")


def draw_activity(totals: pd.DataFrame, ax: Axes) -> None:
    for index, column in enumerate(("additions", "retirements")):
        ax.plot(totals["year"], totals[column], color=colour(index), label=column.capitalize())
    ax.set(ylabel="Amount", title="Simulated additions and retirements")
    _money_by_year(ax, "Year")


def _year_axis(ax: Axes, name: str) -> None:
    ax.set_xlabel(name)
    low, high = ax.get_xlim()
    if high - low < 2:  # a single year would leave one tick
        ax.set_xlim(low - 1, high + 1)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.xaxis.set_major_formatter("{x:.0f}")


def _money_by_year(ax: Axes, name: str) -> None:
    _year_axis(ax, name)
    ax.yaxis.set_major_formatter("{x:,.12g}")
    legend(ax)
