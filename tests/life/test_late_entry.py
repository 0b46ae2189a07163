import zlib

import numpy as np
import pytest
from calibrated.catalogue import DESIGNS

import sojourn
from sojourn.inference.model import Status
from sojourn.inference.newton import maximize
from sojourn.inference.profile import End, profile_limits
from sojourn.life.model.description import Where

CASE = {"upper": "upper", "entry": "entry", "formula": "x", "dist": "loglogistic"}


def test_the_higher_of_two_peaks_is_found(shared):
    fit = sojourn.fit(shared / "cases" / "life" / "late_entry_two_maxima.csv", **CASE)
    assert fit.summary["loglik"] == pytest.approx(-8.930674, abs=1e-6)


def test_a_peak_below_a_runaway_is_no_estimate(shared):
    with pytest.raises(sojourn.NotEstimableError, match="entered too late"):
        sojourn.fit(shared / "cases" / "life" / "late_entry_no_maximum.csv", **CASE)


def late_entrants():
    rng = np.random.default_rng(1)
    entry = rng.uniform(20, 100, 30)
    life = 100 * ((entry / 100) ** 1.5 + rng.exponential(size=30)) ** (1 / 1.5)
    data = {"time": np.minimum(life, entry + 24), "event": life < entry + 24, "entry": entry}
    return sojourn.fit(data, event="event", entry="entry")


def inspected_once():
    data = {"time": [0, 40, 0, 80, 0, 120], "upper": [40, None, 80, None, 120, None]}
    data["count"] = [1, 3, 1, 2, 2, 1]
    return sojourn.fit(data, upper="upper", count="count", dist="loglogistic")


@pytest.mark.parametrize(("design", "root"), [(late_entrants, 1.96), (inspected_once, -1.96)])
def test_a_limit_is_found_or_is_unbounded(design, root):
    fitted = design()._outcome.fitted
    copies = fitted.model.simulate(fitted.theta, 1000, np.random.default_rng(0))
    free = maximize(copies, fitted.theta)
    kept = np.flatnonzero(free.status == Status.CONVERGED)
    median = copies.description.predict("quantile", Where(np.zeros(0)), 0.5)
    ends = profile_limits(copies.take(kept), free.take(kept), median, np.full(len(kept), root))
    assert set(ends.status) == {End.OK, End.UNBOUNDED}


@pytest.mark.parametrize("number", [26, 192, 242, 595, 790])
def test_a_calibrated_limit_on_a_nearly_level_profile_stays_below_the_estimate(number):
    design = DESIGNS["late-30"]
    rng = np.random.default_rng([zlib.crc32(b"late-30"), number])
    row = design.ask(design.draw(rng)[0])(replications=199, seed=int(rng.integers(2**31)))
    assert 0 <= row["lower"] < design.truth < row["estimate"] < row["upper"]
