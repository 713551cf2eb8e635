"""The compiled loop against its twin, the Python loop, which any model of a user's goes through."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.backtest.rolling import compiled, runner
from fastrisk.errors import InputError, MarketDataError
from fastrisk.models import Bootstrap, BrownianMotion, Historical, MonteCarlo
from tests.release import figures
from tests.support import history, mixed_book

pytestmark = pytest.mark.filterwarnings("ignore:no price_date", "ignore:square-root scaling")

WINDOW, DRAWS, SEED = st.integers(2, 300), st.integers(1, 400), st.integers(0, 2**64 - 1)
WEIGHTING = st.sampled_from(["equal", "linear", "calendar", "exponential"])
DRAWN = {"window": WINDOW, "scenarios": DRAWS, "seed": SEED}
MODELS = st.one_of(
    st.builds(
        Historical,
        window=WINDOW,
        weighting=WEIGHTING,
        scaling=st.sampled_from(["sqrt", "overlapping"]),
        method=st.sampled_from(["empirical", "linear"]),
    ),
    st.builds(Bootstrap, **DRAWN, weighting=WEIGHTING, scaling=st.sampled_from(["sqrt", "paths"])),
    st.builds(
        MonteCarlo,
        **DRAWN,
        vol_model=st.sampled_from(["ewma", "sample", "ewma-pearson"]),
        dof=st.sampled_from([None, 4.5]),
        scaling=st.sampled_from(["sqrt", "paths"]),
    ),
    st.builds(
        MonteCarlo,
        **DRAWN,
        vol_model=st.sampled_from(["ewma", "sample"]),
        dof=st.sampled_from([None, 4.5]),
        draws=st.just("days"),
    ),
    st.builds(BrownianMotion, **DRAWN, drift=st.booleans()),
)


@dataclass
class InPython:
    model: object

    def forecast(self, history, book):
        return self.model.forecast(history, book)


@pytest.mark.kernel
@settings(max_examples=2 * settings().max_examples)
@given(
    MODELS,
    st.sampled_from([pair for pair in figures.SETTINGS if pair[0] not in ("user", "wide")]),
    st.sampled_from([1, 2, 10]),
    st.booleans(),
    st.lists(st.sampled_from([0.5, 0.9, 0.975, 0.99]), min_size=1, unique=True),
)
def test_compiled_days_have_the_bits_of_python_ones(model, setting, horizon, age, levels):
    book, market = figures.book(setting[0]), figures.market(setting[1])
    options = {"start": "2020-12-08", "end": "2020-12-23", "horizon": horizon, "overlap": True}
    ours, twin = (
        fr.backtest.run(book, market, {"": x}, levels, age=age, **options)
        for x in (model, InPython(model))
    )
    np.testing.assert_array_equal(ours.pnl, twin.pnl)
    np.testing.assert_array_equal([ours.var[""], ours.es[""]], [twin.var[""], twin.es[""]])
    np.testing.assert_array_equal(ours.status[""], twin.status[""])
    np.testing.assert_array_equal(ours._excess[""], twin._excess[""])
    np.testing.assert_allclose(ours.transform[""], twin.transform[""], rtol=0, atol=1e-13)


def test_built_in_models_never_enter_python(monkeypatch):
    monkeypatch.delattr(Historical, "generate")
    run = fr.backtest.run(mixed_book(), fr.Market(history()), Historical(), start="2020-12-24")
    assert (run.var["historical"] > 0).all()


def test_neither_threads_nor_blocks_nor_company_change_a_bit(monkeypatch):
    book, market = figures.book("dated"), figures.market("plain")
    models = {"a": Historical(window=60), "b": MonteCarlo(window=60, scenarios=300, seed=1)}

    def run(models=models, **options):
        found = fr.backtest.run(book, market, models, start="2020-05-01", age=True, **options)
        return np.hstack([found.pnl, found.var["a"].ravel(), found.es["b"].ravel()]).tobytes()

    expected = run(threads=1)
    assert run(threads=3) == run(models | {"c": fr.models.DeltaNormal(window=60)}) == expected
    monkeypatch.setattr(runner, "_STRUCK_AT_ONCE", 20)
    assert run() == expected
    monkeypatch.setattr(compiled, "SLOWEST_DAY", 0)
    assert run() == expected


@pytest.mark.parametrize("model", [Historical(window=20), MonteCarlo(window=20, seed=1)])
def test_a_day_that_cannot_be_done_is_explained(model):
    levels = history()
    levels.loc["2020-11-02", "price:ACME"] = np.nan
    for start in "2020-10-01", "2020-11-10":  # the gap is met as an outcome, and in a window
        with pytest.raises(MarketDataError, match="price:ACME has no value on 2020-11-02"):
            fr.backtest.run(mixed_book(), fr.Market(levels), model, start=start)
    with pytest.raises(MarketDataError, match="needs 20 days of changes"):
        fr.backtest.run(mixed_book(), fr.Market(history()), model, start=levels.index[5])

    levels = history()
    levels.loc["2020-11-02", "vol:EURJPY:6M"] = 0.9
    market = fr.Market(levels, changes={"vol": "absolute"})
    with pytest.raises(InputError, match=r"no finite value in scenario .* vol:EURJPY:6M is -"):
        fr.backtest.run(mixed_book(), market, model, start="2020-10-01")


def test_a_gap_in_a_factor_that_no_leg_reads_does_no_harm():
    levels, book = history(), fr.Portfolio([fr.Forward("EURUSD", 1, "ATMF", "2M")], base="USD")
    whole = fr.backtest.run(book, fr.Market(levels), Historical())
    levels.loc["2020-11-02", "rate:USD:5Y"] = np.nan
    found = fr.backtest.run(book, fr.Market(levels), Historical())
    np.testing.assert_array_equal(found.var["historical"], whole.var["historical"])


@pytest.mark.kernel
@given(MODELS, st.sampled_from([1, 2, 10]), st.booleans(), st.booleans())
def test_days_that_share_a_book_of_stocks_keep_their_bits(model, horizon, overlap, age):
    levels = figures.walks({f"price:S{k}": 9.0 + k for k in range(30)} | {"fx:EURUSD": 1.3}, 400, 3)
    market = fr.Market(levels, changes={"price:S20": "absolute"})
    stocks = [fr.Stock(f"S{k}", k - 9.5, "USD" if k % 3 else "EUR") for k in range(30)]
    book = fr.Portfolio([*stocks, fr.Cash("EUR", 1e4)], base="USD")
    options = {"start": market.dates[-60], "horizon": horizon, "overlap": overlap, "age": age}
    ours, twin = (
        fr.backtest.run(book, market, {"": x}, **options, threads=1)
        for x in (model, InPython(model))
    )
    np.testing.assert_array_equal([ours.pnl, *ours.es[""].T], [twin.pnl, *twin.es[""].T])
    values = levels.iloc[-1 - horizon :: horizon].index.map(
        lambda day: book.prepare(market, day).value
    )
    if ours.dates[-1] == market.dates[-1]:
        assert ours.pnl[-1] == pytest.approx(values[1] - values[0], abs=1e-9)


def test_a_gap_among_days_that_share_a_book_is_named():
    levels = figures.market("wide").to_frame()
    levels.loc["2020-12-15", "price:S007"] = np.nan
    with pytest.raises(MarketDataError, match="price:S007 has no value on 2020-12-15"):
        fr.backtest.run(figures.book("wide"), fr.Market(levels), Historical(window=20))
