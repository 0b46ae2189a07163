"""Draws the manual's pictures from the shipped examples.

Run `python docs/draw.py` for all of them, or name the pages: `python docs/draw.py fit km`.
"""

import io
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from PIL import Image

import sojourn
from sojourn import plan, plant
from sojourn.report.charts import colour, render
from sojourn.report.document import Draw
from sojourn.report.text import number

EXAMPLES = Path(__file__).parents[1] / "examples"
PICTURES = Path(__file__).with_name("pictures")
PALETTE = 256  # colours, which keep a file small

HOURS: dict[str, Any] = {"time": "hours", "event": "failed"}
METHODS = ("wald", "bootstrap", "lr", "calibrated")


def plot(
    kind: str, command: Callable[..., sojourn.Result], file: str = "", **keywords: Any
) -> Draw:
    """One plot of one call, which is made only when it is drawn."""

    def draw(ax: Axes) -> None:
        data = [EXAMPLES / file] if file else []
        command(*data, **keywords).plot(kind, ax)

    return draw


def limits_by_method(ax: Axes) -> None:
    fit = partial(sojourn.fit, EXAMPLES / "fans.csv", **HOURS, quantile=0.1)
    for place, method in enumerate(METHODS):
        row = fit(interval=method).tables["predictions"].iloc[0]
        ax.plot([row["lower"], row["upper"]], [place, place], color=colour(0), linewidth=2)
        ax.plot(row["estimate"], place, "o", color=colour(0))
        for end in (row["lower"], row["upper"]):
            ax.text(end, place - 0.12, number(end, 3), ha="center", fontsize=9)
    ax.set_yticks(range(len(METHODS)), METHODS)
    ax.margins(x=0.1)
    ax.set(xlim=(0, None), ylim=(len(METHODS) - 0.5, -0.6), xlabel="B10 life (hours)")
    ax.set_title("The fans' B10 life, with 95% limits by each method")


PAGES: dict[str, Draw] = {
    "fit": plot(
        "probability",
        sojourn.fit,
        "motors.csv",
        **HOURS,
        formula="arrhenius(celsius)",
        at="celsius=130",
    ),
    "groups": plot("groups", sojourn.fit, "motors.csv", **HOURS, by="celsius", quantile=0.1),
    "models": plot(
        "probability",
        sojourn.fit,
        "field_returns_simulated.csv",
        time="days",
        event="failed",
        count="count",
        limited=True,
    ),
    "modes": plot(
        "life_stress",
        sojourn.fit,
        "capacitors_simulated.csv",
        time="hours",
        mode="mode",
        formula="arrhenius(celsius)",
        mode_dist="dielectric=lognormal",
        at="celsius=85",
    ),
    "km": plot("survival", sojourn.km, "fans.csv", **HOURS),
    "forecast": plot(
        "forecast",
        sojourn.fit,
        "nevada_chart.csv",
        nevada=True,
        forecast=12,
        warranty=6,
        planned={0: 150, 3: 150, 6: 150},
        interval="calibrated",
    ),
    "intervals": limits_by_method,
    "states": plot(
        "prevalence",
        sojourn.states,
        "liver_visits.csv",
        time="years",
        exact="dead",
        state_set="alive=mild,severe",
    ),
    "hidden-states": plot(
        "paths",
        sojourn.states,
        "grafts_simulated.csv",
        time="years",
        exact="failed",
        transitions="clear:narrowed,clear:failed,narrowed:failed",
        misread="clear:narrowed,narrowed:clear",
        initial="clear",
    ),
    "passage": plot(
        "passage",
        sojourn.passage,
        "pumps_simulated.csv",
        id="pump",
        time="months",
        times="12,24,48",
    ),
    "followup": plot(
        "outcomes", sojourn.followup, "followup_subjects.csv", design="III", duration=3
    ),
    "table": plot("hazard", sojourn.table, "white_appendix_c.csv"),
    "plant": plot("survivors", plant.aged, "plant_ledger_simulated.csv", only="poles"),
    "plan-test": plot("designs", plan.test, "capacitor_plan.toml"),
    "plan-demonstration": plot(
        "reliability", plan.demonstration, reliability=0.9, level=0.9, failures="0,1,2"
    ),
    "plan-followup": plot(
        "efficiency", plan.followup, death=0.2, recovery=0.6, relapse=0.4, loss=0.1, duration=3
    ),
    "study": plot("tails", sojourn.study, "weibull_study.toml"),
}


def save(page: str, folder: Path = PICTURES) -> None:
    picture = Image.open(io.BytesIO(render([PAGES[page]], "png"))).convert("RGB")
    # The commonest colours are kept exactly, so that no two lines or bands come to look alike.
    counted = sorted(picture.getcolors(picture.width * picture.height) or [], reverse=True)
    palette = Image.new("P", (1, 1))
    kept = [rgb for _, rgb in counted if min(rgb) == 255 or min(rgb) < 248]  # white stays white
    palette.putpalette([part for rgb in kept[:PALETTE] for part in rgb])
    folder.mkdir(exist_ok=True)
    picture.quantize(palette=palette, dither=Image.Dither.NONE).save(
        folder / f"{page}.png", optimize=True
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or PAGES:
        save(name)
