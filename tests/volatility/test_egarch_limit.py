"""EGARCH on short simulated windows, where its likelihood often has no free maximum."""

import numpy as np
import pytest
from scipy import optimize

from fastrisk.errors import FitError
from fastrisk.volatility import filter_garch, fit_garch, rolling_garch
from fastrisk.volatility.estimators import estimate_factor
from tests.reference import garch as twin

pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.ConvergenceWarning")
WINDOWS = [twin.simulate(250, seed, alpha=0.01, gamma=0.06) for seed in range(100)]


def test_every_window_converges_and_some_need_the_limit():
    fits = [fit_garch(y, "egarch") for y in WINDOWS]
    held = [fit for fit in fits if "alpha at its lower limit" in fit.status]
    assert all(fit.converged for fit in fits)
    assert len(held) >= 3
    assert all(fit.params["alpha"] == 0 for fit in held)
    assert all(np.isnan(fit.standard_errors["alpha"]) for fit in held)


def test_scipy_finds_no_higher_likelihood_within_the_limit():
    pairs = [(y, fit_garch(y, "egarch")) for y in WINDOWS]
    held = [(y, fit) for y, fit in pairs if "alpha at its lower limit" in fit.status]
    assert held
    for y, fit in held[:4]:

        def objective(theta, y=y, names=tuple(fit.params)):
            try:
                params = dict(zip(names, theta, strict=True))
                return -filter_garch(y, params, "egarch").loglikelihood
            except FitError:
                return 1e9

        bounds = [(-1, 1), (-3, 3), (0, 2), (-1, 1), (0, 1)]
        theirs = optimize.minimize(objective, [0, 0, 0.1, 0, 0.9], method="SLSQP", bounds=bounds)
        assert fit.loglikelihood > -theirs.fun - 1e-3


def test_rolling_fits_take_the_limit_too():
    y = next(y for y in WINDOWS if "alpha at" in fit_garch(y, "egarch").status)
    statuses = rolling_garch(np.r_[y, WINDOWS[0][:20]], 250, "egarch").status[250:]
    assert "alpha at its lower limit" in statuses[0]
    assert not any("EWMA" in status for status in statuses)


def test_held_parameters_that_lose_the_vol_give_way_to_ewma():
    fallbacks = 0
    for seed, y in enumerate(WINDOWS):
        if fit_garch(y, "egarch").params["alpha"] >= 0:
            continue
        longer = np.r_[y, 1.5 * twin.simulate(40, seed + 100, alpha=0.01, gamma=0.06)]
        rolled = rolling_garch(longer, 250, "egarch", refit=40)
        held = estimate_factor(y, "egarch", 0.94, None)
        vols = [held.apply(longer[day : day + 250])[0].next_vol for day in range(40)]
        assert vols == pytest.approx(rolled.vols[250:], rel=1e-4)
        assert 0.1 * y.std() < min(vols) <= max(vols) < 5 * np.abs(longer).max()
        fallbacks += sum("unstable; used EWMA" in status for status in rolled.status)
    assert fallbacks > 0
