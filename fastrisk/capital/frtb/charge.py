"""The standardised approach, from a table of sensitivities to the charge and its parts."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fastrisk._base.dates import DateLike, to_date
from fastrisk._base.results import figure, plain
from fastrisk.capital.frtb import doubts, totals
from fastrisk.capital.frtb.factors import SCENARIOS, Factors
from fastrisk.capital.frtb.grouping import Ints, sums
from fastrisk.capital.frtb.labels import RISK_TYPES, Interpreter, currency_code
from fastrisk.capital.frtb.reading import Reading, read
from fastrisk.capital.frtb.rules import Choices, Rules, RulesLike, checked_choices, load_rules
from fastrisk.capital.frtb.slices import sliced
from fastrisk.capital.statement import Statement
from fastrisk.errors import DataWarning


@dataclass(frozen=True)
class _Working:
    """What a charge keeps so that it can be split, and added to."""

    interpreter: Interpreter
    reading: Reading
    factors: Factors
    factor_of_row: Ints
    types: dict[str, totals.Charged]


@dataclass(frozen=True, eq=False, repr=False)
class Charge(Statement):
    """Capital under the FRTB's standardised approach, in the `base` currency.

    Attributes
    ----------
    total
        ``sbm + drc + rrao``. `rwa` is 12.5 times it.
    sbm, drc, rrao
        The sensitivities-based charge, the default risk charge and the residual risk add-on.
    scenarios
        The sensitivities-based charge under "low", "medium" and "high" correlations.
    scenario
        The name of the largest, which `sbm` is.
    rules, choices
        The name of the rules, and the choices that were made under them.
    notes
        What was assumed or looks wrong, and where a special rule applied.
    """

    total: float
    sbm: float
    drc: float
    rrao: float
    rwa: float
    scenarios: dict[str, float]
    scenario: str
    base: str
    as_of: datetime.date | None
    rules: str
    choices: Choices
    notes: tuple[str, ...]
    _working: _Working = field(repr=False)

    def contributions(
        self, by: str | Sequence[str] = "class", *, standalone: bool = True
    ) -> pd.DataFrame:
        """The charge split among slices of the table.

        Parameters
        ----------
        by
            "class", "measure", "bucket", any column of the table, or a list of these.
        standalone
            Also charge each slice as if it were the whole table.

        Returns
        -------
        DataFrame with a row for each slice
            `contribution` adds up to `total`, and its parts `sbm`, `drc` and `rrao` add up to
            theirs. It is the rate at which the charge grows as the slice is scaled, so a hedge's
            is negative. `standalone` takes the slice's own largest `scenario`.
        """
        working, reading = self._working, self._working.reading
        slice_of_row, index = sliced(reading, by)
        gradient = np.zeros(len(working.factors.amount))
        part = np.zeros(len(gradient), np.int64)
        for risk_type, one in working.types.items():
            gradient[one.members] = one.outcome.gradient[SCENARIOS.index(self.scenario)]
            part[one.members] = totals.PARTS.index(totals.PART_OF[RISK_TYPES[risk_type].measure])
        shares = reading.rows.amount * gradient[working.factor_of_row]
        cells = slice_of_row * len(totals.PARTS) + part[working.factor_of_row]
        parts = sums(cells, shares, len(index) * len(totals.PARTS)).reshape(-1, len(totals.PARTS))
        frame = pd.DataFrame(parts, index=index, columns=list(totals.PARTS))
        frame["contribution"] = parts.sum(1)
        if standalone:
            rows, rules = reading.rows._replace(portfolio=slice_of_row), working.interpreter.rules
            alone = totals.standalone(rows, len(index), reading.places, rules, self.choices)
            frame["standalone"] = alone.total
            frame["scenario"] = np.array(SCENARIOS)[alone.scenario]
        return frame

    def what_if(self, rows: Any, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The charge if `rows` were added to the table, worked out in full.

        Parameters
        ----------
        rows
            Sensitivities, as for `standardised`.
        by
            Try each slice of `rows` on its own, such as each "TradeID".

        Returns
        -------
        DataFrame with a row for each slice, or one called "all"
            The new `sbm`, `drc`, `rrao` and `total`, the `change` in the total, and the `scenario`.
        """
        working, rules = self._working, self._working.interpreter.rules
        new = read(rows, working.interpreter, self.as_of, working.reading)
        if by is None:
            slice_of_row, index = np.zeros(len(new.table), np.int64), pd.Index(["all"])
        else:
            slice_of_row, index = sliced(new, by)
        found = [*new.doubts, *doubts.about_names(new.names)]
        outcomes = [totals.added_up([], 0)]
        type_of_factor = new.places.risk_type[working.factors.place]
        ends = np.cumsum(np.bincount(slice_of_row, minlength=len(index)))
        for members in np.split(np.argsort(slice_of_row, kind="stable"), ends)[:-1]:
            # Only the risk types that the rows touch are charged again.
            added = new.rows.take(members)
            is_touched = np.bincount(new.places.risk_type[added.place], minlength=len(RISK_TYPES))
            held = working.factors.take(np.flatnonzero(is_touched[type_of_factor]))
            factors, _ = held.followed_by(added).netted()
            changed = totals.charged(factors, 1, new.places, rules, self.choices)
            found += _doubts(changed.values(), new, rules)
            outcomes.append(totals.added_up((working.types | changed).values(), 1))
        _warn(doubt for doubt in dict.fromkeys(found) if doubt not in self.notes)
        after = totals.joined(outcomes)
        columns = {
            "sbm": after.sbm,
            "drc": after.drc,
            "rrao": after.rrao,
            "total": after.total,
            "change": after.total - self.total,
            "scenario": np.array(SCENARIOS)[after.scenario],
        }
        return pd.DataFrame(columns, index=index)

    def workings(self) -> dict[str, pd.DataFrame]:
        """K and S of each bucket in `scenario`, each risk type in every scenario, and the total."""
        taken, types = SCENARIOS.index(self.scenario), self._working.types
        buckets = [
            (risk_type, *figures)
            for risk_type, (_, exposures, outcome) in types.items()
            for figures in zip(
                exposures.buckets,
                outcome.bucket_charge[taken, 0].tolist(),
                outcome.bucket_sum[taken, 0].tolist(),
                strict=True,
            )
        ]
        charges = [(name, *one.outcome.charge[:, 0].tolist()) for name, one in types.items()]
        return {
            "Buckets": pd.DataFrame(buckets, columns=["risk_type", "bucket", "charge", "net"]),
            "Risk types": pd.DataFrame(charges, columns=["risk_type", *SCENARIOS]),
            "Charge": self.to_frame(),
        }

    def to_frame(self) -> pd.DataFrame:
        parts = pd.Index([*totals.PARTS, "total"], name="part")
        return pd.DataFrame({"charge": [self.sbm, self.drc, self.rrao, self.total]}, index=parts)

    def to_dict(self) -> dict[str, Any]:
        tables = self.workings()
        return super().to_dict() | {
            "risk_types": plain(tables["Risk types"].to_dict("records")),
            "buckets": plain(tables["Buckets"].to_dict("records")),
        }

    def _heading(self) -> str:
        day = f" on {self.as_of}" if self.as_of else ""
        title = (
            f"FRTB standardised charge{day}: {figure(self.total)} {self.base} "
            f"({self.rules}; {self.scenario} correlations)"
        )
        return "\n".join([title, *self.notes])


