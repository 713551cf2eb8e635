"""How often each backtest rejects a true model, a too-thin one and a too-slow one.

    python -m benchmarks.size_and_power [--histories 4000] [--confidence 0.99]

Losses are simulated from GARCH(1,1) with Student t shocks. The true model knows all of that; the
thin one knows the vol but takes the shocks for normal; the slow one knows the shocks but takes the
vol from the last 250 days. Prints Markdown, and exits with 1 if a default verdict rejects the true
model more often than its size plus three standard errors.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import optimize, stats

from fastrisk import backtest
from fastrisk.backtest.judging import battery
from fastrisk.errors import AccuracyWarning

ALPHA, BETA, DOF = 0.10, 0.88, 5
WINDOW, LENGTHS, SIZE, HORIZON = 250, (250, 1000), 0.05, 10
SHOCK = stats.t(DOF, scale=np.sqrt(1 - 2 / DOF))
OVERALL = "**Overall verdict**"


def simulate(days: int, histories: int, seed: int) -> SimpleNamespace:
    """Losses, their true vols, and the vols of the window before each."""
    shocks = SHOCK.rvs((2 * WINDOW + days, histories), np.random.default_rng(seed))
    variance = np.ones_like(shocks)
    for day in range(1, len(shocks)):
        variance[day] = 1 - ALPHA - BETA + (ALPHA * shocks[day - 1] ** 2 + BETA) * variance[day - 1]
    loss = np.sqrt(variance) * shocks
    sums = np.cumsum(loss**2, axis=0)
    slow = np.sqrt((sums[WINDOW:-1] - sums[: -WINDOW - 1]) / WINDOW)
    return SimpleNamespace(loss=loss[-days:], vol=np.sqrt(variance[-days:]), slow=slow[-days:])


def shortfall(law, level: float) -> float:
    return law.expect(lb=law.ppf(level), conditional=True)


def verdicts(loss, vol, law, level: float) -> dict[str, backtest.Verdict]:
    """Every test, with its defaults, of the forecasts `vol` times `law`."""
    scaled, var, es = loss / vol, law.ppf(level), shortfall(law, level)
    hits, transform = scaled > var, law.cdf(scaled)
    tails = (backtest.du_escanciano, backtest.du_escanciano_independence, backtest.berkowitz_tail)
    sizes = (backtest.acerbi_szekely_z1, backtest.acerbi_szekely_z2, backtest.mcneil_frey)
    forecast = SimpleNamespace(quantile=law.ppf)
    found = [
        *backtest.coverage_tests(hits, level).values(),
        backtest.duration(hits, level),
        # This one is simulated anew for each history, so it gets fewer draws than its default.
        backtest.dynamic_quantile(-loss, vol * var, level, simulations=999),
        *(test(transform, level) for test in tails),
        backtest.berkowitz(transform),
        backtest.uniformity(transform),
        # These depend only on loss / ES, so each day may be divided by its vol.
        *(test(-scaled, var, es, level, distributions=forecast) for test in sizes),
    ]
    return {verdict.test: verdict for verdict in found}


def rejection_rates(found: dict[str, backtest.Verdict]) -> dict[str, float]:
    deciding = np.array([found[test].verdict_pvalue for test in battery.DECIDING])
    rates = {title: found[test].reject.mean() for test, (title, *_) in battery.TESTS.items()}
    return rates | {OVERALL: np.mean(np.nanmin(deciding, axis=0) * len(deciding) <= SIZE)}


def main_table(days: int, histories: int, level: float) -> pd.DataFrame:
    world = simulate(days, histories, seed=days)
    true = verdicts(world.loss, world.vol, SHOCK, level)
    textbook = {
        title: np.mean(true[test].pvalue <= SIZE)
        for test, (title, *_) in battery.TESTS.items()
        if not test.startswith("acerbi")
    }
    thin = verdicts(world.loss, world.vol, stats.norm, level)
    slow = verdicts(world.loss, world.slow, SHOCK, level)
    rates = dict(
        zip(("true", "thin", "slow"), map(rejection_rates, (true, thin, slow)), strict=True)
    )
    frame = pd.DataFrame(rates)
    frame.insert(1, "true, textbook p", pd.Series(textbook))
    return frame


def special_cases(days: int, histories: int, level: float) -> Iterator[tuple[str, float]]:
    """Sizes where the default p-value is an approximation or a bound."""
    generator = np.random.default_rng(days + 1)
    for name, law in (("normal", stats.norm), ("t(5)", SHOCK), ("t(3)", stats.t(3))):
        forecasts = (-law.rvs(size=(days, histories), random_state=generator), law.ppf(level))
        for z, test in enumerate((backtest.acerbi_szekely_z1, backtest.acerbi_szekely_z2), 1):
            rejected = test(*forecasts, shortfall(law, level), level).reject
            yield f"Z{z} from VaR and ES alone, {name} losses", rejected.mean()

    daily = generator.standard_normal((days + HORIZON, histories)).cumsum(axis=0)
    loss, var = (daily[HORIZON:] - daily[:-HORIZON]) / np.sqrt(HORIZON), stats.norm.ppf(level)
    few = loss[:, : max(histories // 10, 1)]
    unknown = np.full_like(few, np.nan)
    evidence = battery.Evidence(-few, np.full_like(few, var), unknown, unknown, None)
    found = battery.findings(evidence, level, HORIZON, {"simulations": 1_000})
    overall = np.mean([battery.overall_pvalue(tests) <= SIZE for tests in found])
    yield f"Overall verdict on overlapping {HORIZON}-day P&L", overall
    naive = backtest.kupiec(loss > var, level).reject.mean()
    yield "For contrast: Kupiec on that P&L, as if it did not overlap", naive

    def expected_loss(limit: float) -> float:
        return stats.norm.pdf(limit) - limit * stats.norm.sf(limit) + (1 - level) * limit

    pnl, low = generator.standard_normal((days, histories)), 0.85 * var
    high = optimize.brentq(lambda limit: expected_loss(limit) - expected_loss(low), var, 10)
    pairs = {
        "equally noisy VaRs": var * np.exp(0.15 * generator.standard_normal((2, *pnl.shape))),
        "a low and a high VaR that are equally bad": (low, high),
    }
    for name, pair in pairs.items():
        yield (
            f"Quantile loss test, {name}",
            backtest.quantile_loss_test(pnl, *pair, level).reject.mean(),
        )
        plain = backtest.diebold_mariano(*(backtest.quantile_loss(pnl, v, level) for v in pair))
        yield f"For contrast: plain Diebold-Mariano, {name}", plain.reject.mean()


def markdown(frame: pd.DataFrame, corner: str) -> str:
    lines = [[corner, *frame.columns], ["---", *["---:"] * frame.shape[1]]]
    for name, row in frame.iterrows():
        lines.append([name, *("" if np.isnan(rate) else f"{100 * rate:.1f}" for rate in row)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.size_and_power")
    parser.add_argument("--histories", type=int, default=4000)
    parser.add_argument("--confidence", type=float, default=0.99)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)  # from the rows that are there for contrast
    settings, worst = (arguments.histories, arguments.confidence), 0.0
    for days in LENGTHS:
        rates = main_table(days, *settings)
        print(markdown(rates, f"{days:,} days"), flush=True)
        worst = max(worst, rates["true"].max())
    cases = {f"{days:,} days": dict(special_cases(days, *settings)) for days in LENGTHS}
    print(markdown(pd.DataFrame(cases), "true model"))
    # Both the histories and the 9,999 draws behind each simulated p-value add error.
    error = np.sqrt(SIZE * (1 - SIZE) * (1 / arguments.histories + 1 / 9_999))
    print(f"Highest size {worst:.1%}; the standard error of a size of {SIZE:.0%} is {error:.1%}.")
    return int(worst > SIZE + 3 * error)


if __name__ == "__main__":
    sys.exit(main())
