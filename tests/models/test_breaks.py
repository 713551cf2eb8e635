"""Models that filter, on pegs, stale runs and breaks. Series are simulated, but for the ECB's."""

import warnings

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.errors import AccuracyWarning, FitError
from fastrisk.models import (
    CornishFisher,
    DeltaNormal,
    FilteredHistorical,
    FilteredTail,
    GarchMonteCarlo,
)
from fastrisk.volatility import breaks, filter_garch

DAY = np.arange(500)
NOISE = 0.008 * np.random.default_rng(0).standard_t(6, 500)
SERIES = {
    "broken peg": np.where(DAY < 495, NOISE / 100, NOISE) + 0.15 * (DAY == 495),
    "old break": np.where(DAY < 200, NOISE / 100, NOISE) + 0.15 * (DAY == 200),
    "stale run": NOISE * ((DAY < 60) | (DAY > 480)),
    "one move": 0.1 * (DAY == 499),
    "crawling peg": 1e-4 + 0.2 * (DAY == 490),
}
SHORT = fr.Portfolio([fr.Cash("EUR", -1e6)], base="USD")


def market_of(*changes):
    levels = np.exp(np.vstack([np.zeros(len(changes)), np.transpose(changes)]).cumsum(axis=0))
    dates = pd.bdate_range("2020-01-01", periods=len(levels))
    return fr.Market(pd.DataFrame(levels, dates, ["fx:EURUSD", "fx:GBPUSD"][: len(changes)]))


@pytest.fixture(scope="module")
def ecb():
    file = pytest.importorskip("currency_converter").CURRENCY_FILE
    rates = pd.read_csv(file, index_col=0, parse_dates=True).sort_index()[:"2020"]
    return fr.Market(rates[["CHF", "GBP", "USD", "JPY"]].add_prefix("fx:EUR"))


@pytest.mark.parametrize(("horizon", "most"), [(1, 200_000), (10, 600_000)])
@pytest.mark.parametrize("kind", [FilteredHistorical, GarchMonteCarlo, FilteredTail])
def test_the_swiss_franc_is_bounded_and_flagged(ecb, kind, horizon, most):
    book = fr.Portfolio([fr.Cash("CHF", -1e6)], base="EUR")
    model = kind(vol_model="ewma", **({} if kind is FilteredTail else {"seed": 1}))
    with pytest.warns(AccuracyWarning, match=r"break on 2015-01-15.*Historical\(\)"):
        risk = fr.measure(book, ecb, model, as_of="2015-01-20", horizon=horizon)
    assert 50_000 < risk.var < risk.es < most
    assert "a break on 2015-01-15" in risk.status


@pytest.mark.parametrize("day", ["2008-10-28", "2016-06-27", "2020-03-20"])
@pytest.mark.parametrize("vol_model", ["ewma", "garch"])
def test_a_crash_is_not_a_break(ecb, day, vol_model):
    book = fr.Portfolio([fr.Cash(name, 1e6) for name in ("GBP", "USD", "JPY")], base="EUR")
    model = FilteredHistorical(vol_model=vol_model, seed=1)
    assert fr.measure(book, ecb, model, as_of=day, horizon=10).status == "ok"


def test_a_break_is_replayed_at_the_largest_change_and_other_days_are_scaled():
    changes = SERIES["broken peg"]
    variances = [np.mean(changes**2)]
    for change in changes:
        variances.append(0.94 * variances[-1] + 0.06 * change**2)
    moves = changes * np.sqrt(variances[-1] / np.array(variances[:-1]))
    assert moves[495] > 10
    moves[495] = changes[495]
    with pytest.warns(AccuracyWarning, match="fx:EURUSD: a break"):
        risk = fr.measure(SHORT, market_of(changes), FilteredHistorical(vol_model="ewma"))
    pnl = -1e6 * np.exp(changes.sum()) * np.expm1(moves)
    assert risk.es == pytest.approx(fr.expected_shortfall(pnl, 0.99))


