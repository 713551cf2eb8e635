"""The part of ``fastrisk fit`` that knows vol models."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from fastrisk import volatility
from fastrisk._base.checks import confidence_levels, series
from fastrisk.cli._fitted import Fitted
from fastrisk.volatility.diagnostics import shape_moments
from fastrisk.volatility.estimators import Estimate
from fastrisk.volatility.ewma import DECAY
from fastrisk.volatility.garch.selection import Criterion
from fastrisk.volatility.losses import ScaledLoss

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class FittedVol(Fitted):
    """A vol model, and how it was chosen."""

    fit: volatility.GarchFit | None
    selection: volatility.VolSelection | volatility.GarchSelection | None
    forecast: volatility.GarchForecast
    diagnostics: volatility.Diagnostics | None

    def _sections(self) -> list[str]:
        return [repr(part) for part in (self.diagnostics, self.selection, self.fit) if part]


def fitted(returns: pd.Series[float], names: list[str], given: argparse.Namespace) -> FittedVol:
    levels = confidence_levels(given.confidence)[0]
    criterion: Criterion = given.criterion or "schwarz"
    selection: volatility.VolSelection | volatility.GarchSelection | None = None
    skewed = False
    if names == ["auto"]:
        selection = volatility.select_vol_models(returns, criterion=criterion)
        (made,) = selection.decisions.values()
        used = Estimate(made.vol_model, DECAY, made.fit, made.differences)
        skewed = made.distribution == "cornish-fisher"
    elif len(names) > 1:
        selection = volatility.select_garch(returns, names, criterion=criterion)
        used = Estimate(str(selection.best.model), DECAY, selection.best)
    else:
        used = Estimate(names[0], DECAY, volatility.fit_garch(returns, names[0]))
    run = used.apply(series(returns, "returns"))[0]

    forecast = run.forecast(given.horizon)
    loss: ScaledLoss = replace(run.loss, mean=-forecast.means.sum(), vol=forecast.total_vols[-1])
    shape = f"{run.model.distribution} errors"
    if skewed:
        skew = float(shape_moments(-run.standardised)[0])
        loss = volatility.CornishFisherLoss(loss.mean, loss.vol, skew)
        shape = "the Cornish-Fisher correction for skew"
    shared = {"horizon": given.horizon, "vol": loss.vol}
    results = [
        {"model": used.method, "confidence": level, **shared, "var": var, "es": es}
        for level, var, es in zip(
            levels, loss.quantile(levels), loss.shortfall(levels), strict=True
        )
    ]
    note = (
        f"Losses of a long position after {returns.index[-1]:%Y-%m-%d}, in log return, "
        f"with {shape}" + " for the whole horizon" * (given.horizon > 1)
    )
    diagnostics = volatility.diagnose(returns) if given.diagnostics else None
    return FittedVol(used.method, results, note, (), used.fit, selection, forecast, diagnostics)
