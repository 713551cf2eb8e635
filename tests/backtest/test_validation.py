"""From a rolling run, or forecasts made elsewhere, to the table that ranks them."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastrisk as fr
from fastrisk import backtest
from fastrisk.backtest import Backtest
from fastrisk.backtest.judging import battery
from fastrisk.backtest.rolling.traces import tail_excess
from fastrisk.backtest.statistics.shortfall import tail_levels
from fastrisk.distributions import Empirical
from fastrisk.errors import DataWarning, InputError
from fastrisk.models import Forecast, Historical
from fastrisk.models.quadratic_loss import QuadraticLoss

VAR = stats.norm.ppf(0.99)
ES = stats.norm.pdf(VAR) / 0.01
QUICK = {"simulations": 499}


def euros(changes):
    """A million euros, and a market in which EUR/USD makes these log changes."""
    dates = pd.bdate_range("2001-01-01", periods=len(changes))
    market = fr.Market(pd.DataFrame({"fx:EURUSD": np.exp(np.cumsum(changes))}, dates))
    table = pd.DataFrame([{"id": "c", "type": "cash", "currency": "EUR", "quantity": 1e6}])
    return fr.Portfolio.from_frame(table, base="USD"), market


@pytest.fixture(scope="module")
def contest():
    """Simulated P&L whose vol trebles for a while, and four forecasts of it."""
    vol = np.ones(1500)
    vol[600:700] = 3
    pnl = pd.Series(vol * np.random.default_rng(1).standard_normal(1500))
    pnl.index = pd.bdate_range("2010-01-01", periods=1500)
    scales = {"slow": np.full(1500, 1.5), "true": vol, "thin": 0.75 * vol, "timid": 2 * vol}
    var, es = ({name: z * scale for name, scale in scales.items()} for z in (VAR, ES))
    transform = {name: stats.norm.cdf(-pnl / scale) for name, scale in scales.items()}
    return Backtest.from_forecasts(pnl, var, es, transform=transform, base="USD")


def test_the_true_model_wins_and_each_fault_is_named(contest):
    found = contest.validate(**QUICK)
    rows = {row.model: row for row in found.standings}
    assert (found.standings[0].model, found.standings[0].rank) == ("true", 1)
    assert [name for name, row in rows.items() if row.verdict == "pass"] == ["true"]
    assert "too many exceptions" in rows["thin"].reason
    assert "too few exceptions (0 against 15.0 expected)" in rows["timid"].reason
    assert "clusters" in rows["slow"].reason
    assert found.summary[0] == "At 99%, 1 of 4 models passes: true."
    assert rows["timid"].behind_best < found.significance
    assert min(rows, key=lambda name: rows[name].fz0_loss) == "true"
    frame = found.to_frame().loc[0.99]
    assert list(frame.columns[-17:]) == list(battery.TESTS)
    assert frame.loc["timid", "duration"] == "undefined"
    assert "Weibull duration      simulated" in repr(found)
    document = json.loads(json.dumps(pickle.loads(pickle.dumps(found)).to_dict(), allow_nan=False))
    assert document["results"][0]["tests"]["kupiec"]["method"] == "exact"
    assert (document["seed"], document["start"], document["days"]) == (0, "2010-01-01", 1500)


def test_the_table_holds_what_the_functions_give(contest):
    table = contest.validate(**QUICK).tests().sort_index().loc[0.99, "slow"]
    pnl, var, es = contest.pnl, contest.var["slow"][:, 0], contest.es["slow"][:, 0]
    for verdict in (
        backtest.conditional_coverage(contest.exceptions("slow")),
        backtest.dynamic_quantile(pnl, var, **QUICK),
        backtest.acerbi_szekely_z2(pnl, var, es, **QUICK),
        backtest.berkowitz(contest.transform["slow"], **QUICK),
    ):
        row = table.loc[verdict.test]
        assert (row.statistic, row.verdict_pvalue) == pytest.approx(
            (verdict.statistic, verdict.exact_pvalue)
        )
        assert row.method == verdict.method


def test_a_polars_frame_is_read_like_any_other():
    polars = pytest.importorskip("polars")
    days = pd.bdate_range("2024-01-01", periods=3)
    table = {"date": list(days.date), "pnl": [1.0, -3.0, 2.0], "var": [None, 2.0, 2.0]}
    run = Backtest.from_frame(polars.DataFrame(table))
    assert (run.dates.tolist(), run.exceptions().tolist()) == (table["date"][1:], [True, False])


@pytest.mark.parametrize("order", [np.arange(300)[::-1], np.random.default_rng(1).permutation(300)])
def test_tests_of_a_sequence_refuse_dates_out_of_order(order):
    draws = np.random.default_rng(0).standard_normal((4, 300))
    pnl, var, other, extra = (
        pd.Series(x, pd.bdate_range("2024-01-01", periods=300))
        for x in (draws[0], 1.6 + 0.1 * draws[1], 1.6 + 0.1 * draws[2], draws[3])
    )
    for test, *data in (
        (backtest.first_failure, pnl < -2),
        (backtest.independence, pnl < -1),
        (backtest.berkowitz, pnl.map(stats.norm.cdf)),
        (backtest.dynamic_quantile, pnl, var),
        (backtest.dynamic_quantile, pnl.to_numpy(), var),
        (backtest.diebold_mariano, var, other),
        (backtest.quantile_loss_test, pnl, var, other),
    ):
        with pytest.raises(InputError, match="must ascend"):
            test(*(x.take(order) for x in data))
    found = [backtest.dynamic_quantile(pnl, var, regressors=x) for x in (extra, extra.take(order))]
    assert found[0].statistic == found[1].statistic


def test_a_frame_reads_back(contest):
    again = Backtest.from_frame(contest.to_frame().reset_index(), base="USD")
    pd.testing.assert_frame_equal(again.to_frame(), contest.to_frame())


def test_var_alone_is_enough_and_a_quiet_year_passes():
    found = Backtest.from_forecasts(np.zeros(250), np.ones(250)).validate(**QUICK)
    (row,) = found.standings
    assert (row.verdict, row.zone, len(row.tests)) == ("pass", "green", 9)
    assert "weak evidence" in found.summary[-1]
    assert "No ES was given" in repr(found)


def test_overlapping_pnl_is_tested_in_runs_that_do_not_overlap():
    pnl = np.convolve(np.random.default_rng(3).standard_normal(1009), np.ones(10), "valid")
    var = np.full(1000, VAR * np.sqrt(10))
    with pytest.warns(DataWarning, match="give the horizon"):
        assert Backtest.from_forecasts(pnl, var).validate(**QUICK).standings[0].verdict == "reject"
    found = Backtest.from_forecasts(pnl, var, horizon=10).validate(simulations=1000)
    (row,) = found.standings
    assert (row.verdict, row.zone) == ("pass", None)
    assert "multiplied by 10" in repr(found)

    low = Backtest.from_forecasts(pnl, 0.55 * var, horizon=10)
    runs = backtest.kupiec(low.exceptions().reshape(100, 10)).exact_pvalue
    (row,) = low.validate(simulations=1000).standings
    assert row.tests["kupiec"].verdict_pvalue == pytest.approx(10 * runs.min())
    assert row.verdict == "reject"
    with pytest.raises(InputError, match="at least 1,000"):
        low.validate(**QUICK)


def test_a_warm_up_is_left_out_and_mentioned():
    pnl = pd.Series(np.random.default_rng(4).standard_normal(400))
    run = Backtest.from_forecasts(pnl, fr.rolling_value_at_risk(pnl, 250, 0.99))
    assert (run.dates[0], len(run.pnl)) == (251, 150)
    assert "left out: 250" in run.notes[0]


def test_several_levels_share_the_tests_that_have_no_level():
    pnl = np.random.default_rng(5).standard_normal(300)
    var, transform = np.tile(stats.norm.ppf([0.95, 0.99]), (300, 1)), stats.norm.cdf(-pnl)
    run = Backtest.from_forecasts(pnl, var, confidence=[0.95, 0.99], transform=transform)
    low, high = run.validate(**QUICK).standings
    assert high.exceptions == (-pnl > VAR).sum() < low.exceptions
    assert high.tests["berkowitz"] == low.tests["berkowitz"]
    assert high.tests["berkowitz_tail"] != low.tests["berkowitz_tail"]
    with pytest.raises(InputError, match="confidence must be one of"):
        run.exceptions()


def test_a_var_that_is_rightly_negative_is_not_taken_for_a_wrong_sign():
    pnl = 10 + np.random.default_rng(6).standard_normal(500)
    run = Backtest.from_forecasts(pnl, np.full(500, VAR - 10), np.full(500, ES - 10))
    found = run.validate(**QUICK)
    assert found.standings[0].verdict == "pass"
    assert "infinite or not positive" in repr(found)


DAYS = pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-06"])
PNL, ONES = pd.Series([0.1, -0.2, 0.3], DAYS), np.ones(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"var": -ONES}, "var of forecast is negative, and exceeded"),
        ({"es": -ONES}, "es of forecast is negative"),
        ({"es": [2, 0.5, 2]}, "es of forecast on 2020-01-03 must be at least var"),
        ({"var": {"a": [1, np.nan, 1]}}, "var of a on 2020-01-03 must be finite"),
        ({"var": ONES * np.nan}, "on 2020-01-02 must be finite"),
        ({"var": pd.Series(ONES)}, "cannot be matched"),
        ({"var": np.ones((3, 2))}, "give a mapping"),
        ({"var": {}}, "no forecasts"),
        ({"var": {"a": ONES, "b": ONES}, "es": ONES}, r"must name models that var has \(a, b\)"),
        ({"var": [[2, 1]] * 3, "confidence": [0.95, 0.99]}, "as high as at any lower level"),
        ({"confidence": [0.99, 0.99]}, "repeats a level"),
        ({"transform": [0, 1, 2]}, "from 0 to 1"),
        ({"dates": DAYS[::-1]}, "2020-01-03 after 2020-01-06"),
        ({"dates": ["1/2/2020", "1/3/2020", "1/6/2020"]}, "such as 2008-10-24"),
        ({"dates": [1, 2, 3]}, "they are numbers"),
    ],
)
def test_bad_forecasts(arguments, message):
    with pytest.raises(InputError, match=message):
        Backtest.from_forecasts(**{"pnl": PNL, "var": ONES} | arguments)


def test_the_transform_of_a_few_scenarios_is_uniform_and_never_extreme():
    book, market = euros(0.01 * np.random.default_rng(7).standard_normal(1500))
    transform = backtest.run(book, market, Historical(window=4)).transform["historical"]
    assert 0 < transform.min() < transform.max() < 1
    assert stats.kstest(transform, "uniform").pvalue > 0.05


def test_a_book_that_never_moves_can_be_validated():
    run = backtest.run(
        *euros(np.zeros(400)), [Historical(window=50), fr.models.DeltaNormal(window=50)]
    )
    for row in run.validate(**QUICK).standings:
        assert row.exceptions == 0
        # The whole distribution is one step, over which the transform is spread evenly.
        quartiles = np.quantile(run.transform[row.model], [0.25, 0.5, 0.75])
        assert quartiles == pytest.approx([0.25, 0.5, 0.75], abs=0.1)


@dataclass(frozen=True)
class Fixed:
    """Always the same heavy-tailed scenarios."""

    def forecast(self, history, book):
        return Forecast(Empirical(4e3 * stats.t.ppf((np.arange(2000) + 0.5) / 2000, 3)))


def test_es_tests_of_a_run_simulate_from_the_models_own_tail():
    run = backtest.run(*euros(0.005 * np.random.default_rng(8).standard_t(3, 400)), Fixed(), 0.95)
    loss = Fixed().forecast(None, None).loss
    var, es = run.var["fixed"][:, 0], run.es["fixed"][:, 0]
    assert var[0] + run._excess["fixed"][0, 0] == pytest.approx(loss.quantile(tail_levels(0.95)))
    expected = backtest.acerbi_szekely_z1(run.pnl, var, es, 0.95, distributions=loss, **QUICK)
    found = run.validate(**QUICK).standings[0].tests["acerbi_szekely_z1"]
    assert (found.verdict_pvalue, found.note) == (expected.exact_pvalue, "")


@pytest.mark.parametrize("curvature", [-2, -0.2, 0, 0.1, 0.5])
def test_the_interpolated_tail_of_delta_gamma_is_close(curvature):
    loss = QuadraticLoss(0.0, np.array([1.0, 0.5]), np.diag([curvature, 0.1]), np.eye(2))
    levels = np.array([0.95, 0.99])
    var = loss.quantile(levels)
    for found, level, start in zip(tail_excess(loss, levels, var), levels, var, strict=True):
        expected = loss.quantile(tail_levels(level)) - start
        assert found == pytest.approx(expected, abs=0.002 * expected.max())


def test_an_executor_gives_the_same_run():
    subjects = (*euros(0.01 * np.random.default_rng(9).standard_normal(200)), Historical(window=50))
    with ThreadPoolExecutor(2) as executor:
        spread = backtest.run(*subjects, executor=executor)
    assert spread.to_dict() == backtest.run(*subjects, threads=1).to_dict()


def test_forecasts_meet_the_pnl_by_label():
    var = pd.Series([1.0, 2, 3], DAYS)
    run = Backtest.from_forecasts(PNL, {"a": var[::-1]}, {"a": 2 * var.iloc[[1, 0, 2]]})
    assert (run.var["a"].ravel().tolist(), run.es["a"].ravel().tolist()) == ([1, 2, 3], [2, 4, 6])
