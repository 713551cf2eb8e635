"""A user's vectorised product gives what the built-in one that it copies gives."""

import datetime
import pickle
import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import fastrisk as fr
from fastrisk.cli import main
from fastrisk.errors import InputError
from fastrisk.market.factors import FACTOR_KINDS
from fastrisk.portfolio import CustomProduct
from tests.support import history

MARKET = fr.Market(history(), interpolation={"rate:USD": "log-linear"})
EXAMPLE = Path(__file__).parents[2] / "examples" / "quantlib_product.py"


@dataclass(frozen=True)
class Vanilla(CustomProduct):
    underlying: str
    strike: float
    expiry: datetime.date

    @staticmethod
    def value(trades, market):
        pair, years = trades.underlying, trades.expiry
        asset = market.spot(pair) * market.discount(pair[:3], years)
        cash = trades.strike * market.discount(pair[3:], years)
        deviation = np.maximum(market.vol(pair, years) * np.sqrt(years), 1e-12)
        d1 = np.log(asset / cash) / deviation + deviation / 2
        return asset * ndtr(d1) - cash * ndtr(d1 - deviation)


def table(kind, size=12):
    random, yen = np.random.default_rng(0), np.arange(size) % 3 == 0
    calls = {
        "id": [f"T{k}" for k in range(size)],
        "type": kind,
        "underlying": np.where(yen, "EURJPY", "EURUSD"),
        "currency": np.where(yen, "JPY", "USD"),
        "quantity": random.normal(0, 1e6, size),
        "strike": np.where(yen, 143, 1.3) * random.uniform(0.9, 1.1, size),
        "expiry": pd.Timestamp("2021-02-01") + pd.to_timedelta(random.integers(0, 900, size), "D"),
        "desk": random.choice(["A", "B"], size),
    }
    cash = {"id": ["cash"], "type": "cash", "currency": "EUR", "quantity": 1e5, "desk": "A"}
    return pd.concat([pd.DataFrame(cash), pd.DataFrame(calls)], ignore_index=True)


def both(change=lambda frame: frame, size=12):
    frames = (change(table(kind, size)) for kind in ("vanilla", "call"))
    return [fr.Portfolio.from_frame(f, base="EUR", products=[Vanilla]) for f in frames]


@pytest.mark.parametrize("size", [12, 600])
def test_scenario_pnl_by_desk(size):
    own, built_in = (
        fr.pnl_cube(b, MARKET, by="desk", horizon=5, age=True) for b in both(size=size)
    )
    np.testing.assert_allclose(own.pnl, built_in.pnl, atol=1e-5)
    assert own.value == pytest.approx(built_in.value, 1e-11)


def test_greeks_by_position():
    own, built_in = (fr.greeks(book, MARKET, by="position").to_frame() for book in both())
    assert {"delta", "gamma", "vega", "vanna", "rho"} <= {*own.index.get_level_values(0)}
    own, built_in = own.drop(columns="shift").align(built_in.drop(columns="shift"), fill_value=0)
    np.testing.assert_allclose(own, built_in, rtol=1e-4, atol=0.01)


def test_a_dated_book_is_backtested_through_an_expiry():
    def dated(frame):
        frame.loc[2, "expiry"] = pd.Timestamp("2020-12-22")
        return pd.concat([frame[5:].assign(date="2020-12-28"), frame.assign(date="2020-12-14")])

    own, built_in = (fr.backtest.run(b, MARKET, fr.models.Historical()) for b in both(dated))
    np.testing.assert_allclose(own.pnl, built_in.pnl, atol=1e-6)
    np.testing.assert_allclose(own.var["historical"], built_in.var["historical"], atol=1e-6)


