"""The internal model from a book, against the same figures worked out in NumPy."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

import fastrisk as fr
from fastrisk.capital import frtb
from fastrisk.errors import DataWarning, InputError, MarketDataError

DAYS = pd.bdate_range("2006-10-02", "2009-12-31")
NAMES = ["price:BIG", "price:SMALL", "price:NEW", "fx:IDRUSD"]
REFERENCE = [
    {"name": name, "sector": "energy", "size": size, "economy": "advanced", "rating": "A"}
    for name, size in (("BIG", "large"), ("SMALL", "small"), ("NEW", "large"))
]
HELD = np.array([100.0, 60.0, 30.0, 80.0])
HORIZONS = np.array([10, 20, 10, 20])


def simulated():
    """Random walks that are three times as wild in the first half of 2008. NEW begins late."""
    vol = np.where((DAYS >= "2008-01-01") & (DAYS < "2008-07-01"), 0.03, 0.01)
    steps = np.random.default_rng(1).standard_normal((len(DAYS), 4)) * vol[:, None]
    frame = pd.DataFrame(100 * np.exp(steps.cumsum(0)), DAYS, NAMES)
    frame.loc[:"2007-06-30", "price:NEW"] = np.nan
    return frame


FRAME = simulated()
LEVELS, MARKET = FRAME.to_numpy(), fr.Market(FRAME)
STOCKS = [
    fr.Stock(name[6:], size, "USD", labels={"desk": "stocks"})
    for name, size in zip(NAMES[:3], HELD, strict=False)
]
BOOK = fr.Portfolio([*STOCKS, fr.Cash("IDR", HELD[3], labels={"desk": "fx"})], base="USD")
TODAY, FIRST = len(DAYS) - 1, DAYS.get_loc("2007-01-01")


def charged(book=BOOK, market=MARKET, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        options = {"reference": REFERENCE, "default_charge": 50} | options
        return frtb.internal_model(book, market, **options)


def pnl(day, last, days=10):
    """Of each holding on `day`, in the 250 changes that end on `last`."""
    ends = np.arange(last - 249, last + 1)
    return np.nan_to_num(HELD * LEVELS[day] * (LEVELS[ends] / LEVELS[ends - days] - 1))


def shortfall(values):
    worst = np.sort(values)
    return max(-(worst[:6].sum() + 0.25 * worst[6]) / 6.25, 0)


def cascade(values, chosen):
    return np.hypot(*(shortfall(values @ (chosen & (h <= HORIZONS))) for h in (10, 20)))


def imcc(day, last, modellable=True):
    now, then, terms = pnl(day, day), pnl(day, last), []
    for scope in [1, 1, 1, 1], [1, 1, 1, 0], [0, 0, 0, 1]:
        full = np.array(scope, bool) & modellable
        part = full & np.array([1, 1, 0, 1], bool)
        terms.append(cascade(then, part) * max(cascade(now, full) / cascade(now, part), 1))
    return sum(terms) / 2


def reported(noise=0.0):
    daily = pd.DataFrame(HELD * FRAME.diff().to_numpy(), DAYS)
    desks = {"stocks": daily[[0, 1, 2]].sum(axis=1), "fx": daily[3]}
    desks["fx"] += (
        noise * desks["fx"][-250:].std() * np.random.default_rng(2).normal(size=len(DAYS))
    )
    frame = pd.concat(desks, names=["desk", "date"]).rename("hypothetical").reset_index()
    return frame.assign(actual=frame["hypothetical"])


def test_imcc_its_period_and_the_total():
    result = charged(by="desk")
    last = DAYS.get_loc(str(result.stress_end))
    assert result.imcc == pytest.approx(max(imcc(TODAY, x) for x in range(FIRST + 249, TODAY + 1)))
    assert result.stress_start < datetime.date(2008, 6, 1) < result.stress_end
    daily = [imcc(day, last) for day in range(TODAY - 59, TODAY + 1)]
    assert result.daily["imcc"].tolist() == pytest.approx(daily)
    days = range(TODAY - 250, TODAY)
    var = [-np.sort(pnl(day, day, 1).sum(1))[2] for day in days]
    assert result.backtest["var"].tolist() == pytest.approx(var)
    assert result.exceptions == sum(np.diff(LEVELS[-251:], axis=0) @ HELD < -np.array(var)) <= 4
    assert result.total == pytest.approx(1.5 * np.mean(daily) + 50)
    assert result.factors["reduced"].to_dict() == {name: name != "price:NEW" for name in NAMES}
    shares = [
        cascade(pnl(day, day), np.array([1, 1, 0, 1], bool)) / cascade(pnl(day, day), True)
        for day in range(TODAY - 59, TODAY + 1)
    ]
    assert result.reduced_share == pytest.approx(np.mean(shares))
    assert any("attribution is not tested for stocks, fx" in note for note in result.notes)


def observations(*names):
    return [{"factor": name, "date": day} for name in names for day in DAYS[-100:]]


def test_a_factor_with_few_real_prices_is_stressed_alone():
    result = charged(observations=observations("price:BIG", "price:NEW", "fx:IDRUSD"))
    losses = [shortfall(pnl(TODAY, last, 20)[:, 1]) for last in range(FIRST + 249, TODAY + 1)]
    assert result.ses == pytest.approx(max(losses))
    last = DAYS.get_loc(str(result.stress_end))
    assert result.imcc == pytest.approx(imcc(TODAY, last, np.array([1, 0, 1, 1], bool)))
    means = result.daily.mean()
    assert result.non_default == pytest.approx(result.multiplier * means["imcc"] + means["ses"])


def test_a_factor_with_neither_prices_nor_history_needs_a_shock():
    seen = observations("price:BIG", "price:SMALL", "fx:IDRUSD")
    with pytest.raises(MarketDataError, match=r"price:NEW begins on 2007-07-02.* shocks"):
        charged(observations=seen)
    result = charged(observations=seen, shocks={"price:NEW": 0.5})
    assert result.ses == pytest.approx(-30 * LEVELS[-1, 2] * np.expm1(-0.5))


def test_attribution_sends_a_desk_to_the_surcharge_and_then_to_the_standardised_approach():
    green, red = (charged(by="desk", pnl=reported(x)) for x in (0, 2))
    assert green.desks["spearman"].tolist() == pytest.approx([1, 1])
    assert green.surcharge == 0
    frame = reported()
    own = frame["hypothetical"].to_numpy()[-250:].copy()
    shifts = np.linspace(0, own.std(), 200)
    shift = next(x for x in shifts if ks_2samp(own + x, own, method="asymp").statistic > 0.1)
    frame.loc[frame["desk"] == "fx", "hypothetical"] += shift
    amber = charged(by="desk", pnl=frame)
    assert amber.desks["zone"].to_dict() == {"stocks": "green", "fx": "amber"}
    alone = amber.desks["standardised"]
    gap = amber.modelled_desks - amber.non_default - 50
    assert amber.surcharge == pytest.approx(0.5 * alone["fx"] / alone.sum() * gap)
    assert gap > 0
    assert charged(by="desk", pnl=frame, previous={"fx": "red"}).desks["zone"]["fx"] == "red"
    assert red.desks["zone"]["fx"] == "red"
    assert red.other_desks == pytest.approx(0.15 * 80 * LEVELS[-1, 3])
    assert red.total == pytest.approx(charged(by="desk", desks=["stocks"]).total)
    assert "fx:IDRUSD" not in red.factors.index


def test_a_bank_whose_desks_all_fail_has_the_standardised_charge():
    result = charged(by="desk", pnl=reported().assign(actual=np.nan))
    assert result.desks["exceptions_99"].tolist() == [250, 250]
    assert result.total == result.standardised > 0
    assert result.stress_end is None


def test_a_reduced_set_that_explains_too_little_is_warned_of():
    book = fr.Portfolio([STOCKS[0], fr.Stock("NEW", 1000, "USD")], base="USD")
    assert any("asks for 75%" in note for note in charged(book).notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"default_charge": None}, "default_charge is needed"),
        ({"market": fr.Market(FRAME["2007-07-02":])}, "must include all of 2007"),
        ({"reduced": ["price:NEW"]}, "price:NEW has gaps since 2007"),
        ({"by": "desk", "desks": ["bonds"]}, "a desk must be"),
        ({"by": "desk", "pnl": reported()[:-1]}, "fx has no hypothetical P&L on 2009-12-31"),
        ({"by": "desk", "pnl": pd.concat([reported()] * 2)}, "already has P&L on that date"),
        ({"observations": observations("price:GONE")}, "no factor price:GONE"),
        ({"uncorrelated": ["fx:IDRUSD"]}, "only credit and equity"),
        ({"shocks": {"price:BIG": 0.1}}, "is modellable"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        charged(**options)


def test_the_stressed_period_of_real_currency_options_holds_the_autumn_of_2008(data):
    market = fr.read_market(data / "eurusd.csv")
    book = fr.Portfolio(
        [fr.Option("put", "EURUSD", -1e7, "ATMF", "3M"), fr.Forward("EURUSD", 1e6, "ATMF", "1Y")],
        base="USD",
    )
    result = charged(book, market, default_charge=None, as_of="2019-12-31")
    assert result.stress_start < datetime.date(2008, 10, 10) < result.stress_end
    assert result.factors["horizon"].to_dict()["vol:EURUSD:3M"] == 40
    whole = result.classes.loc["all"]
    assert whole["reduced_stressed"] > 3 * whole["full_current"]
    assert result.reduced_share == 1
