"""Models ranked in one table, with every test's verdict."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.results import Result, plain, table
from fastrisk.backtest.judging import wording
from fastrisk.backtest.judging.battery import (
    TESTS,
    Evidence,
    Finding,
    findings,
    least_simulations,
    overall_pvalue,
    usable,
)
from fastrisk.backtest.statistics.comparisons import quantile_loss_test
from fastrisk.backtest.statistics.confidence_set import ConfidenceSet, confidence_set
from fastrisk.backtest.statistics.scores import fz0_loss, quantile_loss
from fastrisk.backtest.statistics.verdict import Options, Rule
from fastrisk.backtest.statistics.zones import basel_zone

if TYPE_CHECKING:
    import pandas as pd

    from fastrisk.backtest.result import Backtest


@dataclass(frozen=True, eq=False)
class Standing:
    """How one model did at one level.

    Attributes
    ----------
    rank
        By mean quantile loss, from 1.
    zone
        Basel's, over all days; None if they overlap.
    behind_best
        The p-value that its quantile loss is no worse than the lowest, allowing for that one
        having been picked from several.
    verdict_pvalue, verdict, reason
        Overall, from the deciding tests together.
    """

    model: str
    confidence: float
    rank: int
    exceptions: int
    expected: float
    zone: str | None
    mean_var: float
    quantile_loss: float
    fz0_loss: float
    behind_best: float
    verdict_pvalue: float
    verdict: str
    reason: str
    tests: Mapping[str, Finding]


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """What `Backtest.validate` found.

    Attributes
    ----------
    standings
        One for each level and model, the best of each level first.
    significance, method, simulations, seed
        The options of the tests.
    """

    standings: tuple[Standing, ...]
    significance: float
    method: str
    simulations: int
    seed: int
    backtest: Backtest = field(repr=False)

    @property
    def summary(self) -> list[str]:
        """The conclusion in plain words."""
        return wording.summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each level and model: its rank, scores and verdict, then each test's."""
        import pandas as pd

        rows = [
            {key: value for key, value in vars(row).items() if key not in ("tests", "reason")}
            | {test: found.verdict for test, found in row.tests.items()}
            for row in self.standings
        ]
        return pd.DataFrame(rows).set_index(["confidence", "model"])

    def tests(self) -> pd.DataFrame:
        """A row for each level, model and test, with the p-value that decides and its method."""
        import pandas as pd

        rows = {
            (row.confidence, row.model, test): vars(found)
            for row in self.standings
            for test, found in row.tests.items()
        }
        frame = pd.DataFrame.from_dict(rows, orient="index").drop(columns="estimates")
        return frame.rename_axis(["confidence", "model", "test"])

    def confidence_set(
        self, confidence: float | None = None, *, block: int | None = None
    ) -> ConfidenceSet:
        """The models whose quantile loss cannot be told from the best: `model_confidence_set`.

        It takes this validation's significance, simulations and seed. The variance of each pair's
        gap is floored as in `quantile_loss_test`, so a quiet sample does not crown the lowest VaR.
        Name the `confidence` if the backtest has several levels.
        """
        run = self.backtest
        k = run._select(run.models[0], confidence)[1]
        level, stride = float(run.confidence[k]), run.horizon if run.overlap else 1
        var = np.column_stack([run.var[name][:, k] for name in run.models])
        distances = np.array([np.mean((var - column[:, None]) ** 2, axis=0) for column in var.T])
        floor = stride * level * (1 - level) * distances
        rule = Rule.of(self.significance, self.method, self.simulations, self.seed)
        scores = quantile_loss(run.pnl, var, level)
        return confidence_set(run.models, scores, rule, stride, block, floor)

    def to_dict(self) -> dict[str, Any]:
        run, record = self.backtest, super().to_dict()
        results = [row | {"horizon": run.horizon} for row in record.pop("standings")]
        period = {"start": run.dates[0], "end": run.dates[-1], "days": len(run.dates)}
        settings = {
            key: getattr(run, key) for key in ("base", "overlap", "age", "parameters", "notes")
        }
        return {"summary": self.summary, **plain(period | settings), **record, "results": results}

    def __repr__(self) -> str:
        parts = [wording.describe(self.backtest), *self.summary]
        for level, ranking in self.to_frame().groupby("confidence", sort=False):
            ranking = ranking.droplevel(0).loc[:, :"verdict"]
            ranking = ranking.drop(columns=["expected", "verdict_pvalue"]).dropna(axis=1, how="all")
            rows = [row for row in self.standings if row.confidence == level]
            title = f"{wording.percent(rows[0].confidence)} VaR"
            parts += [f"\n{title}, {rows[0].expected:,.1f} exceptions expected", table(ranking)]
            parts += [
                f"\nP-values by rank; * rejects at significance {self.significance:g}",
                _grid(rows),
            ]
        return "\n".join([*parts, *(f"Note: {note}" for note in wording.notes(self))])


