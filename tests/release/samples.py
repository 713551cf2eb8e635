"""One of every result, and a run of every form of every command, for `listing` to describe."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import fastrisk as fr
from fastrisk import backtest, capital, extremes, jumps, volatility
from fastrisk.cli.models import NAMES
from fastrisk.market.history import levels_of

STORED = Path(__file__).with_name("version1")
FILES = {
    "BOOK": fr.sample.BOOK_FILE,
    "MARKET": fr.sample.MARKET_FILE,
    **{path.name: path for path in STORED.iterdir()},
}
_BOOK = "BOOK --market MARKET --base USD"
_PRICES = "MARKET --column fx:EURUSD"
COMMANDS = [
    "demo",
    f"var {_BOOK} --model historical --model delta-normal",
    f"var {_BOOK} --by book,class --where type=put",
    f"var --prices {_PRICES}",
    f"value {_BOOK}",
    f"explain {_BOOK} --standalone",
    f"explain {_BOOK} --greeks",
    f"explain {_BOOK} --trades dated_book.csv",
    f"stress {_BOOK} --shock fx:EURUSD=-10%",
    f"stress {_BOOK} --replay 2008-09-01 2008-10-01",
    f"stress {_BOOK} --grid EURUSD --spot-shocks 5% --vol-shocks 50%",
    f"backtest {_BOOK} --start 2010-01-01 --simulations 100",
    f"backtest {_BOOK} --start 2010-01-01 --simulations 100 --by book --where book=cash",
    "backtest --forecasts forecasts.csv --simulations 100",
    "study MARKET --periods 1 --period-days 5 --scenarios 100 --seed 1",
    f"capital {_BOOK} --exceptions 0 --capital 1e7",
    f"capital {_BOOK} --regime frtb --by book",
    f"capital {_BOOK} --regime frtb-simplified",
    f"fit {_PRICES} --diagnostics",
    f"fit {_PRICES} --model garch --model gjr",
    *(f"fit {_PRICES} --model {model}" for model in ("auto", "gpd", "gev", "gbm", "merton")),
    "info",
    *(f"info {name}" for name in ("prices.csv", "market.toml", "book.csv", "stress.csv")),
]


@cache
def subjects():
    """A book with every kind of position, and its market."""
    frame = fr.sample.market().to_frame()
    market = fr.Market(frame.assign(**{"price:ACME": frame["fx:EURJPY"]}))
    bond = fr.Bond("USD", 1e6, "2012-05-15", 0.045, category="government", rating="AAA", id="bond")
    more = [bond, fr.Stock("ACME", 100, "USD", id="stock")]
    return fr.Portfolio([*fr.sample.book().positions(), *more], base="USD"), market


@cache
def instances():
    """Of the classes whose attributes only an instance shows."""
    book, market = subjects()
    made = [book, market, market.at(), book.prepare(market), fr.WhatIf(book, market)]
    made += [fr.pnl_cube(book, market), fr.LiveBook(book, market)]
    made += [fr.portfolio.ScenarioMarket(levels_of(market), 0, 0.0, np.zeros)]
    made.append(fr.dates.calendar("NONE"))
    return {type(one): one for one in [*made, fr.distributions.Empirical([1.0])]}


@cache
def risks():
    """Each built-in model's result, by the model's name."""
    market = fr.sample.market()
    book = fr.Portfolio([fr.Cash("EUR", 1e6)], base="USD")
    models = {name: getattr(fr.models, name)() for name in NAMES.values()}
    models["DeltaNormal on auto"] = fr.models.DeltaNormal(vol_model="auto", window=750)
    return {name: fr.measure(book, market, model) for name, model in models.items()}


@cache
def results():
    """Every result and table, by the call that gives it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fr.errors.ConvergenceWarning)
        warnings.filterwarnings("ignore", ".* far from full revaluation")
        return _of_books() | _of_backtests() | _of_capital() | _of_fits()


def _of_books():
    book, market = subjects()
    what_if, trade = fr.WhatIf(book, market), fr.Cash("EUR", 1e6)
    parts = fr.contributions(book, market, confidence=[0.95, 0.99], standalone=True)
    bond = book.positions()[-2]
    return {
        "measure": fr.measure(book, market, fr.models.MonteCarlo(seed=1)),
        "Risk.by_factor": fr.measure(book, market, fr.models.DeltaNormal()).by_factor(),
        "contributions": parts,
        "Contributions.worst": parts.worst,
        "contributions, stable": fr.contributions(book, market, stable=True),
        "PnlCube.tree": (cube := fr.pnl_cube(book, market, by="book")).tree(),
        "PnlCube.drill": cube.drill(),
        "PnlCube.to_frame": cube.to_frame(),
        "greeks": fr.greeks(book, market),
        "value": fr.value(book, market),
        "stress": fr.stress(book, market, {"fall": {"fx:EURUSD": -0.1}}),
        "replay": fr.replay(book, market, "2008-09-01", "2008-10-01"),
        "stress_grid": fr.stress_grid(book, market, "EURUSD"),
        "WhatIf.trade": what_if.trade(trade),
        "WhatIf.compare": what_if.compare({"euros": trade}),
        "Market.to_frame": market.to_frame(),
        "Bond.analytics": bond.analytics(market.at()),
        "bonds.Terms.cash_flows": bond.terms(market.at()).cash_flows("2011-01-03"),
        "models.Mapped.present_values": fr.models.Mapped().present_values(book, market),
        "read_forecasts": fr.read_forecasts(STORED / "forecasts.csv"),
    }