@pytest.mark.filterwarnings("ignore:The history has holes")  # it leaps a year, to pass expiries
def test_a_live_book_ticks_it_and_lets_it_expire():
    books = [fr.LiveBook(book, MARKET) for book in both()]
    ended = [set(live.append("2022-01-03", history().iloc[-2])) for live in books]
    assert ended[0] == ended[1] != set()
    for live in books:
        live.tick({"fx:USDJPY": 120})
    assert books[0].risk().var == pytest.approx(books[1].risk().var, 1e-9)


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}])
@pytest.mark.parametrize("rows", [slice(None), slice(1, None), slice(1)])
def test_a_file_gives_what_the_frame_gives(form, rows, tmp_path):
    frame = table("vanilla")[rows]
    frame.rename(columns={"quantity": "Qty"}).to_csv(tmp_path / "book.csv", index=False, **form)
    read = fr.read_portfolio(tmp_path / "book.csv", base="EUR", products=[Vanilla])
    expected = fr.Portfolio.from_frame(frame, base="EUR", products=[Vanilla])
    assert read.positions() == expected.positions()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"strike": None}, "needs its strike"),
        ({"strike": "high"}, "strike"),
        ({"side": "sell"}, "has no side"),
        ({"id": "same"}, "more than one position"),
    ],
)
def test_bad_rows_are_refused_in_frames_and_files(change, reason, tmp_path):
    (frame := table("vanilla")[1:].assign(**change)).to_csv(tmp_path / "book.csv", index=False)
    with pytest.raises(InputError, match=reason):
        fr.Portfolio.from_frame(frame, base="EUR", products=[Vanilla])
    with pytest.raises(InputError, match=reason):
        fr.read_portfolio(tmp_path / "book.csv", base="EUR", products=[Vanilla])


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (lambda _, m: m.spot("EURUSD")[:, 0], r"shape \(scenarios, trades\)"),
        (lambda _, m: m.level("price:NONE"), "position X: the market has no factor"),
        (lambda _, m: m.spot("EURUSD") * np.nan, "position X has no finite value"),
        (lambda _, m: m.spot("USDJPY" if len(m.spot("EURUSD")) > 1 else "EURUSD"), "not today"),
    ],
)
def test_a_faulty_pricer_is_named(value, reason):
    faulty = type("Faulty", (CustomProduct,), {"value": staticmethod(value)})
    with pytest.raises(InputError, match=reason):
        fr.measure(fr.Portfolio([faulty("USD", 1, id="X")], base="USD"), MARKET)


@pytest.fixture
def kinds():
    before = dict(FACTOR_KINDS)
    fr.add_factor_kind("inflation", quoted="rate", tenors=True)
    fr.add_factor_kind("corr", quoted="rate")
    fr.add_factor_kind("freight", quoted="price")
    yield
    for name in FACTOR_KINDS.keys() - before.keys():
        del FACTOR_KINDS[name]


def test_added_kinds_are_read_moved_and_have_greeks(kinds, tmp_path):
    class Sum(CustomProduct):
        @staticmethod
        def value(trades, market):
            rates = market.curve("inflation:EU", 5) + 2 * market.level("corr:AB")
            return 1e4 * rates + market.level("freight:C5")

    walk = history()["fx:EURUSD"]
    columns = {"inflation:EU:5Y": walk, "corr:AB": 30 * walk, "freight:C5": 100 * walk}
    pd.DataFrame(columns).to_csv(tmp_path / "market.csv", index_label="date")
    market = pickle.loads(pickle.dumps(fr.read_market(tmp_path / "market.csv")))
    book = fr.Portfolio([Sum("USD", 1)], base="USD")
    greeks = fr.greeks(book, market).to_frame()["total"]
    wanted = [("inflation", "inflation:EU"), ("corr", "corr:AB"), ("delta", "freight:C5")]
    assert greeks[wanted].tolist() == pytest.approx([1, 2, 1.3])
    assert fr.stress(book, market, {"up": {"inflation": 0.01}}).pnl == pytest.approx([100])
    cube = fr.pnl_cube(book, market, by="class").where({"class": "freight"})
    np.testing.assert_allclose(cube.total, 130 * walk.pct_change()[-250:], atol=1e-9)
    for name in ("rate", "corr"):
        with pytest.raises(InputError, match="already another kind"):
            fr.add_factor_kind(name, quoted="price")


def test_the_quantlib_example_is_a_narrow_call_spread(tmp_path, monkeypatch):
    pytest.importorskip("QuantLib")
    levels = history().assign(**{"vol:ACME:6M": 2 * history()["vol:EURJPY:6M"]})
    binary = runpy.run_path(str(EXAMPLE))["Binary"]("USD", 1e6, "ACME", 52, "2021-09-15")
    spread = [
        fr.Option(
            "call", "ACME", side * 1e6 / 0.002, 52 - side * 0.001, "2021-09-15", currency="USD"
        )
        for side in (1, -1)
    ]
    own, built_in = (
        fr.measure(fr.Portfolio(held, base="USD"), fr.Market(levels)) for held in ([binary], spread)
    )
    np.testing.assert_allclose(own.loss.pnl, built_in.loss.pnl, atol=0.01)

    monkeypatch.chdir(tmp_path)
    levels.to_csv("market.csv", index_label="date")
    header = "type,currency,quantity,underlying,strike,expiry\n"
    Path("book.csv").write_text(header + "binary,USD,1000000,acme,52,2021-09-15\n")
    flags = [
        "--market",
        "market.csv",
        "--unit",
        "decimal",
        "--base",
        "USD",
        "--csv",
        "out",
        "--products",
    ]
    assert main(["var", "book.csv", *flags, str(EXAMPLE)]) == 0
    assert pd.read_csv("out")["var"].item() == pytest.approx(own.var)
