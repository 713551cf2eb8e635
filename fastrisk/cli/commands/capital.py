"""Work out Basel capital, standardised and by internal model, under Basel 2.5 or the FRTB."""

from __future__ import annotations

import argparse

from fastrisk import capital
from fastrisk._base.results import Result
from fastrisk.cli import flags, inputs, models, output
from fastrisk.errors import InputError, MarketDataError

REPORT = True
# The flags that each regime takes, beside those that all do.
_REGIMES = {
    "basel-2.5": "method standardised_only multiplier exceptions stress_end no_stressed capital "
    "other_assets model",
    "frtb": "rules reference by sensitivities",
    "frtb-simplified": "rules method commodity",
    "frtb-internal": "rules reference by observations desk_pnl default_charge",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    flags.add(parser, "as-of", "threads")
    _add_regimes(parser)


def _add_regimes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--regime", choices=list(_REGIMES), default="basel-2.5", help="default: basel-2.5"
    )
    add = parser.add_argument_group("standardised approach").add_argument
    add(
        "--method",
        choices=("maturity", "duration"),
        default="maturity",
        help="for interest rates (default: maturity)",
    )
    add(
        "--exempt-domestic",
        action="store_true",
        help="no specific risk on government debt in the base currency",
    )
    add("--standardised-only", action="store_true", help="skip the model; needs no history")
    add = parser.add_argument_group("internal-model approach").add_argument
    add("--multiplier", type=float, default=3.0, help="before the plus factor (default: 3)")
    add("--exceptions", type=int, metavar="N", help="in 250 days (default: run the backtest)")
    add("--stress-end", metavar="DATE", help="ends the year of stress (default: find the worst)")
    add("--no-stressed", action="store_true", help="leave out stressed VaR")
    models.add_arguments(parser)
    add = parser.add_argument_group("capital ratio").add_argument
    add("--capital", type=float, metavar="AMOUNT", help="the bank's eligible capital")
    add(
        "--other-assets",
        type=float,
        default=0.0,
        metavar="AMOUNT",
        help="risk-weighted assets for credit and operational risk",
    )
    add = parser.add_argument_group("FRTB").add_argument
    add("--reference", metavar="FILE", help="each name's issuer, sector, rating, size and economy")
    add("--rules", metavar="FILE", help="a TOML file of changes to Basel's figures")
    add("--by", metavar="LABELS", help="split the charge by these, or name the desks' label")
    add("--sensitivities", type=output.destination, metavar="FILE", help="also write them, as CSV")
    add("--commodity", action="append", metavar="NAME", help="a price that is no share's")
    add("--observations", metavar="FILE", help="the factor and date of each real price")
    add("--desk-pnl", metavar="FILE", help="date, desk, hypothetical and actual P&L")
    add("--default-charge", type=float, metavar="AMOUNT", help="from the bank's default model")


def run(arguments: argparse.Namespace) -> Result:
    _refuse_unused(arguments)
    if arguments.regime == "basel-2.5":
        return _basel_2_5(arguments)
    from fastrisk.cli import _frtb

    output.refuse_clashes(arguments)
    return _frtb.run(arguments)


def _refuse_unused(arguments: argparse.Namespace) -> None:
    every, of_models = argparse.ArgumentParser(), argparse.ArgumentParser()
    _add_regimes(every)
    models.add_arguments(of_models)
    used = {"regime", "exempt_domestic", *_REGIMES[arguments.regime].split()}
    if "model" in used:
        used |= set(vars(of_models.parse_args([])))
    for name, default in vars(every.parse_args([])).items():
        if name not in used and getattr(arguments, name) != default:
            raise InputError(
                f"--regime {arguments.regime} has no use for --{name.replace('_', '-')}"
            )


def _basel_2_5(arguments: argparse.Namespace) -> capital.Comparison:
    model, *others = models.build(arguments).values()
    if others:
        raise InputError("capital takes one --model")
    of_model = ("model", "window", "scenarios", "exceptions", "stress_end")
    if arguments.standardised_only and any(getattr(arguments, k) is not None for k in of_model):
        raise InputError("--standardised-only leaves no use for the internal model's flags")
    book, market = inputs.load(arguments)
    shared = {"as_of": arguments.as_of, "exempt_domestic": arguments.exempt_domestic}
    standardised, internal = (
        capital.standardised(book, market, method=arguments.method, **shared),
        None,
    )
    if not arguments.standardised_only:
        keys = ("multiplier", "exceptions", "stress_end", "threads")
        settings = shared | {key: getattr(arguments, key) for key in keys}
        try:
            internal = capital.internal_model(
                book, market, model, stressed=not arguments.no_stressed, **settings
            )
        except MarketDataError as error:
            raise MarketDataError(f"{error} (--standardised-only needs no history)") from None
    return capital.compare(
        standardised, internal, capital=arguments.capital, other_assets=arguments.other_assets
    )
