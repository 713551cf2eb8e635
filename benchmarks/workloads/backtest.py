"""A rolling backtest of the sample book, whose options are struck anew each day, over 1,000 days.

The yardstick is calling `measure` on each of those days, which gives no realised P&L and keeps
nothing for the tests. Times are per day. Release 1 is timed too, in the same run, if
FASTRISK_RELEASE_1 names a Python that has it installed.
"""

import os
import subprocess
from collections.abc import Iterator
from functools import partial

import numpy as np

import fastrisk as fr
from benchmarks.harness import CORES, Bound, Row, race

DAYS = 1000


def day_by_day(book, market, model):
    days = market.dates[-DAYS - 1 : -1]
    return [fr.measure(book, market, model, as_of=day, threads=1).var for day in days]


RELEASE_1 = f"""
import sys, fastrisk as fr
book, market = fr.sample.book(), fr.sample.market()
for _ in sys.stdin:
    fr.backtest.run(book, market, fr.models.Historical(), start=market.dates[-{DAYS}], threads=1)
    print(flush=True)
"""


def against_release_1(python, ours):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([python, "-I", "-c", RELEASE_1], **pipes) as other:

        def theirs():
            other.stdin.write(b"\n")
            assert other.stdout.readline()

        theirs()
        seconds = race({"ours": ours, "theirs": theirs})
    times = seconds["ours"] / DAYS, seconds["theirs"] / DAYS
    return Row("backtest: one day, historical", "release 1", 1, *times, 10, 30)


def run() -> Iterator[Row | Bound]:
    book, market = fr.sample.book(), fr.sample.market()
    models = {"historical": fr.models.Historical(), "Monte Carlo": fr.models.MonteCarlo(seed=1)}
    for name, model in models.items():
        start = market.dates[-DAYS]
        ours = partial(fr.backtest.run, book, market, {name: model}, start=start, threads=1)
        theirs = partial(day_by_day, book, market, model)
        np.testing.assert_array_equal(ours().var[name].ravel(), theirs())
        seconds = race({"ours": ours, "theirs": theirs}, rounds=3)
        times = seconds["ours"] / DAYS, seconds["theirs"] / DAYS
        yield Row(f"backtest: one day, {name}", "measure in a loop", 1, *times)
        if name == "historical" and (python := os.environ.get("FASTRISK_RELEASE_1")):
            yield against_release_1(python, ours)
    if CORES == 2:
        slow = fr.models.MonteCarlo(scenarios=100_000, seed=1)
        for name, model, days, limit in [
            ("historical", models["historical"], DAYS, 1.7),
            ("100,000 scenarios", slow, 400, 1.7),
        ]:
            ours = partial(fr.backtest.run, book, market, model, start=market.dates[-days])
            seconds = race({n: partial(ours, threads=n) for n in (1, 2)}, rounds=3)
            label = f"backtest: gain from two threads, {name}"
            yield Bound(label, seconds[1] / seconds[2], limit, "x", at_least=True, aim=True)
