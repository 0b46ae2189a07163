"""Draws the picture of forecast.md. Run `python docs/draw_forecast.py` from the project's root."""

from pathlib import Path

import sojourn

if __name__ == "__main__":
    plan = {"warranty": 6, "planned": {0: 150, 3: 150, 6: 150}, "interval": "calibrated"}
    fit = sojourn.fit("examples/nevada_chart.csv", nevada=True, forecast=12, **plan)
    ax = fit.plot("forecast")
    ax.set_xlabel("Months from the end of the chart")
    ax.figure.savefig(Path(__file__).with_name("forecast.png"), dpi=90)
