"""The FRTB's regimes of ``fastrisk capital``."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fastrisk._base.results import Result
from fastrisk.capital import frtb
from fastrisk.cli import inputs
from fastrisk.errors import InputError
from fastrisk.io.capital import read_records


@dataclass(frozen=True, eq=False, repr=False)
class SplitCharge(frtb.Charge):
    """A charge that also shows its contributions by some labels."""

    by: tuple[str, ...]

    def workings(self) -> dict[str, pd.DataFrame]:
        *steps, last = super().workings().items()
        return dict([*steps, (f"By {' and '.join(self.by)}", self.contributions(self.by)), last])

    def to_dict(self) -> dict[str, Any]:
        parts = self.contributions(self.by).reset_index()
        return super().to_dict() | self._records({"contributions": parts})


def run(arguments: argparse.Namespace) -> Result:
    by = tuple(label.strip() for label in arguments.by.split(",")) if arguments.by else ()
    book, market = inputs.load(arguments)
    shared = {key: getattr(arguments, key) for key in ("as_of", "exempt_domestic", "rules")}
    if arguments.regime == "frtb-simplified":
        return frtb.simplified(
            book, market, method=arguments.method, commodities=arguments.commodity or (), **shared
        )

    def read(path: str | None, *forms: tuple[str, ...], numbers: tuple[str, ...] = ()) -> Any:
        options = inputs.format_options(arguments)
        return None if path is None else read_records(path, options, *forms, numbers=numbers)

    shared["threads"] = arguments.threads
    shared["reference"] = read(arguments.reference, ("name",), ("issuer",))
    if arguments.regime == "frtb-internal":
        if len(by) > 1:
            raise InputError("--regime frtb-internal takes one label in --by: that of the desks")
        figures = ("hypothetical", "actual")
        return frtb.internal_model(
            book,
            market,
            by=by[0] if by else None,
            pnl=read(arguments.desk_pnl, ("date", *figures), numbers=figures),
            observations=read(arguments.observations, ("factor", "date")),
            default_charge=arguments.default_charge,
            **shared,
        )
    labels = [label for label in by if label not in ("class", "measure", "bucket")]
    rows = frtb.sensitivities(book, market, by=labels, **shared)
    day = market.at(arguments.as_of).date
    charge = frtb.standardised(rows, book.base, day, rules=arguments.rules)
    if arguments.sensitivities:
        try:
            rows.to_csv(arguments.sensitivities, index=False)
        except OSError as error:
            raise InputError(f"cannot write {arguments.sensitivities}: {error}") from None
    return SplitCharge(**vars(charge), by=by) if by else charge
