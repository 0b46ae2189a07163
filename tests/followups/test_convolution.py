import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

from sojourn.followups.model.designs import DESIGNS, Schedule
from sojourn.followups.model.records import chances, possible_records
from sojourn.followups.numerics.convolution import _contour, _series, convolve
from sojourn.followups.numerics.occupancy import occupancy, transfers


def by_partial_fractions(a, b, k, alpha, beta, time):
    """The closed form, with enough digits to survive its cancellation."""
    with mpmath.workdps(400):
        poles = [(mpmath.mpf(rate), n) for rate, n in ((alpha, a), (beta, b), (0, k)) if n]
        total = 0
        for rate, n in poles:
            series = [mpmath.mpf(time) ** j / mpmath.factorial(j) for j in range(n)]
            for other, m in poles:
                if other != rate:
                    factor = [mpmath.binomial(-m, j) / (other - rate) ** (m + j) for j in range(n)]
                    series = [mpmath.fdot(series[: j + 1], factor[j::-1]) for j in range(n)]
            total += series[-1] * mpmath.exp(-rate * time)
        return total


@pytest.mark.parametrize(
    ("a", "b", "k", "alpha", "beta", "time"),
    [
        (1, 0, 1, 1e-9, 1.0, 1.0),
        (2, 1, 0, 2.0, 2.0 + 1e-12, 0.7),
        (4, 4, 2, 0.3, 23.0, 1.0),
        (3, 2, 1, 25.0, 25.0 + 1e-9, 1.0),
        (1, 1, 2, 1e10, 0.5, 1.0),
        (61, 60, 1, 130.0, 110.0, 1.0),
        (60, 60, 0, 2000.0, 0.01, 0.5),
        (2, 1, 0, 900.0, 5000.0, 1.0),
    ],
)
def test_value_and_moments_against_high_precision(a, b, k, alpha, beta, time):
    def exact(more_a=0, more_b=0):
        return by_partial_fractions(a + more_a, b + more_b, k, alpha, beta, time)

    found, base = convolve(a, b, k, alpha, beta, time), exact()
    sick, healthy = a * exact(1) / base, b * exact(0, 1) / base
    covariance = [
        a * (a + 1) * exact(2) / base - sick**2,
        a * b * exact(1, 1) / base - sick * healthy,
        b * (b + 1) * exact(0, 2) / base - healthy**2,
    ]
    assert found.log == pytest.approx(float(mpmath.log(base)), abs=1e-11)
    assert found.mean == pytest.approx([float(sick), float(healthy)], rel=1e-11)
    assert found.covariance == pytest.approx([float(each) for each in covariance], abs=1e-13)


def test_the_two_routes_agree():
    rng = np.random.default_rng(0)
    copies = np.array([*np.ceil(np.exp(rng.uniform(-1, 5, (2, 500)))), rng.integers(0, 3, 500)])
    decays = np.array([*(24 * rng.random((2, 500)) ** 2), np.zeros(500)])
    assert _contour(copies, decays) == pytest.approx(_series(copies, decays), rel=1e-11, abs=1e-11)


@pytest.mark.parametrize(
    "rates", [(0.7, 1.8, 1.2, 0.5), (1, 1, 0, 2), (0, 40, 30, 0), (2, 0, 0, 0)]
)
class TestAgainstTheWholeChain:
    def test_occupancy_is_the_matrix_exponential(self, rates):
        death, recovery, relapse, loss = rates
        living = np.array([[-death - recovery, recovery], [relapse, -relapse - loss]])
        assert occupancy(np.array(rates, float), 0.8, 0).value == pytest.approx(expm(0.8 * living))

    @pytest.mark.parametrize("uniform", [False, True])
    def test_moments_of_the_totals_are_sums_over_records(self, rates, uniform):
        rates, design = np.array(rates, float), DESIGNS["II"]
        cells = possible_records(design, 90)
        (chance, score), made = chances(cells, design, uniform, rates), cells.transfers(design)
        totals, mean = transfers(rates[None], Schedule.of(1, uniform=uniform)), chance @ made
        assert chance.sum() == pytest.approx(1, abs=1e-12)
        assert totals.mean[0] == pytest.approx(mean)
        weighted = (made - mean).T * chance
        assert totals.covariance[0] == pytest.approx(weighted @ (made - mean), abs=1e-9)
        assert totals.slope[0] == pytest.approx(weighted @ score, abs=1e-9)

    @pytest.mark.parametrize("name", ["IIa", "IIb", "IIc"])
    def test_cut_off_records_cover_every_outcome(self, rates, name):
        design = DESIGNS[name]
        chance, score = chances(possible_records(design, 5), design, True, np.array(rates, float))
        assert chance.sum() == pytest.approx(1, abs=1e-12)
        assert chance @ score == pytest.approx(np.zeros(4), abs=1e-10)


def test_the_compiled_series_agrees_with_the_plain_one():
    from sojourn.followups.numerics.compiled.series import series

    rng = np.random.default_rng(1)
    a, b, k = rng.integers([[1], [0], [0]], [[9], [9], [3]], (3, 300))
    given = a, b, k, *np.exp(rng.uniform(-6, 4, (2, 300))), rng.random(300)
    for ours, plain in zip(convolve(*given, series), convolve(*given), strict=True):
        assert ours == pytest.approx(plain, rel=1e-9, abs=1e-12)
