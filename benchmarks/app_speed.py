"""Seconds until the page is ready, until a fit shows, and until the curve follows the slider.

python benchmarks/app_speed.py; exits with 1 if a target is missed. It needs Playwright and
chromium, and a quiet machine: these are waits on the clock, as a user has them.
"""

import math
import sys
import time
from statistics import median

from page_driver import (
    LAPTOP,
    answer,
    chromium,
    first_answer,
    open_example,
    plots_drawn,
    running_app,
)

STARTS, MOVES = 5, 60
LOOKING_SECONDS = 3  # between the first screen and the press of the button
READY, FIT, FOLLOW = 3.0, 2.0, 0.1  # the targets, in seconds
PLAIN_FITS = {  # with the method that the finding must name
    "fans.csv": "calibrated",
    "motors.csv": "calibrated",
    "turbine_wheels.csv": "likelihood-ratio",
    "field_returns_simulated.csv": "likelihood-ratio",
}
FIRST = "fans.csv"
SLIDE = """async life => {
    const slider = document.getElementById("slider"), began = performance.now();
    slider.value = life;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    do await new Promise(requestAnimationFrame);
    while (!document.getElementById("chosen").dataset.curve.startsWith(`${life}-`));
    return (performance.now() - began) / 1000;
}"""


def start_and_fit(page, file, pause):
    """Seconds to the first screen; and from the button to the first answer, and to its plots."""
    began = time.perf_counter()
    with running_app() as (_, link):
        page.goto(link)
        ready = time.perf_counter() - began
        open_example(page, link, file)
        time.sleep(pause)
        began = time.perf_counter()
        assert PLAIN_FITS[file] in first_answer(page)
        answered = time.perf_counter() - began
        plots_drawn(page)
        return ready, answered, time.perf_counter() - began


def slides(page):
    with running_app() as (_, link):
        open_example(page, link, "plant_ledger_simulated.csv")
        answer(page)
        with page.expect_navigation():
            page.click("text=Choose the curves")
        return [page.evaluate(SLIDE, 25 + move / 2) for move in range(MOVES)]


def met(words, seconds, target=math.inf):
    print(f"{words}: median {median(seconds):.3f} s, slowest {max(seconds):.3f} s", flush=True)
    return median(seconds) <= target


def main(page):
    start_and_fit(page, FIRST, 0)  # compiles, if this installation never has
    verdicts, starts = [], []
    for file in PLAIN_FITS:
        runs = [start_and_fit(page, file, LOOKING_SECONDS) for _ in range(STARTS)]
        ready, answered, drawn = zip(*runs, strict=True)
        starts += ready
        verdicts.append(met(f"The finding and tables of {file}", answered, FIT))
        verdicts.append(met("  and its plots", drawn, FIT))
    hasty = [start_and_fit(page, FIRST, 0)[1] for _ in range(STARTS)]
    met(f"The finding of {FIRST}, asked for at once", hasty)
    verdicts.append(met("From the command to the first screen", starts, READY))
    verdicts.append(met("From a move of the slider to the new curve", slides(page), FOLLOW))
    return all(verdicts)


if __name__ == "__main__":
    with chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(120_000)
        sys.exit(not main(page))
