import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import fastrisk as fr
from fastrisk.errors import AccuracyWarning, InputError
from fastrisk.models import DeltaGamma, DeltaNormal, MonteCarlo
from fastrisk.models.quadratic_loss import QuadraticLoss
from tests import support

LEVELS = np.array([0.01, 0.5, 0.95, 0.99, 0.9999])
MARKET = fr.Market(support.history())
STRADDLE = fr.Portfolio(
    [fr.Option(kind, "EURUSD", -1e7, "DNS", "1M") for kind in ("call", "put")], base="USD"
)


def diagonal(b, a):
    """The loss sum(b z + a z^2 / 2)."""
    return QuadraticLoss(0.0, -np.array(b, float), -np.diag(a).astype(float), np.eye(len(b)))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("terms", "shift"), [(1, 0), (1, 2), (1, 100), (2, 0), (3, 1), (40, 0.5)])
def test_equal_curvatures_give_a_noncentral_chi_square(terms, shift, sign):
    loss = diagonal([2 * sign * shift] * terms, [2 * sign] * terms)
    centre = terms * shift**2
    expected = sign * (stats.ncx2.ppf(LEVELS if sign > 0 else 1 - LEVELS, terms, centre) - centre)
    assert loss.quantile(LEVELS) == pytest.approx(expected, abs=1e-9 * loss.vol)
    assert loss.cdf(expected) == pytest.approx(LEVELS, abs=1e-10)


def test_no_curvature_gives_a_normal():
    loss, z = diagonal([3, 4], [0, 0]), stats.norm.ppf(LEVELS)
    assert loss.quantile(LEVELS) == pytest.approx(5 * z, abs=1e-10)
    assert loss.shortfall(LEVELS) == pytest.approx(5 * stats.norm.pdf(z) / (1 - LEVELS), rel=1e-11)
    assert loss.cdf([-50.0])[0] == pytest.approx(stats.norm.cdf(-10), rel=1e-9, abs=0)


sizes = st.builds(
    lambda sign, power: sign * 10**power, st.sampled_from([0, 1, -1]), st.floats(-9, 0)
)


@given(st.lists(st.tuples(sizes, sizes), min_size=1, max_size=6), st.floats(0.5, 0.999))
def test_the_tail_is_that_of_imhofs_integral(terms, level):
    """A normal term makes the Fourier integral short enough for a plain quadrature."""
    b, a = np.array([(0.1, 0.0), *terms]).T
    var = diagonal(b, a).quantile([level])[0]

    def integrand(t):
        rest = 1 - 1j * a * t
        return np.exp(np.sum(-((b * t) ** 2) / rest - np.log(rest)) / 2 - 1j * t * var).imag / t

    tail = 0.5 + integrate.quad(integrand, 0, 80, limit=2000, epsabs=1e-12, epsrel=0)[0] / np.pi
    assert tail == pytest.approx(1 - level, abs=1e-10)


@given(st.lists(st.tuples(sizes, sizes), min_size=1, max_size=6))
def test_terms_of_any_sizes_give_a_consistent_distribution(terms):
    b, a = np.array([(0.0, 0.3), *terms]).T
    for loss in diagonal(b, a), diagonal(b, -a):
        var, es = loss.quantile(LEVELS), loss.shortfall(LEVELS)
        assert loss.cdf(var) == pytest.approx(LEVELS, abs=1e-8)  # 0.01 takes the other contour
        assert (np.diff(var) > 0).all()
        assert (es >= var).all()
        assert loss.shortfall([1e-9])[0] == pytest.approx(loss.mean, abs=1e-6 * loss.vol)


