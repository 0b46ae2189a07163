"""How often 95% limits miss in small studies, and how often the test of fit rejects.

python benchmarks/states_coverage.py [plain] [hidden] [goodness]. The designs and the true rates are
those of fits to the first subjects of the simulated examples.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import sojourn

ROOT = Path(__file__).resolve().parents[1]
COLUMNS = ["name", "interval", "too_high", "too_low", "too_high_mc_error", "failed"]


def report(fit, copies, methods=None):
    print(fit.summary, fit.check(copies, methods)[COLUMNS].round(4).to_string(), sep="\n")


def plain():
    frame = pd.read_csv(ROOT / "examples/liver_visits.csv").query("id <= 30 and state != 'alive'")
    report(sojourn.states(frame, time="years", exact="dead"), 2000)


def hidden():
    frame = pd.read_csv(ROOT / "examples/grafts_simulated.csv").query("id <= 100")
    fit = sojourn.states(
        frame,
        time="years",
        exact="failed",
        transitions="clear:narrowed,clear:failed,narrowed:failed",
        misread="clear:narrowed,narrowed:clear",
        initial="clear",
    )
    report(fit, 1000, "wald")


def goodness(studies=100):
    """Visits of 100 subjects: as drawn, and with rates that grow in step with time."""
    sys.path.insert(0, str(ROOT / "tests/multistate"))
    from worlds import cohort

    rates = {(0, 1): 0.3, (0, 2): 0.1, (1, 0): 0.2, (1, 2): 0.4}
    for name, power, count in (("true", 1.0, studies), ("wrong", 0.5, studies // 5)):
        found = []
        for seed in range(count):
            frame = cohort(rates, 100, lambda rng: np.cumsum(rng.uniform(0.5, 1.5, 5)), [2], seed)
            fit = sojourn.states(frame.assign(time=frame["time"] ** power), exact=2, seed=seed)
            found.append(fit.goodness(19)["p_value"].iloc[-1])
        print(
            f"The {name} model is rejected at 5% in {np.sum(np.array(found) < 0.051)} of {count}."
        )


if __name__ == "__main__":
    parts = {"plain": plain, "hidden": hidden, "goodness": goodness}
    for part in sys.argv[1:] or parts:
        parts[part]()
