import numpy as np
import pytest

from sojourn.followups.model.base import FollowUp
from sojourn.followups.model.designs import DESIGNS, Schedule, visit_design
from sojourn.followups.model.estimator import estimate, recorded_model
from sojourn.followups.numerics.variances import variances
from sojourn.followups.simulate import simulate
from sojourn.inference.fitted import information_of
from sojourn.inference.newton import maximize
from sojourn.inference.profile import signed_root
from sojourn.inference.quantity import Linear

RATES = np.array([0.7, 1.8, 1.2, 0.5])
ALL = (0, 1, 2, 3)
CASES = [
    *((design, design.staggered) for design in DESIGNS.values()),
    (DESIGNS["I"], True),
    (DESIGNS["IIb"], True),
    (visit_design(4), False),
]
IDS = [f"{design.name}{'-uniform' * uniform}" for design, uniform in CASES]


def sample(design, uniform, subjects, size, seed=1):
    study = FollowUp(design, Schedule.of(subjects, uniform=uniform), ALL)
    rng = np.random.default_rng(seed)
    return recorded_model(study, simulate(RATES, study.schedule, size, rng, design.visits))


@pytest.mark.parametrize(("design", "uniform"), CASES, ids=IDS)
def test_studies_recover_the_rates_with_the_planned_variances(design, uniform):
    subjects, size = 1500, 800
    studies = sample(design, uniform, subjects, size)
    rates = estimate(studies)
    planned = variances(design, RATES, uniform=uniform) / subjects
    assert (np.abs(rates.mean(axis=0) - RATES) < 4 * np.sqrt(planned / size)).all()
    assert rates.var(axis=0) == pytest.approx(planned, rel=4 * np.sqrt(2 / size))
    covariance = np.linalg.inv(information_of(studies, maximize(studies, np.log(rates))))
    reported = rates**2 * np.einsum("bii->bi", covariance)
    assert np.median(reported, axis=0) == pytest.approx(planned, rel=0.03)


@pytest.mark.parametrize("uniform", [False, True])
@pytest.mark.parametrize("times_deaths", [False, True])
def test_planned_information_of_visits_is_that_of_a_large_study(uniform, times_deaths):
    design, subjects = visit_design(3, times_deaths=times_deaths), 20_000
    _, score, information = sample(design, uniform, subjects, 1).evaluate(np.log(RATES)[None])
    assert (np.abs(score[0]) < 4 * np.sqrt(np.diag(information[0]))).all()
    found = subjects * RATES**2 * np.diag(np.linalg.inv(information[0]))
    assert found == pytest.approx(variances(design, RATES, uniform=uniform), rel=0.08)


@pytest.mark.parametrize(("design", "uniform"), CASES, ids=IDS)
def test_derivatives_against_finite_differences(design, uniform):
    model, step = sample(design, uniform, 60, 1), 1e-5
    theta = np.log([0.5, 2.5, 1.0, 0.9])[None]
    here = model.evaluate(theta)
    up, down = (model.evaluate(theta + sign * step * np.eye(4)) for sign in (1, -1))
    assert here.score[0] == pytest.approx((up.loglik - down.loglik) / (2 * step), abs=1e-6)
    if design.kind in ("records", "complete"):
        assert here.information[0] == pytest.approx((down.score - up.score) / (2 * step), abs=1e-6)


@pytest.mark.parametrize("name", ["I", "IIc", "III", "C", "IV"])
def test_a_batch_of_small_studies_equals_each_alone(name):
    batch = sample(DESIGNS[name], DESIGNS[name].staggered, 6, 8)
    alone = [estimate(batch.take(np.array([row])))[0] for row in range(8)]
    np.testing.assert_allclose(estimate(batch), alone, rtol=1e-5)


def test_boundaries_are_exact_in_a_batch():
    study = FollowUp(DESIGNS["II"], Schedule.of(4), (0, 1))
    cohort = simulate(np.array([0.5, 1.0, 0, 0]), study.schedule, 200, np.random.default_rng(3))
    sick, healthy, dead = ((cohort.state == state).sum(axis=1) for state in range(3))
    moved = np.column_stack([dead, healthy])
    with np.errstate(all="ignore"):  # her (4.3)
        hers = moved * np.where(sick < 4, -np.log(sick / 4) / (4 - sick), 0.0)[:, None]
    assert np.isinf(hers).any() and (hers == 0).any()
    assert np.isnan(hers).any()  # 0 times infinity: all four left by the other way
    np.testing.assert_allclose(estimate(recorded_model(study, cohort)), hers, rtol=1e-6)


def test_nearby_rates_give_nearby_studies():
    first, second = (
        simulate(RATES * factor, Schedule.of(500, uniform=True), 2, np.random.default_rng(1))
        for factor in (1, 1.01)
    )
    assert (first.state == second.state).mean() > 0.98


def test_the_spread_of_design_ones_root_is_that_of_simulated_studies():
    studies, theta = sample(DESIGNS["I"], False, 400, 1500), np.log(RATES)
    death = Linear(np.eye(4)[0])
    held = maximize(studies, theta, death, theta[0])
    roots = signed_root(maximize(studies, theta), held, death, theta[0])
    (spread,) = studies.root_spread(theta[None], death)
    assert spread < 0.8 and roots.std() == pytest.approx(spread, rel=4 / np.sqrt(2 * 1500))
