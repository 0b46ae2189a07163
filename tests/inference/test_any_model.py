"""The inference layer on a model that it has never seen: two Poisson counts."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats

from sojourn.inference.chunks import map_chunks
from sojourn.inference.coverage import assess
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.model import Evaluation, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.profile import profile_limits
from sojourn.inference.quantity import Linear, Smooth
from sojourn.numerics.scales import LOG

DROP = stats.chi2.ppf(0.95, 1) / 2


class Counts(Model):
    boundary_is_estimate = True
    step_limit = 3.0

    def __init__(self, counts):
        self.counts = np.atleast_2d(counts)
        self.size = len(self.counts)

    def evaluate(self, theta):
        means = np.exp(theta)
        loglik = (self.counts * theta - means).sum(axis=1)
        return Evaluation(loglik, self.counts - means, means[:, :, None] * np.eye(2))

    def take(self, index):
        return Counts(self.counts[index])

    def simulate(self, theta, size, rng):
        cumulative = stats.poisson.cdf(np.arange(80)[:, None], np.exp(theta))
        return Counts((rng.random((size, 1, 2)) > cumulative).sum(axis=1))


def log_total(theta):
    means = np.exp(theta)
    return np.log(means.sum(axis=1)), means / means.sum(axis=1, keepdims=True)


FIRST, SECOND = (Linear(weights, scale=LOG) for weights in np.eye(2))
TOTAL = Smooth(log_total, LOG)


def row(counts, quantity, method):
    model = Counts(counts)
    fitted = Fitted(model, maximize(model, np.zeros(2)))
    return estimates(fitted, [quantity], Request(method))[0].row()


def poisson_limits(count):
    def lost(mean):
        return count * np.log(count / mean) - count + mean - DROP

    return [optimize.brentq(lost, 1e-9, count), optimize.brentq(lost, count, 999)]


def test_each_problem_of_a_batch_has_its_own_status():
    found = maximize(Counts([[5, 900], [0, 2], [np.nan, 1]]), np.zeros(2))
    assert found.status.tolist() == [Status.CONVERGED, Status.BOUNDARY, Status.FAILED]
    assert np.exp(found.theta[:2]).ravel() == pytest.approx([5, 900, 0, 2], abs=1e-7)


def test_a_curved_quantity_is_profiled():
    found = row([5, 9], TOTAL, "lr")
    assert [found["lower"], found["upper"]] == pytest.approx(poisson_limits(14))
    assert found["se"] == pytest.approx(14**0.5, rel=1e-5)


def test_a_batch_of_data_sets_gets_its_limits_at_once():
    model = Counts([[1, 1], [7, 1], [60, 1]])
    found = profile_limits(
        model, maximize(model, np.zeros(2)), FIRST, np.full(3, -((2 * DROP) ** 0.5))
    )
    assert np.exp(found.value) == pytest.approx([poisson_limits(k)[1] for k in (1, 7, 60)])


def test_a_runaway_gets_a_one_sided_limit_and_spares_the_rest():
    gone, kept = row([5, 0], SECOND, "wald"), row([5, 0], FIRST, "lr")
    assert (gone["estimate"], gone["lower_status"], gone["interval"]) == (0, "unbounded", "lr")
    assert gone["upper"] == pytest.approx(DROP)
    assert [kept["lower"], kept["upper"]] == pytest.approx(poisson_limits(5))


def test_calibration_of_discrete_data_gives_mid_p_limits():
    def mid_p(mean, share):
        return stats.poisson.cdf(4, mean) + stats.poisson.pmf(5, mean) / 2 - share

    found = row([5, 9], FIRST, "calibrated")
    for end, share in (("lower", 0.975), ("upper", 0.025)):
        exact = optimize.brentq(mid_p, 0.1, 30, (share,))
        assert abs(found[end] - exact) < 3 * found[f"{end}_mc_error"] < 0.15 * exact


def test_the_check_judges_the_bootstrap_limits_that_a_user_gets():
    # A third of the refits of a count of 1 run to zero, so the lower limit is 0, and cannot be
    # above even this truth. Their searches stop far above it.
    batch, theta = Counts([[1, 9]]), np.log([1.0, 9.0])
    assert row([1, 9], FIRST, "bootstrap")["lower"] == 0
    rng, truths = np.random.default_rng(1), np.array([-500.0])
    found = assess(batch, theta, [FIRST], ["bootstrap"], Request(), rng, truths)
    assert found.misses.tolist() == [[[0]]]


def test_chunks_have_their_own_streams_and_come_in_order(monkeypatch):
    monkeypatch.setenv("SOJOURN_THREADS", "4")
    parts = map_chunks(lambda size, rng: rng.random(size), 25, 10, 3, "Testing")
    streams = np.random.SeedSequence(3).spawn(3)
    assert [len(part) for part in parts] == [10, 10, 5]
    assert [part[0] for part in parts] == [np.random.default_rng(s).random() for s in streams]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_work(examples):
    import pty

    screen, terminal = pty.openpty()
    words = ["fit", examples / "fans.csv", "--time", "hours", "--event", "failed"]
    process = subprocess.Popen(
        [sys.executable, "-m", "sojourn", *words, "--check", "9000000"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown = b""
        while b"Checking" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130  # the whole check would take a day
    finally:
        process.kill()
        os.close(screen)


def test_only_the_quantities_that_run_away_in_a_copy_are_infinite():
    model = Counts([2, 3])
    fitted = Fitted(model, maximize(model, np.zeros(2)))
    copies = maximize(Counts([[4, 1], [0, 5], [0, 0]]), fitted.theta)
    values = np.exp(fitted.values_in(copies, [FIRST, SECOND, TOTAL]))
    np.testing.assert_allclose(values, [[4, 1, 5], [0, 5, 5], [0, 0, 0]], rtol=1e-6)
