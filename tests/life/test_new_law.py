"""A law is one record: Burr's type XII is defined here, and nowhere else."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import sojourn
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import Law, Parameter
from sojourn.numerics.logs import log_complement


def above(clock, location, sigma, k):
    return -k * np.logaddexp(0, (clock - location) / sigma)


def density(clock, location, sigma, k):
    z = (clock - location) / sigma
    return np.log(k / sigma) + z - (k + 1) * np.logaddexp(0, z)


def quantile(below, above, location, sigma, k):
    return location + sigma * (log_complement(above / k) - above / k)


BURR = Law(
    "burr",
    (Parameter("sigma"), Parameter("k", reach=7.0)),
    density,
    above,
    below=lambda *at: log_complement(above(*at)),
    quantile=quantile,
    starts=lambda sigma: [(sigma / 1.5, 1.0)],
)

LIVES = stats.burr12(4, 0.6, scale=100).rvs(120, random_state=3)
TIMES, FAILED = np.minimum(LIVES, 300), LIVES <= 300


@pytest.fixture
def fit(monkeypatch):
    monkeypatch.setitem(LIFE_LAWS, "burr", BURR)
    return sojourn.fit(TIMES, FAILED, dist="burr", quantile=0.1)


def test_the_fit_is_scipys(fit):
    def loss(logs):
        law = stats.burr12(*np.exp(logs[:2]), scale=np.exp(logs[2]))
        return -np.where(FAILED, law.logpdf(TIMES), law.logsf(TIMES)).sum()

    best = optimize.minimize(loss, [1, 0, 4], method="Nelder-Mead", tol=1e-10)
    law = stats.burr12(*np.exp(best.x[:2]), scale=np.exp(best.x[2]))
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert fit.parameters("wald")["name"].tolist() == ["Intercept", "sigma", "k"]
    assert fit.quantile(0.1)["estimate"][0] == pytest.approx(law.ppf(0.1), rel=1e-5)
    assert fit.mean(interval="wald")["estimate"][0] == pytest.approx(law.mean(), rel=1e-5)


@pytest.mark.parametrize("interval", ["lr", "calibrated", "bootstrap"])
def test_all_four_intervals_nearly_agree(fit, interval):
    wald = fit.quantile(0.1, interval="wald").iloc[0]
    row = fit.quantile(0.1, interval=interval, replications=399).iloc[0]
    assert (row["interval"], row["lower_status"], row["upper_status"]) == (interval, "ok", "ok")
    assert [row["lower"], row["upper"]] == pytest.approx(
        [wald["lower"], wald["upper"]], abs=0.6 * wald["se"]
    )


def test_a_check(fit):
    rows = fit.check(300, "lr").set_index("name")
    assert 0.02 < rows.loc["B10 life", ["too_high", "too_low"]].sum() < 0.1


@pytest.mark.parametrize("kind", ["probability", "residuals", "profile"])
def test_a_plot(fit, kind):
    lines = fit.plot(kind, Figure().add_subplot()).lines
    assert (
        max(np.isfinite(np.array(line.get_data(), float)).all(axis=0).sum() for line in lines) > 20
    )


def test_a_study_and_a_plan_agree_on_the_variance(fit):
    model = {"dist": "burr", "parameters": {"Intercept": 4.6, "sigma": 0.25, "k": 0.6}}
    study = {
        "replications": 200,
        "model": model,
        "design": {"units": 400},
        "quantities": {"parameters": "sigma", "quantile": 0.1},
        "methods": [{"interval": "wald"}],
    }
    rows = sojourn.study(study, workers=1).tables["performance"].set_index("quantity")
    assert rows["truth"].iloc[1] == pytest.approx(stats.burr12(4, 0.6, scale=np.exp(4.6)).ppf(0.1))
    assert (rows["coverage"] > 0.9).all()
    plan = sojourn.plan.test({"modes": [model], "designs": [{"units": 400}]}, replications=0)
    variance = plan.tables["variances"].set_index("name")["variance"]["sigma"]
    assert rows["rmse"]["sigma"] == pytest.approx(variance**0.5, rel=0.2)