def _of_backtests():
    book, market = subjects()
    run = backtest.run(book, market, fr.models.Historical(), start="2010-01-01")
    validation = run.validate(simulations=100)
    study = backtest.study(market, "EURUSD", periods=1, period_days=5, scenarios=100, seed=1)
    return {
        "backtest.run": run,
        "backtest.Backtest.validate": validation,
        "backtest.Validation.tests": validation.tests(),
        "backtest.kupiec": backtest.kupiec(run.exceptions()),
        "backtest.duration": backtest.duration(run.exceptions(), simulations=100),
        "backtest.basel_zone": backtest.basel_zone(run.exceptions()),
        "backtest.model_confidence_set": backtest.model_confidence_set(np.eye(30, 2)),
        "backtest.study": study,
        "backtest.Study.by_book": study.by_book(),
        "backtest.Study.comparison": study.comparison(),
    }


def _of_capital():
    book, market = subjects()
    standardised, internal = (
        capital.standardised(book, market),
        capital.internal_model(book, market),
    )
    ladder = capital.maturity_ladder([1.0], [2.0], 0.05)
    rows = [{"RiskType": "FX_DELTA", "Qualifier": "EUR", "Amount": 1e6}]
    frtb = capital.frtb.standardised(rows, "USD")
    return {
        "capital.standardised": standardised,
        "capital.internal_model": internal,
        "capital.InternalModelCharge.ten_day": internal.ten_day,
        "capital.InternalModelCharge.daily": internal.daily,
        **{f"capital.InternalModelCharge.workings: {t}": f for t, f in internal.workings().items()},
        "capital.compare": capital.compare(standardised, internal, capital=1e7),
        "capital.maturity_ladder": ladder,
        "capital.Ladder.bands": ladder.bands(),
        "capital.Ladder.bands, by duration": capital.duration_ladder([1.0], [2.0]).bands(),
        "capital.frtb.standardised": frtb,
        "capital.frtb.Charge.contributions": frtb.contributions(),
        "capital.frtb.Charge.what_if": frtb.what_if(rows),
        "capital.frtb.sensitivities": capital.frtb.sensitivities(fr.sample.book(), market, by=[]),
        "capital.frtb.internal_model": _frtb_model(),
        "capital.frtb.simplified": capital.frtb.simplified(book, market),
    }


def _frtb_model():
    days = pd.bdate_range("2007-01-01", "2009-01-31")
    market = fr.Market(pd.DataFrame({"fx:EURUSD": 1.3 + np.sin(np.arange(len(days))) / 50}, days))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fr.errors.DataWarning)
        return capital.frtb.internal_model(fr.Portfolio([fr.Cash("EUR", 1e6)], base="USD"), market)


def _of_fits():
    returns = volatility.returns(fr.sample.market().to_frame()["fx:EURUSD"])
    maxima, garch = extremes.block_maxima(returns, 21), volatility.fit_garch(returns)
    gpd, merton = extremes.fit_gpd(returns), jumps.fit_merton(returns)
    indefinite = pd.DataFrame([[1, 1, 0], [1, 1, 1], [0, 1, 1]], columns=["fx:A", "fx:B", "fx:C"])
    return {
        "volatility.fit_garch": garch,
        "volatility.fit_garch, with every kind of parameter": volatility.fit_garch(
            returns, "arma(1,1)-gjr(2,1)-m-skewt"
        ),
        "volatility.filter_garch": volatility.filter_garch(returns, garch.params),
        "volatility.GarchFilter.forecast": garch.forecast(2),
        "volatility.select_garch": volatility.select_garch(returns, ["garch"]),
        "volatility.rolling_garch": volatility.rolling_garch(returns[:510], 500),
        "volatility.diagnose": volatility.diagnose(returns),
        "volatility.select_vol_models": volatility.select_vol_models(returns),
        "volatility.forecast_vols": volatility.forecast_vols(returns, "garch"),
        "volatility.parametric_risk": volatility.parametric_risk([1.0], np.eye(1)),
        "volatility.repair_covariance": volatility.repair_covariance(indefinite),
        "volatility.ledoit_wolf": volatility.ledoit_wolf(returns),
        "extremes.fit_gpd": gpd,
        "extremes.GpdFit.goodness_of_fit": gpd.goodness_of_fit(simulations=19),
        "extremes.GpdFit.quantile_pairs": gpd.quantile_pairs(),
        "extremes.fit_gpd_batch": extremes.fit_gpd_batch(returns),
        "extremes.fit_gev": extremes.fit_gev(maxima),
        "extremes.fit_gev_batch": extremes.fit_gev_batch(maxima),
        "extremes.mean_excess": extremes.mean_excess(returns),
        "extremes.hill": extremes.hill(returns),
        "extremes.parameter_stability": extremes.parameter_stability(returns),
        "jumps.find_jumps": jumps.find_jumps(returns),
        "jumps.fit_merton": merton,
        "jumps.fit_merton_batch": jumps.fit_merton_batch(returns),
        "jumps.Merton.simulate": merton.simulate(2, scenarios=10, seed=1),
    }
