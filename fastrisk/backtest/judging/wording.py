"""What a backtest found, in words for someone who does not know the tests."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastrisk.backtest.judging.battery import DECIDING, Finding, usable
from fastrisk.backtest.statistics.inputs import Flags

if TYPE_CHECKING:
    from fastrisk.backtest.judging.validation import Standing, Validation
    from fastrisk.backtest.result import Backtest


def percent(level: float) -> str:
    return f"{level * 100:.10g}%"


def pvalue(value: float) -> str:
    return "-" if np.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def span(horizon: int) -> str:
    return f"{ {1: 'one', 5: 'five', 10: 'ten'}.get(horizon, horizon) }-day"


def describe(run: Backtest) -> str:
    text = counted(len(run.pnl), "overlapping " * run.overlap + f"{span(run.horizon)} forecast")
    if run.dates.dtype.kind == "M":
        text += f" from {run.dates[0]} to {run.dates[-1]}"
    return text + (f", in {run.base}" if run.base not in ("", "XXX") else "")


def reason(tests: Mapping[str, Finding], hits: Flags, expected: float, significance: float) -> str:
    """Why the overall verdict is what it is."""
    deciding = [test for test in DECIDING if test in tests]
    failed = {
        test for test in deciding if tests[test].verdict_pvalue * len(deciding) <= significance
    }
    if not failed:
        alone = sum(found.verdict == "reject" for found in tests.values())
        verb = "rejects" if alone == 1 else "reject"
        doubt = f"no fault overall, but {alone} of the {len(tests)} separate tests {verb}"
        return doubt if alone else "no test finds a fault"
    faults, count = [], int(hits.sum())
    if "kupiec" in failed:
        side = "many" if count > expected else "few"
        faults.append(f"too {side} exceptions ({count:,} against {expected:,.1f} expected)")
    repeats = "independence" in failed and (hits[1:] & hits[:-1]).mean() > hits.mean() ** 2
    if repeats or ("duration" in failed and tests["duration"].estimates["shape"] < 1):
        faults.append("exceptions come in clusters")
    elif failed & {"independence", "duration"}:
        faults.append("exceptions are too evenly spaced")
    if "dynamic_quantile" in failed and not faults:  # it also reacts to each fault above
        faults.append("exceptions were predictable from earlier ones or from VaR itself")
    if "acerbi_szekely_z1" in failed:
        excess = -tests["acerbi_szekely_z1"].statistic
        faults.append(f"losses beyond VaR averaged {excess:.0%} more than ES")
    return "; ".join(faults)


def headline(rows: Sequence[Standing]) -> str:
    """The verdict at one level, in one sentence."""
    passed = [row.model for row in rows if row.verdict == "pass"]
    at = f"at {percent(rows[0].confidence)}"
    if len(rows) == 1:
        return f"{at.capitalize()}, {rows[0].model} {'passes' if passed else 'is rejected'}."
    if len(passed) in (0, len(rows)):
        every = "both models" if len(rows) == 2 else f"all {len(rows)} models"
        return f"{at.capitalize()}, {every} {'pass' if passed else 'are rejected'}."
    verb = "passes" if len(passed) == 1 else "pass"
    return f"{at.capitalize()}, {len(passed)} of {len(rows)} models {verb}: {listed(passed)}."


def details(found: Validation, rows: Sequence[Standing]) -> list[str]:
    """What to know beside the headline."""
    best, significance, lines = rows[0], found.significance, []
    horizon = found.backtest.horizon if found.backtest.overlap else 1
    if len(rows) <= 3:
        lines += [f"For {row.model}: {row.reason}." for row in rows]
    elif rejected := [row for row in rows if row.verdict == "reject"]:
        faults = Counter(_kind(fault) for row in rejected for fault in row.reason.split("; "))
        ranked = [f"{fault} ({n})" for fault, n in faults.most_common()]
        lines.append(f"Why {counted(len(rejected), 'model')} failed: {'; '.join(ranked)}.")
    if len(rows) > 1:
        close = sum(not row.behind_best <= significance for row in rows[1:])
        others = (
            f"{close} of the other {len(rows) - 1}"
            if close < len(rows) - 1
            else "any one of the others"
        )
        others = rows[1].model if len(rows) == 2 else others
        lead = f"its lead over {others} could be chance" if close else "its lead is beyond chance"
        lines.append(f"The best VaR score (quantile loss) is that of {best.model}; {lead}.")
    if best.expected < 10 * horizon and any(row.verdict == "pass" for row in rows):
        lines.append(
            f"A pass is weak evidence here: only {best.expected / horizon:.3g} independent "
            "exceptions are expected, too few to catch most faults."
        )
    return lines


def _kind(fault: str) -> str:
    return "losses beyond VaR exceed ES" if fault.startswith("losses") else fault.partition(" (")[0]


def summary(found: Validation) -> list[str]:
    run, lines = found.backtest, []
    for level in run.confidence:
        rows = [row for row in found.standings if row.confidence == level]
        lines += [headline(rows), *details(found, rows)]
    return lines


def notes(found: Validation) -> list[str]:
    """All that was assumed, skipped or replaced on the way."""
    run = found.backtest
    lines = list(run.notes)
    if run.overlap:
        lines.append(
            f"The P&L overlaps, so each test was run on every one of {run.horizon} back-to-back "
            f"series and its lowest p-value multiplied by {run.horizon}. No Basel zone applies."
        )
    if found.method == "asymptotic":
        lines.append("Asymptotic p-values can reject a correct model more often than they should.")
    for name in run.models:
        if faults := Counter(run.status[name][run.status[name] != "ok"].tolist()):
            days, usual = counted(faults.total(), "day"), faults.most_common(1)[0][0]
            lines.append(f'The fit of {name} was flagged on {days}, most often as "{usual}".')
        if np.isnan(run.es[name]).all():
            lines.append(f"No ES was given for {name}, so it was not tested.")
        elif not usable(run.es[name]).all():
            lines.append(
                f"The ES of {name} was infinite or not positive on some days, which rules out the "
                "tests and the score that divide by it."
            )
    remarks = (one.note for row in found.standings for one in row.tests.values())
    for remark in dict.fromkeys(note for note in remarks if note.startswith("simulated")):
        lines.append(f"The p-values for ES are {remark}.")
    if surprised := [name for name in run.models if (run.transform[name] == 1).any()]:
        lines.append(
            f"There were losses that {listed(surprised)} held impossible; Berkowitz's tests count "
            "them as 8.2 standard deviations."
        )
    return lines
