"""Seconds until the page is ready, until a fit shows, and until the curve follows the slider.

python benchmarks/app_speed.py; exits with 1 if a target is missed. It needs Playwright and
chromium, and a quiet machine: these are waits on the clock, as a user has them.
"""

import sys
import time
from statistics import median

from page_driver import LAPTOP, answer, chromium, open_example, running_app

STARTS, MOVES = 5, 60
LOOKING_SECONDS = 3  # between the first screen and the press of the button
TARGETS = {"ready": 3.0, "fit": 2.0, "slide": 0.1}
WORDS = {
    "ready": "From the command to the first screen",
    "hasty": "A fit of fans.csv that is asked for at once",
    "fit": f"The same after {LOOKING_SECONDS} s on the page",
    "slide": "From a move of the slider to the frame with the new curve",
}
SLIDE = """async life => {
    const slider = document.getElementById("slider"), began = performance.now();
    slider.value = life;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    do await new Promise(requestAnimationFrame);
    while (!document.getElementById("chosen").dataset.curve.startsWith(`${life}-`));
    return (performance.now() - began) / 1000;
}"""


def start_and_fit(page, pause):
    began = time.perf_counter()
    with running_app() as (_, link):
        page.goto(link)
        ready = time.perf_counter() - began
        open_example(page, link, "fans.csv")
        time.sleep(pause)
        began = time.perf_counter()
        assert "calibrated" in answer(page)
        return ready, time.perf_counter() - began


def slides(page):
    with running_app() as (_, link):
        open_example(page, link, "plant_ledger_simulated.csv")
        answer(page)
        with page.expect_navigation():
            page.click("text=Choose the curves")
        return [page.evaluate(SLIDE, 25 + move / 2) for move in range(MOVES)]


if __name__ == "__main__":
    with chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(120_000)
        start_and_fit(page, 0)  # compiles, if this installation never has
        ready, fit = zip(
            *(start_and_fit(page, LOOKING_SECONDS) for _ in range(STARTS)), strict=True
        )
        hasty = [start_and_fit(page, 0)[1] for _ in range(STARTS)]
        times = {"ready": ready, "hasty": hasty, "fit": fit, "slide": slides(page)}
    for name, seconds in times.items():
        print(f"{WORDS[name]}: median {median(seconds):.3f} s, slowest {max(seconds):.3f} s")
    sys.exit(any(median(times[name]) > target for name, target in TARGETS.items()))
