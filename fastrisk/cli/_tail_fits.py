"""The part of ``fastrisk fit`` that knows extreme values and jumps."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from fastrisk import extremes, jumps
from fastrisk._base.results import Result, table
from fastrisk.cli import flags
from fastrisk.cli._fitted import Fitted
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 21
_APPLIES_TO = {
    "threshold": ("gpd",),
    "fraction": ("gpd",),
    "count": ("gpd",),
    "tail": ("gpd", "gev"),
    "method": ("gpd", "gev"),
    "block": ("gev",),
}


@dataclass(frozen=True, eq=False, repr=False)
class FittedTail(Fitted):
    """A tail or a diffusion, and for a tail the tests of its fit."""

    fit: Result
    goodness_of_fit: extremes.GoodnessOfFit | None = None

    def _sections(self) -> list[str]:
        tests = [table(self.goodness_of_fit.to_frame())] if self.goodness_of_fit else []
        return [repr(self.fit), *tests]


def _threshold(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or auto; got {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "horizon")
    group = parser.add_argument_group("gpd and gev")
    group.add_argument(
        "--threshold", type=_threshold, metavar="LOSS", help="a log loss such as 0.02, or auto"
    )
    group.add_argument("--fraction", type=float, help="of the days in the tail (default: 0.1)")
    group.add_argument("--count", type=int, metavar="N", help="of the days in the tail")
    group.add_argument("--block", type=int, metavar="DAYS", help=f"for gev (default: {_BLOCK})")
    group.add_argument(
        "--tail",
        choices=("lower", "upper"),
        help="of the returns: lower for a long position (the default), upper for a short one",
    )
    group.add_argument(
        "--method", choices=("likelihood", "weighted-moments", "moments"), help="default: the first"
    )


def options(model: str, arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags of this file that were given. One that `model` would ignore is an error."""
    given = {key: value for key in _APPLIES_TO if (value := getattr(arguments, key)) is not None}
    for key in given:
        if model not in _APPLIES_TO[key]:
            raise InputError(f"--{key} applies to {' and '.join(_APPLIES_TO[key])}, not {model}")
    return given


def _rows(model: str, fit: Any, arguments: argparse.Namespace, **more: Any) -> list[dict[str, Any]]:
    return [
        {
            "model": model,
            "confidence": level,
            "horizon": arguments.horizon,
            "var": fit.value_at_risk(level, **more),
            "es": fit.expected_shortfall(level, **more),
        }
        for level in arguments.confidence
    ]


def _extreme(model: str, returns: pd.Series[float], arguments: argparse.Namespace) -> FittedTail:
    settings = options(model, arguments)
    if arguments.horizon != 1:
        raise InputError(f"{model} fits one-day losses; for a longer --horizon use fastrisk var")
    is_long = settings.pop("tail", "lower") == "lower"
    losses = -returns if is_long else returns
    note = f"Losses of a {'long' if is_long else 'short'} position, in log return"
    fit: extremes.GpdFit | extremes.GevFit
    if model == "gpd":
        fit, more = extremes.fit_gpd(losses, **settings), {}
    else:
        more = {"block": settings.pop("block", _BLOCK)}
        fit = extremes.fit_gev(extremes.block_maxima(losses, more["block"]), **settings)
        note += f", from blocks of {more['block']} days"
    rows = _rows(model, fit, arguments, **more)
    if fit.method == "likelihood" and fit.converged:
        note += ", with 95% profile-likelihood intervals"
        for row in rows:
            level = row["confidence"]
            row["var_lower"], row["var_upper"] = fit.value_at_risk_interval(level, **more)
            if isinstance(fit, extremes.GpdFit):
                row["es_lower"], row["es_upper"] = fit.expected_shortfall_interval(level)
    return FittedTail(model, rows, note, (), fit, fit.goodness_of_fit())


def _diffusion(model: str, returns: pd.Series[float], arguments: argparse.Namespace) -> FittedTail:
    options(model, arguments)
    fit = jumps.fit_gbm(returns) if model == "gbm" else jumps.fit_merton(returns)
    rows = _rows(model, fit, arguments, horizon=arguments.horizon)
    return FittedTail(model, rows, "Losses of a long position, in log return", (), fit)


FITS: dict[str, Callable[[pd.Series[float], argparse.Namespace], FittedTail]] = {
    "gpd": partial(_extreme, "gpd"),
    "gev": partial(_extreme, "gev"),
    "gbm": partial(_diffusion, "gbm"),
    "merton": partial(_diffusion, "merton"),
}
