import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fastrisk as fr
from fastrisk import report
from fastrisk.backtest import Backtest
from fastrisk.errors import InputError
from fastrisk.report.plots.style import amount

AWKWARD = r"_US$ 5^^\frac$"  # as mathematics it would not parse
LOSSES = np.random.default_rng(0).standard_t(4, 750)


@pytest.fixture
def ax():
    """Axes that must still be drawable when the test is over."""
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="svg")


@pytest.fixture(scope="module")
def run():
    pnl = pd.Series(-LOSSES, pd.bdate_range("2019-01-01", periods=750))
    var = {AWKWARD: np.full(750, 3.0), "other": np.full(750, 1.0)}
    transform = {AWKWARD: np.linspace(0, 0.999, 750) ** 2}
    return Backtest.from_forecasts(pnl, var, transform=transform, base="$a_$")


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_exceptions_are_marked_where_they_fell(run, ax):
    assert report.plot_exceptions(run, AWKWARD, ax=ax) is ax
    _, var, dots = ax.lines
    assert np.array_equal(dots.get_ydata(), -LOSSES[LOSSES > 3])
    assert np.array_equal(dots.get_xdata(), run.dates[LOSSES > 3])
    assert set(var.get_ydata()) == {-3}
    assert ax.get_title("left") == AWKWARD
    with pytest.raises(InputError, match="model must be one of"):
        report.plot_exceptions(run, ax=ax)


def test_zones_count_each_year(run, ax):
    report.plot_zones(run, ax=ax)
    yearly = pd.Series(LOSSES > 3, run.dates).groupby(lambda day: day.year).sum()
    assert texts(ax)[:3] == [str(count) for count in yearly]
    assert ax.get_yticklabels()[0].get_text() == AWKWARD


def test_transform(run, ax):
    report.plot_transform(run, AWKWARD, ax=ax)
    assert ax.containers[0][0].get_height() == pytest.approx(20 * 0.05**0.5, rel=0.01)
    with pytest.raises(InputError, match="no transform"):
        report.plot_transform(run, "other", ax=ax)


@pytest.mark.parametrize("from_mean", [False, True])
@pytest.mark.parametrize("model", [fr.models.Historical(), fr.models.DeltaNormal()])
@pytest.mark.filterwarnings("ignore:.* far from full revaluation")
def test_distribution_marks_var_and_es(ax, model, from_mean):
    risk = fr.measure(
        fr.sample.book(), fr.sample.market(), model, [0.95, 0.99], from_mean=from_mean
    )
    report.plot_distribution(risk, ax=ax)
    assert sorted(line.get_xdata()[0] for line in ax.lines) == sorted([*risk.var, *risk.es])
    beyond = sum(bar.get_height() for bar in ax.patches if bar.get_center()[0] > risk.var[0])
    assert beyond == pytest.approx(0.05, abs=0.015)


def test_volatility(ax):
    returns = np.log(fr.sample.market().to_frame()["fx:EURUSD"]).diff().dropna()
    fit = fr.volatility.fit_garch(returns)
    report.plot_volatility(fit, ax=ax)
    assert np.array_equal(ax.lines[1].get_ydata(), 2 * fit.vols)
    assert np.array_equal(ax.lines[1].get_xdata(), returns.index)


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("mean_excess", "threshold", "mean_excess"),
        ("hill", "count", "shape"),
        ("parameter_stability", "threshold", "shape"),
    ],
)
def test_curves(ax, name, x, y):
    curve = getattr(fr.extremes, name)(LOSSES)
    report.plot_threshold_curve(curve, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), curve.to_frame()[[x, y]])


def test_tail_fit(ax):
    report.plot_tail_fit(fr.extremes.fit_gpd(LOSSES, threshold=1.5), ax=ax)
    assert np.array_equal(ax.lines[1].get_ydata(), np.sort(LOSSES[LOSSES > 1.5]))


def test_study_grid(ax):
    study = fr.backtest.study(fr.sample.market(), periods=2, period_days=40, scenarios=200, seed=1)
    report.plot_study(study, "monte-carlo", 0.95, ax=ax)
    assert texts(ax) == [str(count) for count in study.rejections[1, 0].sum(axis=1).ravel()]


def test_without_an_ax_pyplot_makes_one(run):
    from matplotlib import pyplot

    figure = report.plot_zones(run).figure
    assert pyplot.fignum_exists(figure.number)
    pyplot.close(figure)


def test_contributions_add_up_even_when_some_are_pooled(ax):
    found = fr.contributions(fr.sample.book(), fr.sample.market(), fr.models.Historical())
    report.plot_contributions(found, most=3, ax=ax)
    totals = [sum(bar.get_width() for bar in bars) for bars in ax.containers]
    assert totals == pytest.approx([found.risk.var, found.risk.es])
    assert ax.get_yticklabels()[-1].get_text() == f"{len(found.parts) - 3} more"


def test_stress_grid_has_spot_across_and_vol_upward(ax):
    grid = fr.stress_grid(fr.sample.book(), fr.sample.market(), "EURUSD")
    report.plot_stress_grid(grid, ax=ax)
    assert texts(ax)[0] == amount(grid.pnl[0, -1], digits=3)
    assert texts(ax)[-1] == amount(grid.pnl[-1, 0], digits=3)
    assert ax.get_yticklabels()[0].get_text() == f"{grid.vol_shocks[-1]:+.0%}"