@pytest.mark.parametrize("book", [STRADDLE, support.mixed_book()])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.filterwarnings("ignore:.* far from full revaluation")
def test_it_matches_simulation_of_the_same_quadratic(book, side):
    book = fr.Portfolio(
        [type(p)(**vars(p) | {"quantity": side * p.quantity}) for p in book.positions()], base="USD"
    )
    settings = {"confidence": [0.9, 0.99], "horizon": 10, "age": True}

    class Quadratic:
        def forecast(self, history, book):
            x = MonteCarlo(scenarios=400_000, seed=1).generate(history).moves
            pnl = book.carry + x @ book.sensitivities() + ((x @ book.curvature()) * x).sum(1) / 2
            return fr.models.Forecast(fr.distributions.Empirical(pnl, draws=len(x)))

    drawn = fr.measure(book, MARKET, Quadratic(), **settings)
    exact = fr.measure(book, MARKET, DeltaGamma(), **settings)
    assert (np.abs(exact.var - drawn.var) < 4 * drawn.var_error).all()
    assert (np.abs(exact.es - drawn.es) < 4 * drawn.es_error).all()
    assert (drawn.es_error < 0.01 * exact.loss.vol * 4).all()
    for sample in -drawn.loss.pnl, exact.loss.sample(400_000, np.random.default_rng(1)):
        assert sample.mean() == pytest.approx(exact.loss.mean, abs=0.01 * exact.loss.vol)
        assert sample.std() == pytest.approx(exact.loss.vol, rel=0.01)
        assert stats.skew(sample) == pytest.approx(exact.loss.skew, abs=0.1)
        assert stats.kurtosis(sample) == pytest.approx(exact.loss.excess_kurtosis, rel=0.1, abs=0.1)


def test_it_sees_the_risk_of_a_straddle_that_delta_normal_misses():
    full = fr.measure(STRADDLE, MARKET, MonteCarlo(scenarios=400_000, seed=1)).var
    assert fr.measure(STRADDLE, MARKET, DeltaGamma()).var == pytest.approx(full, rel=0.04)
    with pytest.warns(fr.errors.AccuracyWarning, match="far from full revaluation"):
        assert fr.measure(STRADDLE, MARKET, DeltaNormal()).var < full / 3


def test_cornish_fisher_is_close_when_the_curvature_is_mild():
    exact, expanded, linear = (
        fr.measure(support.mixed_book(), MARKET, model, horizon=10)
        for model in (DeltaGamma(), DeltaGamma(distribution="cornish-fisher"), DeltaNormal())
    )
    assert abs(expanded.var - exact.var) < abs(linear.var - exact.var) / 10
    assert expanded.es == pytest.approx(exact.es, rel=0.01)


def test_cornish_fisher_warns_on_a_straddle():
    with pytest.warns(AccuracyWarning, match="not monotone"):
        risk = fr.measure(STRADDLE, MARKET, DeltaGamma(distribution="cornish-fisher", vega=False))
    assert risk.details["loss"]["skew"] == pytest.approx(8**0.5, abs=0.01)


def test_without_vega_the_vols_stand_still():
    history = support.history()
    history = history.assign(**{c: history[c].iloc[-1] for c in history if c.startswith("vol")})
    still = fr.measure(STRADDLE, fr.Market(history), DeltaGamma()).var
    assert fr.measure(STRADDLE, MARKET, DeltaGamma(vega=False)).var == pytest.approx(still)
    assert fr.measure(STRADDLE, MARKET, DeltaGamma()).var != pytest.approx(still, rel=1e-4)


def test_a_book_without_risk_loses_nothing():
    risk = fr.measure(fr.Portfolio([fr.Cash("USD", 1)], base="USD"), MARKET, DeltaGamma())
    assert (risk.var, risk.es) == (0, 0)
    assert risk.loss.cdf([-1, 0]).tolist() == [0, 1]


def test_the_cdf_covers_the_whole_line():
    found = diagonal([0], [-1]).cdf([-np.inf, -1e9, 0, 1, np.inf, np.nan])
    np.testing.assert_allclose(found, [0, 0, 1, 1, 1, np.nan], atol=1e-15)


@pytest.mark.parametrize("setting", [{"distribution": "saddle"}, {"vega": "yes"}, {"window": 1}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        DeltaGamma(**setting)


def test_an_expansion_outside_its_range_says_so_in_the_status():
    hedged = [fr.Option(kind, "EURUSD", 1e7, "DNS", "1M") for kind in ("call", "put")]
    model = DeltaGamma(distribution="cornish-fisher", vega=False)
    with pytest.warns(AccuracyWarning):
        risk = fr.measure(fr.Portfolio(hedged, base="USD"), MARKET, model)
    assert "outside the range" in risk.status
    assert fr.measure(support.mixed_book(), MARKET, model).status == "ok"
