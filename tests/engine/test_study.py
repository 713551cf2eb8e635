import json

import numpy as np
import pytest

import fastrisk as fr
from fastrisk.backtest.option_study.books import RECIPES, Books
from fastrisk.errors import MarketDataError
from fastrisk.market.history import levels_of

MARKET = fr.sample.market()
SMALL = {"start": "2008-06-02", "periods": 2, "period_days": 60, "scenarios": 1000, "seed": 3}


@pytest.fixture(scope="module")
def study():
    return fr.backtest.study(MARKET, **SMALL, threads=1)


def test_the_books_follow_their_recipes():
    days = [MARKET.at(date) for date in MARKET.dates[:300]]
    drawn = Books("EURUSD", 1).options(levels_of(MARKET), np.arange(300))
    quantity, sign, strike, years = np.transpose(drawn, (0, 2, 1))[:, :15]
    away = np.log(strike / [today.spot("EURUSD") for today in days])
    assert (1000 * np.array([1, 1, -1, -1] * 2) == quantity[:8].T).all()
    assert abs(quantity[8:].mean()) < 60
    assert (sign[:14].T == [1, -1] * 7).all()
    spans = [
        (round(365 * group.min()), round(365 * group.max())) for group in np.split(years, [4, 8])
    ]
    assert spans == [(30, 91), (182, 365), (30, 365)]
    assert strike[5, 0] == pytest.approx(days[0].forward("EURUSD", years[5, 0]), rel=1e-15)
    assert not away[8:10].any()
    out_of_the_money = away[10:14] * sign[10:14] * np.array([[1], [1], [-1], [-1]])
    assert 0 < out_of_the_money.min() < 0.14 < out_of_the_money.max() < 0.15
    assert drawn.sign[0, 14:].tolist() == [1, -1]


def test_a_study_day_is_what_measure_gives(study):
    # The books share one set of factors, so each is measured beside the others, held at zero.
    today, number = MARKET.at(study.dates[9]), 14
    row = levels_of(MARKET).row(today.date)
    legs = np.array(Books("EURUSD", 3).options(levels_of(MARKET), np.array([row])))[:, 0].T
    options = [
        fr.Option("call" if sign > 0 else "put", "EURUSD", size * (i >= number), strike, years)
        for i, (size, sign, strike, years) in enumerate(legs)
    ]
    book, kinds = fr.Portfolio(options, base="USD"), (fr.models.Bootstrap, fr.models.MonteCarlo)
    for m, (kind, settings) in enumerate(zip(kinds, study.parameters.values(), strict=True)):
        risk = fr.measure(
            book, MARKET, kind(**settings), study.confidence, as_of=today.date, age=True
        )
        assert study.var[m, :, number, 10] == pytest.approx(risk.var, rel=1e-12)
        assert study.es[m, :, number, 10] == pytest.approx(risk.es, rel=1e-12)


def test_rejections_are_those_of_each_test_alone(study):
    assert 0 < study.rejections.mean() < 1
    for m, k, book, period in np.ndindex(2, 3, 3, 2):
        exceptions = (-study.pnl[book] > study.var[m, k, book])[60 * period : 60 * period + 60]
        level = study.confidence[k]
        verdicts = fr.backtest.coverage_tests(exceptions, level, method="asymptotic")
        zone = fr.backtest.basel_zone(exceptions, level).zone
        expected = [
            verdicts[t].reject if t != "basel_zone" else zone != "green" for t in study.tests
        ]
        assert study.rejections[m, k, book, period].tolist() == expected


def test_the_tables_add_up(study):
    totals = study.to_frame()["rejections"].groupby("model").sum()
    assert study.by_book().xs("all", axis=1, level=1).sum().to_dict() == totals.to_dict()
    wins = study.comparison().sum()
    assert (
        wins["monte_carlo_wins"] - wins["bootstrap_wins"]
        == totals["bootstrap"] - totals["monte-carlo"]
    )
    assert len(json.loads(json.dumps(study.to_dict()))["results"]) == 6
    assert all(recipe.name in str(study) for recipe in RECIPES)


@pytest.mark.parametrize("threads", [2, 7])
def test_threads_do_not_change_a_bit(study, threads):
    again = fr.backtest.study(MARKET, **SMALL, threads=threads)
    assert all(
        (getattr(again, part) == getattr(study, part)).all() for part in ("pnl", "var", "es")
    )


def test_it_starts_as_early_as_it_can_and_says_when_it_cannot():
    assert (
        fr.backtest.study(MARKET, periods=1, period_days=2, window=30).dates[0] == MARKET.dates[31]
    )
    with pytest.raises(MarketDataError, match="need 1,000 days after the start"):
        fr.backtest.study(MARKET, start="2010-01-01")
    with pytest.raises(MarketDataError, match="has no vols"):
        fr.backtest.study(fr.Market(MARKET.to_frame().filter(like="fx")))


def test_a_smile_that_cannot_be_read_names_the_first_book_that_needs_it():
    frame = MARKET.to_frame().assign(**{"rr25:EURUSD:3M": 0.09, "bf25:EURUSD:3M": -0.09})
    with pytest.raises(MarketDataError, match=r"position long call 1-3M: .*EURUSD"):
        fr.backtest.study(fr.Market(frame), **SMALL)


def test_each_model_is_timed(study):
    *models, total = study.seconds.values()
    assert 0 < min(models) < sum(models) < total
