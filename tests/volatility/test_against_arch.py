"""Fits and forecasts beside those of Kevin Sheppard's arch package."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fastrisk.errors import FitError
from fastrisk.volatility import filter_garch, fit_garch
from tests.reference import garch as twin

arch = pytest.importorskip("arch")
pytestmark = pytest.mark.filterwarnings("ignore")

MODELS = {
    "garch": {},
    "gjr-t": {"o": 1, "dist": "t"},
    "gjr(2,2)-skewt": {"p": 2, "o": 2, "q": 2, "dist": "skewt"},
    "egarch": {"vol": "EGARCH", "o": 1},
}


@pytest.mark.parametrize("name", list(MODELS)[:3])
def test_same_start_gives_the_same_likelihood_and_forecast(name):
    y = twin.simulate(800, 1, gamma=0.08)
    theirs = arch.arch_model(y, **MODELS[name]).fit(disp="off", backcast=1.2)
    fit = fit_garch(y, name, presample=1.2)
    run = filter_garch(y, dict(zip(fit.params, theirs.params, strict=True)), name, presample=1.2)
    assert run.loglikelihood == pytest.approx(theirs.loglikelihood, rel=1e-11)
    assert fit.loglikelihood > theirs.loglikelihood - 1e-8
    days = 1 if "skewt" in name else 10  # arch gives falls half the variance, whatever the skew
    expected = theirs.forecast(horizon=days).variance.iloc[-1]
    assert_allclose(run.forecast(days).vols ** 2, expected, rtol=1e-9)


@pytest.fixture(scope="module")
def windows(data):
    """Stocks, indices, a currency, its vol and yields, from 1999 to 2025, in units of their vol."""
    from arch.data import sp500

    def read(name):
        return pd.read_csv(data / name, index_col=0)

    fx = read("eurusd.csv")
    prices = [read("idx_stocks.csv"), read("jkse.csv"), fx[["fx:EURUSD", "vol:EURUSD:3M"]]]
    tables = [np.log(table) for table in (*prices, sp500.load()[["Adj Close"]])]
    tables += [read("euro_zero_curve.csv").iloc[:, [1, 9]]]
    changes = [np.diff(column.dropna()) for table in tables for _, column in table.items()]
    cuts = [
        y[end - days : end]
        for y in changes
        for days, stride in ((250, 330), (500, 450), (750, 900), (1000, 600))
        for end in range(days, len(y), stride)
    ]
    return [y / y.std() for y in cuts]


@pytest.mark.parametrize("name", ["garch", "gjr-t", "egarch"])
def test_likelihood_on_real_windows_is_never_materially_lower(windows, name):
    assert len(windows) >= 200
    shortfalls = []
    for y in windows:
        fit = fit_garch(y, name)
        estimates = arch.arch_model(y, rescale=False, **MODELS[name]).fit(disp="off").params
        if "alpha at its lower" in fit.status and estimates["alpha[1]"] < 0:
            continue  # outside the limit that EGARCH takes on when it has no free maximum
        try:
            theirs = filter_garch(y, dict(zip(fit.params, estimates, strict=True)), name)
        except FitError:
            continue
        shortfalls.append(theirs.loglikelihood - fit.loglikelihood)
    assert len(shortfalls) >= 200
    assert max(shortfalls) < 0.01, np.sort(shortfalls)[-8:]


@pytest.mark.parametrize("name", ["egarch", "egarch-t"])
def test_egarch_converges_on_real_windows(windows, name):
    failures = sum(not fit_garch(y, name).converged for y in windows)
    assert failures < 0.005 * len(windows)
