import numpy as np
import pytest
from kim import TIMES, kim_process, log_length
from passages.passage_cases import column, long_data, paths_of, pumps

import sojourn
from sojourn.passages.methods import procedures
from sojourn.passages.methods.semi_markov.estimate import SemiMarkov
from sojourn.passages.numerics.functionals import Area, Mean, Survival
from sojourn.passages.numerics.kernel import Kernel
from sojourn.passages.numerics.solver import Grid, common_step
from sojourn.passages.simulate import draw_paths


def by_recursion(kernel, time, state=0):
    """The renewal equation itself, over every sequence of stays."""
    atoms, arrived = kernel.atoms, 0.0
    for atom in np.flatnonzero((atoms.origin == state) & (atoms.duration <= time)):
        target, left = atoms.target[atom], time - atoms.duration[atom]
        onward = by_recursion(kernel, left, target) if kernel.graph.is_live(target) else 0.0
        arrived += kernel.mass[atom] * (onward + kernel.graph.is_goal(target))
    return arrived


def test_a_case_solved_by_hand():
    # From a: the goal after 2 or 3, or b after 1, each with chance 1/3; b returns after 1.
    data = long_data("a 0 z 2", "a 0 b 1 a 2 z 5")
    result = sojourn.passage(data, times="0,1.9,2,3,4,5", method="semi-markov", interval="none")
    np.testing.assert_allclose(column(result, "semi-markov"), [1, 1, 2 / 3, 1 / 3, 2 / 9, 1 / 9])
    np.testing.assert_allclose(column(result, "semi-markov", table="passage_times"), [3.5, 3])
    assert result.summary["discretisation_error"] == 0


def test_the_error_bound_holds_off_any_lattice():
    sample = SemiMarkov(draw_paths(pumps(), 5, 1, np.random.default_rng(3), 40.0))
    times = np.array([1.0, 12, 20, 27])
    found = sample.survival(times)
    exact = [1 - by_recursion(sample.kernel, time) for time in times]
    assert np.abs(found.value - exact).max() <= found.error + 1e-9 < 1e-3
    assert 0 < exact[-1] < exact[1]


@pytest.mark.parametrize(
    ("durations", "step"), [([1.5, 4, 7], 0.5), ([0.3, 0.7, 1.21], 0.01), ([1, np.pi], None)]
)
def test_the_lattice_of_the_data_is_found(durations, step):
    assert common_step(np.array(durations, float), 1e-4) == pytest.approx(step)


@pytest.mark.parametrize("kind", ["survival", "area", "mean"])
def test_errors_are_derivatives_in_the_subjects_weights(kind):
    rng = np.random.default_rng(5)
    ends = np.where(np.arange(15) % 2, np.inf, 14.0) if kind == "mean" else rng.uniform(9, 50, 15)
    kernel = Kernel(draw_paths(pumps(), 15, 1, rng, ends))
    grid = Grid.over(30, 128)
    functional = {
        "survival": Survival(kernel.atoms, grid, np.array([14.0, 30])),
        "area": Area(kernel.atoms, grid, 30),
        "mean": Mean(kernel.atoms),
    }[kind]
    assert not kernel.ended.all()
    up, down = (kernel.measure(functional, 1 + nudge * np.eye(15))[0] for nudge in (1e-3, -1e-3))
    slopes = (up - down) / 2e-3
    expected = np.sqrt((slopes**2).sum(axis=1))
    np.testing.assert_allclose(kernel.measure(functional)[1][:, 0], expected, rtol=1e-4)


def test_a_weight_is_a_repeated_subject():
    histories = ["a 0 b 1 a 2 z 4", "a 0 a 2", "a 0 z 1", "a 0 b 2 b 3", "a 0 b 3 z 6"]
    counts, found = [2, 1, 0, 3, 1], []
    repeated = [each for each, count in zip(histories, counts, strict=True) for _ in range(count)]
    for data, weights in ((histories, np.array(counts, float)[:, None]), (repeated, None)):
        kernel = Kernel(paths_of(long_data(*data), to="z"))
        survival = Survival(kernel.atoms, Grid.lattice(8, 1), np.array([5.0, 8]))
        found.append(kernel.measure(survival, weights))
    np.testing.assert_allclose(*found, atol=1e-9)


@pytest.mark.parametrize("other", ["a", "lost"])
def test_with_one_move_it_is_the_empirical_estimate(other):
    data = long_data("a 0 z 1", "a 0 a 2", "a 0 z 2", f"a 0 {other} 3", "a 0 z 4", "a 0 a 6")
    result = sojourn.passage(data, to="z", times="1,2,5", method="semi-markov,empirical")
    for name in ("estimate", "se"):
        for table in ("survival", "passage_times"):
            pair = (column(result, method, name, table) for method in ("semi-markov", "empirical"))
            np.testing.assert_allclose(*pair, atol=1e-8)


def test_past_a_censored_longest_stay_it_gives_a_range():
    data = long_data("a 0 z 1", "a 0 z 2", "a 0 z 3", "a 0 a 4")
    result = sojourn.passage(data, times="4,5", method="semi-markov")
    at_end, past = result.tables["survival"].itertuples()
    assert at_end.estimate == pytest.approx(0.25)
    assert np.isnan(past.estimate) and past.lower == 0 and past.upper > 0.25
    assert any("0 to 0.25 at 5" in note for note in result.notes)
    mean = result.tables["passage_times"].iloc[0]
    assert (mean.quantity, mean.value, mean.estimate) == ("restricted_mean", 4, pytest.approx(2.5))


def test_before_any_arrival_the_limits_are_binomial():
    data = long_data(*(f"a 0 z {time}" for time in range(2, 12)))
    row = sojourn.passage(data, times=1, method="semi-markov").tables["survival"].iloc[0]
    assert (row.estimate, row.upper, row.interval) == (1, 1, "binomial")
    assert row.lower == pytest.approx(0.025**0.1)


def test_limits_cover_and_are_shorter_than_the_binomial():
    process, times, rng = (
        kim_process("hypoexponential", 2 / 3),
        np.array(TIMES),
        np.random.default_rng(2),
    )
    paths, truth = draw_paths(process, 20, 300, rng), process.survival(times)
    ours = procedures.semi_markov(paths, times, rng, 99)(0.9)
    coverage = ((ours.lower <= truth) & (truth <= ours.upper)).mean(axis=0)
    assert (np.abs(coverage - 0.9) < 3 * np.sqrt(0.09 / 300)).all()
    binomial = procedures.binomial(paths, times)(0.9)
    assert (log_length(ours) - log_length(binomial)).mean(axis=0).max() < 0
