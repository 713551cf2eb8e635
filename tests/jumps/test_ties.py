"""Merton fits to prices that often close unchanged."""

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.jumps import Merton, fit_gbm_batch, fit_merton, fit_merton_batch, ties
from tests.reference import jumps as twin

TRUE = (0.0, 0.008, 1.0, 0.0, 0.015)


def rounded(seed, days=1500, tick=0.01):
    """Returns of a simulated log price that is quoted in whole ticks."""
    prices = twin.simulate(np.random.default_rng(seed), days + 1, *TRUE).cumsum()
    return np.diff(np.round(prices / tick)) * tick


@pytest.fixture
def stocks(data):
    return pd.read_csv(data / "idx_stocks.csv", index_col=0, parse_dates=True)


def test_the_tick_is_read_from_the_returns():
    x = np.sort(rounded(0))
    spread, count = next(ties.spreads(x))
    moved = spread[np.abs(spread) < 0.0099]
    assert count == len(moved) == np.sum(x == 0)
    assert moved == pytest.approx(np.linspace(-0.005, 0.005, 2 * count + 1)[1::2])


def test_spreading_stops_before_it_adds_much_variance():
    x = np.sort(rounded(0))
    gains = [spread.var() / x.var() for spread, _ in ties.spreads(x)]
    assert len(gains) == 2
    assert 1 < gains[0] < gains[1] < 1.05


def test_rounded_prices_give_back_the_process():
    fits = [fit_merton(rounded(seed)) for seed in range(40)]
    spread = [fit for fit in fits if fit.ties]
    assert len(spread) >= 5
    quoted = np.hypot(TRUE[1], 0.01 / 6**0.5)  # rounding both closes adds tick^2 / 6 of variance
    assert np.mean([fit.vol for fit in spread]) == pytest.approx(quoted, rel=0.2)
    risks = [fit.value_at_risk(0.99) for fit in spread]
    assert np.mean(risks) == pytest.approx(Merton(*TRUE).value_at_risk(0.99), rel=0.05)
    assert "ties spread over a tick" in repr(spread[0])


def test_a_batch_a_shift_and_the_model_all_spread_ties():
    x = next(x for x in map(rounded, range(20)) if fit_merton(x).ties)
    fit = fit_merton(x)
    fits = fit_merton_batch(np.c_[x, 100 * x + 3])
    assert fits.params["vol"][0] == fit.vol
    assert fits.params["vol"][1] == pytest.approx(100 * fit.vol, rel=1e-6)
    assert list(fits.to_frame()["ties"]) == [fit.ties] * 2
    prices = np.exp(np.r_[0, x].cumsum())
    market = fr.Market(pd.DataFrame({"price:A": prices}, pd.bdate_range("2010", periods=1501)))
    book = fr.Portfolio([fr.Stock("A", 1, currency="USD")], base="USD")
    risk = fr.measure(book, market, fr.models.JumpDiffusion(window=1500, seed=1))
    assert risk.status == "ok"
    assert risk.details["components"][0]["vol"] == pytest.approx(fit.vol, rel=1e-4)


def test_all_fourteen_jakarta_stocks_have_a_sound_fit(stocks):
    assert stocks.shape[1] == 14
    for _, prices in stocks.items():
        x = np.diff(np.log(prices.dropna()))
        fit = fit_merton(x)
        assert fit.status == "ok"
        assert fit.vol > 0.2 * x.std()
        assert np.isfinite(list(fit.standard_errors.values())).all()
        for level in (0.95, 0.99):
            assert not fr.backtest.kupiec(-x > fit.value_at_risk(level), level).reject


@pytest.mark.filterwarnings("ignore::fastrisk.errors.ConvergenceWarning")
def test_jakarta_backtest(stocks):
    """Each day's VaR is from the 250 days before it, refitted weekly."""
    hits, normal_hits, collapsed = [], [], []
    for _, prices in stocks.items():
        x = np.diff(np.log(prices.dropna()))
        windows = np.lib.stride_tricks.sliding_window_view(x[:-1], 250)[::5].T
        merton = fit_merton_batch(windows)
        for record, fits in ((hits, merton), (normal_hits, fit_gbm_batch(windows))):
            record.append(-x[250:] > fits.value_at_risk(0.99).repeat(5)[: len(x) - 250])
        collapsed += ["collapses" in status for status in merton.status]
    assert np.mean(collapsed) < 0.005
    assert sum(not fr.backtest.kupiec(stock).reject for stock in hits) >= 12
    assert np.concatenate(hits).sum() < np.concatenate(normal_hits).sum()