def standardised(
    rows: Any,
    base: str,
    as_of: DateLike | None = None,
    *,
    rules: RulesLike = None,
    choices: Choices | None = None,
) -> Charge:
    """Capital under the standardised approach of the FRTB (Basel Framework, MAR20 to MAR23).

    Parameters
    ----------
    rows : pandas or Polars frame, Arrow table, mapping of columns, or list of records
        Sensitivities in the columns RiskType, Qualifier, Bucket, Label1, Label2 and Amount, with
        CreditQuality and EndDate for default risk. Other columns are labels, such as a desk. A
        delta is per unit of rate, so 10,000 times the change for a basis point.
    base : str
        The reporting currency, which every amount is in.
    as_of : date, optional
        Needed if default risk has end dates.
    rules : path or mapping, optional
        Changes to Basel's weights and correlations, laid out as in `BASEL_FILE`.
    choices : Choices, optional
        What the rules leave open. By default every relief is taken.

    Returns
    -------
    Charge

    Examples
    --------
    >>> rows = {"RiskType": ["FX_DELTA"], "Qualifier": ["IDR"], "Amount": [1000.0]}
    >>> standardised(rows, base="USD").total
    150.0
    """
    figures = load_rules(rules)
    choices = checked_choices(choices)
    base = currency_code(str(base).upper(), "base", figures)
    day = None if as_of is None else to_date(as_of, "as_of")
    interpreter = Interpreter(figures, choices, base)
    reading = read(rows, interpreter, day)
    factors, factor_of_row = reading.rows.netted()
    types = totals.charged(factors, 1, reading.places, figures, choices)
    whole = totals.added_up(types.values(), 1)

    doubted = [*reading.doubts, *doubts.about_names(reading.names)]
    doubted += _doubts(types.values(), reading, figures)
    if not len(reading.table):
        doubted.append("The table has no rows, so the charge is 0.")
    _warn(doubted)
    return Charge(
        total=whole.total.item(),
        sbm=whole.sbm.item(),
        drc=whole.drc.item(),
        rrao=whole.rrao.item(),
        rwa=12.5 * whole.total.item(),
        scenarios=dict(zip(SCENARIOS, whole.scenarios[:, 0].tolist(), strict=True)),
        scenario=SCENARIOS[whole.scenario.item()],
        base=base,
        as_of=day,
        rules=figures["name"],
        choices=choices,
        notes=(*_notes_on(rows), *doubted, *reading.assumed, *_fallbacks(types.values())),
        _working=_Working(interpreter, reading, factors, factor_of_row, types),
    )


def _notes_on(rows: Any) -> Iterable[str]:
    """What was assumed in making the table, which has been warned of already."""
    return rows.attrs.get("notes", ()) if isinstance(rows, pd.DataFrame) else ()


def _doubts(types: Iterable[totals.Charged], reading: Reading, rules: Rules) -> list[str]:
    return [doubt for one in types for doubt in doubts.about(one.exposures, reading.names, rules)]


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)


def _fallbacks(types: Iterable[totals.Charged]) -> Iterator[str]:
    for _, exposures, outcome in types:
        if outcome.fell_back is not None and outcome.fell_back.any():
            where = " and ".join(np.array(SCENARIOS)[outcome.fell_back[:, 0]])
            yield (
                f"With {where} correlations the sum under the root of {exposures.risk_type} was "
                "negative, so each bucket's net was held within its charge (MAR21.4(5)(b))."
            )
            if (outcome.fell_back & (outcome.charge == 0)).any():
                yield f"Where that left it negative, {exposures.risk_type} is charged 0."