@pytest.mark.parametrize("vol_model", ["ewma", "ewma-optimal", "garch", "gjr-t", "egarch-t"])
@pytest.mark.parametrize("name", SERIES)
def test_no_figure_is_absurd_and_no_numpy_warning_escapes(name, vol_model):
    market = market_of(SERIES[name])
    models = [
        FilteredHistorical(vol_model=vol_model, scenarios=2000, seed=1),
        FilteredHistorical(vol_model=vol_model, decay=0.05, scenarios=2000, seed=1),
        GarchMonteCarlo(vol_model=vol_model, scenarios=2000, seed=1),
        FilteredTail(vol_model=vol_model),
        DeltaNormal(vol_model=vol_model, window=500),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.filterwarnings("ignore", "The history has stale values")
        risks = [fr.measure(SHORT, market, m, horizon=h) for m in models for h in (1, 10)]
    for risk in risks:
        assert np.isfinite(risk.var)
        assert risk.es < 2e6 or risk.status != "ok"


@pytest.mark.parametrize("kind", [FilteredHistorical, GarchMonteCarlo, FilteredTail])
@pytest.mark.filterwarnings("ignore:The history has")
def test_a_vol_that_has_decayed_is_flagged(kind):
    with pytest.warns(AccuracyWarning, match="decayed"):
        risk = fr.measure(SHORT, market_of(NOISE * (DAY < 400)), kind(vol_model="ewma"))
    assert "pegged or stale" in risk.status


def test_one_break_does_not_set_a_correlation():
    """Two currencies that move together but for one day, long ago, when they broke apart."""
    first = SERIES["old break"]
    second = np.where(DAY == 200, -first, first)
    book = fr.Portfolio([fr.Cash("EUR", 1e6), fr.Cash("GBP", 1e6)], base="USD")
    market, model = market_of(first, second), GarchMonteCarlo(vol_model="ewma", seed=1)
    with pytest.warns(AccuracyWarning, match="fx:EURUSD: a break.*fx:GBPUSD: a break"):
        risk = fr.measure(book, market, model)
    assert risk.var == pytest.approx(fr.measure(book, market, DeltaNormal()).var, rel=0.1)


def test_a_break_does_not_rule_the_moments():
    with pytest.warns(AccuracyWarning, match="a break"):
        risk = fr.measure(SHORT, market_of(SERIES["old break"]), CornishFisher(window=500))
    normal = fr.measure(SHORT, market_of(SERIES["old break"]), DeltaNormal(window=500))
    assert 1 < risk.var / normal.var < 2


def test_a_backtest_flags_each_day_but_does_not_warn_on_each():
    market = market_of(np.r_[SERIES["broken peg"], NOISE[:10]])
    with pytest.warns(AccuracyWarning) as caught:
        run = fr.backtest.run(SHORT, market, FilteredHistorical(vol_model="ewma"))
    (statuses,) = run.status.values()
    assert len(caught) <= 2  # one is from the search for the first day
    assert ["a break" in status for status in statuses] == [True] * 10


def test_a_path_that_outweighs_the_tail_is_cut():
    moves = 0.05 * np.random.default_rng(0).standard_t(4, 10_000)
    assert breaks.runaway_limit(moves, True) is None
    moves[0] = 5.0
    assert breaks.runaway_limit(moves, False) is None
    assert breaks.runaway_limit(moves, True) == np.sort(np.abs(moves))[-10]
    assert breaks.runaway_limit(moves * 1e4, True) == breaks.runaway_limit(np.r_[1e3], True) == 20


def test_exploding_paths_and_forecasts_are_flagged():
    """Stale closes between bursts give EGARCH a very large reaction to news."""
    market = market_of(NOISE * np.where(DAY % 100 < 60, 0.003, 1))
    with pytest.warns(AccuracyWarning):
        linear = fr.measure(
            SHORT, market, DeltaNormal(vol_model="egarch-t", window=500), horizon=10
        )
    assert "forecast explodes" in linear.status
    with pytest.warns(AccuracyWarning):
        paths = fr.measure(SHORT, market, GarchMonteCarlo(vol_model="egarch-t", seed=1), horizon=10)
    assert "explodes on some paths" in paths.status


def test_a_forecast_that_overflows_is_an_error_of_ours():
    run = filter_garch(NOISE, {"mu": 0, "omega": 0, "alpha": 3, "gamma": 0, "beta": 1}, "egarch")
    with pytest.raises(FitError, match="overflows within 1000 days"):
        run.forecast(1000)


@pytest.mark.parametrize("vol_model", ["auto", "garch"])
@pytest.mark.parametrize("kind", [GarchMonteCarlo, FilteredHistorical])
def test_a_steadily_exploding_vol_is_flagged(kind, vol_model):
    changes = 0.15 * np.random.default_rng(1).standard_normal(500) * np.exp(0.01 * (DAY - 499))
    model = kind(vol_model=vol_model, seed=1)
    with pytest.warns(AccuracyWarning, match="fx:EURUSD: its vol has exploded"):
        assert "exploded" in fr.measure(SHORT, market_of(changes), model, horizon=10).status


def test_a_factor_that_is_always_wild_has_not_exploded():
    market = market_of(0.1 * np.random.default_rng(1).standard_normal(500))
    assert fr.measure(SHORT, market, GarchMonteCarlo(vol_model="ewma"), horizon=10).status == "ok"


def test_mapped_carries_the_status_of_its_filters():
    market = market_of(SERIES["broken peg"])
    with pytest.warns(AccuracyWarning, match="break on"):
        mapped, plain = (
            fr.measure(SHORT, market, kind(vol_model="ewma-optimal", window=500)).status
            for kind in (fr.models.Mapped, DeltaNormal)
        )
    assert mapped == plain != "ok"


def test_one_break_is_not_all_of_a_forecast_correlation():
    other = 0.008 * np.random.default_rng(1).standard_normal(500)
    changes = np.column_stack([NOISE, other]) + 0.5 * (DAY == 300)[:, None]
    with pytest.warns(AccuracyWarning, match="a break in row 300"):
        found = fr.volatility.forecast_vols(changes, "ewma-optimal")
    assert "is bounded" in found.status
    assert abs(found.correlation[0, 1]) < 0.2


AWKWARD = SERIES | {
    "still": 0.0 * DAY,
    "steady": 1e-3 + 0.0 * DAY,
    "tiny": NOISE * 1e-13,
    "exploding": 20 * NOISE * np.exp(0.04 * (DAY - 499)),
}


@pytest.mark.parametrize("series", AWKWARD)
@pytest.mark.parametrize(
    "model",
    [
        fr.models.Historical(),
        fr.models.Bootstrap(scenarios=200, seed=1),
        fr.models.MonteCarlo(scenarios=200, seed=1, vol_model="ewma-pearson", dof=3),
        fr.models.MonteCarlo(scenarios=200, seed=1, vol_model="ledoit-wolf"),
        fr.models.BrownianMotion(window=250, scenarios=200, seed=1),
        DeltaNormal(vol_model="egarch"),
        DeltaNormal(vol_model="ledoit-wolf"),
        fr.models.DeltaT(),
        CornishFisher(significance=0.05),
        fr.models.DeltaGamma(),
        fr.models.DeltaGamma(vol_model="ledoit-wolf", distribution="cornish-fisher"),
        fr.models.Mapped(distribution="cornish-fisher"),
    ],
)
def test_no_analysis_lets_a_numpy_warning_escape(model, series):
    levels = market_of(AWKWARD[series], NOISE).to_frame()
    flat = {"rate:USD:1Y": 0.0, "rate:EUR:1Y": 0.0, "vol:EURUSD:1Y": 0.1}
    market = fr.Market(levels.assign(**flat))
    book = fr.Portfolio([fr.Option("put", "EURUSD", -1e6, "ATMF", "1M")], base="USD")
    aged = {"horizon": 10, "age": True}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", fr.errors.FastriskWarning)
        for held in book, SHORT:
            parts = fr.contributions(held, market, model, by="factor", **aged)
            impact = fr.WhatIf(held, market, model).trade(fr.Cash("GBP", 1e5))
            run = fr.backtest.run(held, market, {"": model}, start=market.dates[-2], horizon=2)
            assert np.isfinite([*parts.var, impact.var_change, *run.var[""][0]]).all()
