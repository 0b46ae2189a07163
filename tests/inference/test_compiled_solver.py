"""The compiled solver ends where the NumPy one does, whatever the model and the held quantity."""

import numpy as np
import pytest

from sojourn.inference.compiled.solver import climb
from sojourn.inference.model import Evaluation, Model, Status
from sojourn.inference.newton import search
from sojourn.inference.quantity import Linear, Smooth


class Poisson(Model):
    """Log rates of independent counts, mixed so that the information is not diagonal."""

    step_limit = 2.0
    MIX = np.array([[1.0, 0.3, 0.0], [-0.2, 1.0, 0.5], [0.4, 0.0, 1.0]])

    def __init__(self, counts):
        self.counts, self.size = counts, len(counts)

    def evaluate(self, theta):
        logs = theta @ self.MIX.T
        rates = np.exp(logs)
        information = np.einsum("bk,ki,kj->bij", rates, self.MIX, self.MIX)
        loglik = (self.counts * logs - rates).sum(axis=1)
        return Evaluation(loglik, (self.counts - rates) @ self.MIX, information)

    def take(self, index):
        return Poisson(self.counts[index])

    def simulate(self, theta, size, rng):
        return Poisson(rng.poisson(np.exp(self.MIX @ theta), (size, 3)))


def log_total(theta):
    rates = np.exp(theta @ Poisson.MIX.T)
    total = rates.sum(axis=1)
    return np.log(total), rates / total[:, None] @ Poisson.MIX


@pytest.mark.parametrize("held", [None, Linear(np.array([1.0, -1.0, 0.5])), Smooth(log_total)])
def test_it_agrees_with_numpy(held):
    model = Poisson(np.random.default_rng(1).poisson(2.5, (200, 3)))
    start, values = np.full((200, 3), 3.0), np.full(200, 1.5)
    start = start if held is None else held.hold(start, values)
    theirs = search(model, start, held, values)
    with np.errstate(all="ignore"):
        ours = climb(model, lambda at, sets: model.take(sets).evaluate(at), start, held, values)
    assert ours.status.tolist() == theirs.status.tolist()
    np.testing.assert_allclose(ours.loglik, theirs.loglik, atol=1e-7)
    converged = ours.status == Status.CONVERGED
    np.testing.assert_allclose(ours.theta[converged], theirs.theta[converged], atol=1e-7)
    if held is None:
        assert converged.tolist() == model.counts.all(axis=1).tolist()
        logs = ours.theta[converged] @ Poisson.MIX.T
        np.testing.assert_allclose(logs, np.log(model.counts[converged]), atol=1e-8)
