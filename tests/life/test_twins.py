"""The compiled likelihood of every law, form and kind of row against the NumPy one."""

import numpy as np
import pytest
from life.mixed import mixed_data

from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.lives import LawLives
from sojourn.laws.record import Form
from sojourn.life.model.choice import describe, model_of
from sojourn.life.model.general import Predictor
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.twin import twin_likelihood
from sojourn.life.model.variant import Variant
from sojourn.life.modes.model.joint import RUNNING, UNKNOWN, Endings, ModesModel
from sojourn.reading.design import Steps

ROWS = 48
DATA = mixed_data(3, ROWS)
X = np.sort(np.sign(DATA["x"]))  # runs of one setting, in which endings are pooled
with np.errstate(divide="ignore"):
    LOWER, UPPER, ENTRY = (np.log(DATA[name].round(1)) for name in ("lower", "upper", "entry"))
LOWER = np.maximum(LOWER, ENTRY)
FORMS = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)]


def described(law, **more):
    more = {"entry": ENTRY, "count": 1.0 * DATA["count"], "offset": X / 10} | more
    columns = [X, DATA["x"]] if "sigma_terms" in more else [X]
    return describe(law, ["x"], columns, UPPER, ROWS, **more)


def assert_twin(model, likelihood, seed=0):
    size = sum(part.description.size for part in getattr(model, "parts", [model]))
    theta = np.random.default_rng(seed).uniform(-0.6, 0.6, (6, size))
    end = 0
    for own in (part.description for part in getattr(model, "parts", [model])):
        end += own.size
        if own.coordinates().concave and own.law.parameters:
            theta[:, end - 1] += 1.0
        if own.law.form.threshold:
            theta[:, end - 1 - own.law.form.limited] -= 1.0
    sets = np.arange(6) % model.size
    with np.errstate(all="ignore"):
        found, expected = likelihood(theta, sets), model.rows(sets).evaluate(theta)
    assert np.isfinite(expected.loglik).all()
    for ours, theirs, tolerance in zip(found, expected, (1e-9, 1e-6, 1e-5), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=tolerance * np.abs(theirs).max(), rtol=0)


def assert_single(description, count=None):
    batch = 1 if count is None else len(count)
    ends = np.tile(LOWER, (batch, 1)), np.tile(UPPER, (batch, 1))
    if description.truncation is not None:
        ends = ends[0], np.minimum(ends[1], description.truncation)
    model = model_of(description, *ends, count=count)
    assert_twin(model, twin_likelihood([model], *ends))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dist", [name for name, law in LIFE_LAWS.items() if law.positive])
def test_every_law_in_every_form(dist, form):
    assert_single(described(Variant(form=Form(*form)).law(dist)))


@pytest.mark.parametrize(
    ("variant", "more"),
    [
        (Variant(components=3), {}),
        (Variant(components=2, form=Form(limited=True)), {}),
        (Variant(fixed={"shape": 2.0}), {}),
        (Variant(form=Form(mixture=True), fixed={"shape": 2.0, "fraction": 0.3}), {}),
        (Variant(), {"sigma_terms": ["x"]}),
        (Variant(), {"truncation": np.where(np.arange(ROWS) % 5, np.inf, 4.0)}),
    ],
)
def test_what_is_added_to_a_law(variant, more):
    assert_single(described(variant.law("weibull"), **more))


@pytest.mark.parametrize("form", FORMS[:2])
def test_each_data_set_may_have_its_own_counts(form):
    count = np.random.default_rng(1).integers(0, 3, (3, ROWS)) * 1.0
    assert_single(described(Variant(form=Form(*form)).law("weibull")), count)


@pytest.mark.parametrize("dist", ["weibull", "gamma"])
def test_steps_of_stress(dist):
    plan = np.arange(ROWS) // 24
    start = np.array([[0, 4, 8], [0, 6, np.inf]])[plan]
    raw = np.array([[0, 1, 2], [0.5, 1.5, 1.5]])[plan, :, None]
    steps = Steps(start, raw, raw[..., 0] / 10, plan)
    assert_single(described(LIFE_LAWS[dist], entry=None, offset=None, steps=steps))


@pytest.mark.parametrize("q", [-9, -2, -0.3, -0.051, -0.049, -1e-5, 0, 1e-3, 0.049, 0.051, 1, 9])
def test_the_generalised_gamma_holds_through_zero_and_far_into_both_tails(q):
    law = LIFE_LAWS["gengamma"]
    lives = LawLives.of(law, [0.0], [1.0, q])
    for time in lives.with_below(np.log([1e-30, 1e-6, 0.01, 0.3, 0.6, 0.99, 1 - 1e-7, 1 - 1e-13])):
        own = describe(law, [], [], np.array([-1.0, 1.0]), 1, predictors=[Predictor()] * 2)
        for ends in ([time, time], [time, np.inf], [-np.inf, time]):
            model = model_of(own, *np.reshape(ends, (2, 1, 1)))
            theta = np.array([[0.0, 0.0, q]])
            found = twin_likelihood([model], model.lower, model.upper)(theta, np.zeros(1, int))
            expected = model.evaluate(theta)
            assert found.loglik == pytest.approx(expected.loglik, rel=1e-6)
            size = 1 + np.abs(expected.information).max()
            np.testing.assert_allclose(found.score, expected.score, atol=2e-5 * size)
            np.testing.assert_allclose(found.information, expected.information, atol=2e-4 * size)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize(
    "laws",
    [
        ["weibull", "weibull"],
        ["lognormal", "exponential", "loglogistic"],
        ["gamma", "gompertz"],
        ["frechet", "gengamma", "limited"],
    ],
)
def test_modes(laws, coupled):
    limited = Variant(form=Form(limited=True)).law("weibull")
    lineup = Lineup(tuple(described(LIFE_LAWS.get(name, limited)) for name in laws))
    cause = np.random.default_rng(2).choice(
        [*range(len(laws)), UNKNOWN][: len(laws) + coupled], ROWS
    )
    lower = LOWER if coupled else np.where(np.inf > UPPER, UPPER, LOWER)
    endings = Endings(lower[None], UPPER[None], np.where(np.inf > UPPER, cause, RUNNING)[None])
    model = ModesModel(lineup, endings, (0,) if coupled else ()).in_simulation()
    assert_twin(model, model.compiled_likelihood())


def test_a_mixtures_survival_keeps_its_digits_next_to_one():
    law = Variant(form=Form(mixture=True)).law("weibull")
    own = describe(law, [], [], np.array([-1.0, 1.0]), 1, predictors=[Predictor()] * 4)
    model = model_of(own, np.array([[-50.0]]), np.array([[np.inf]]))
    theta = np.array([[0.0, 0.0, np.log(4), 0.0, np.log(3)]])  # exponentials of means 1 and 4
    twin = twin_likelihood([model], model.lower, model.upper)
    for found in (model.evaluate(theta), twin(theta, np.zeros(1, int))):
        of_share = found.loglik[0], found.score[0, -1], found.information[0, -1, -1]
        by_hand = -(3 / 4 + 1 / 16), -3 / 16 * 3 / 4, -3 / 16 * 3 / 8
        assert np.exp(50) * np.array(of_share) == pytest.approx(by_hand, rel=1e-9)