def _grid(rows: list[Standing]) -> str:
    lines = [" " * 32 + "".join(f"{row.rank:>7} " for row in rows)]
    for test, (title, *_) in TESTS.items():
        found = [row.tests.get(test) for row in rows]
        if method := next((one.method for one in found if one), None):
            cells = (
                f"{wording.pvalue(one.verdict_pvalue):>7}{' *'[one.verdict == 'reject']}"
                if one
                else "      - "
                for one in found
            )
            lines.append(f"{title:<22}{method:<10}{''.join(cells)}")
    return "\n".join(line.rstrip() for line in lines)


def _evidence(run: Backtest, k: int) -> Evidence:
    def stacked(by_model: Mapping[str, Any]) -> Floats:
        return np.stack([by_model[name][:, k] for name in run.models], axis=1)

    var = stacked(run.var)
    transform = np.column_stack([run.transform[name] for name in run.models])
    quantiles = var[..., None] + stacked(run._excess) if run._excess else None
    pnl = np.broadcast_to(run.pnl[:, None], var.shape)
    return Evidence(pnl, var, stacked(run.es), transform, quantiles)


def _standings(run: Backtest, k: int, options: Options, earlier: list[Standing]) -> list[Standing]:
    level, given = float(run.confidence[k]), _evidence(run, k)
    stride, hits = run.horizon if run.overlap else 1, -given.pnl > given.var
    significance = options["significance"]
    known = {row.model: row.tests for row in earlier}
    tests = findings(given, level, stride, options, [known[name] for name in run.models if known])
    loss = quantile_loss(run.pnl, given.var, level).mean(axis=0)
    best = given.var[:, loss.argmin()]
    # Half the two-sided p-value, times the number of models that might have come out best.
    behind = quantile_loss_test(run.pnl, given.var, best, level, horizon=stride).pvalue
    behind = np.minimum(behind * len(loss) / 2, 1)
    zones = basel_zone(hits, level)
    rows = []
    for m in loss.argsort(kind="stable"):
        var, es, overall = given.var[:, m], given.es[:, m], overall_pvalue(tests[m])
        count, expected = int(zones.exceptions[m]), round(len(var) * (1 - level), 9)
        standing = Standing(
            model=run.models[m],
            confidence=level,
            rank=1 + int((loss < loss[m]).sum()),
            exceptions=count,
            expected=expected,
            zone=None if run.overlap else str(zones.zone[m]),
            mean_var=float(var.mean()),
            quantile_loss=float(loss[m]),
            fz0_loss=float(fz0_loss(run.pnl, var, es, level).mean()) if usable(es) else np.nan,
            behind_best=float(behind[m]),
            verdict_pvalue=overall,
            verdict="reject" if overall <= significance else "pass",
            reason=wording.reason(tests[m], hits[:, m], expected, significance),
            tests=tests[m],
        )
        rows.append(standing)
    return rows


def validate(run: Backtest, options: Options) -> Validation:
    rule = Rule.of(**options)  # settles the seed once, for every test
    if "simulations" not in options:  # a strict test or a long overlap calls for more than usual
        least = least_simulations(run.horizon if run.overlap else 1, rule.significance)
        rule = Rule.of(rule.significance, rule.method, max(rule.simulations, least), rule.seed)
    settled = Options(
        significance=rule.significance,
        method=rule.method,
        simulations=rule.simulations,
        seed=rule.seed,
    )
    rows: list[Standing] = []
    for k in range(len(run.confidence)):
        rows += _standings(run, k, settled, rows)
    return Validation(tuple(rows), rule.significance, rule.method, rule.simulations, rule.seed, run)
