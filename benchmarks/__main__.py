"""Run the workloads named on the command line, or all of them, and print the performance page.

Each workload gets a process of its own, so that one's memory and threads cannot touch another's.
"""

from __future__ import annotations

import argparse
import multiprocessing
import pkgutil
import platform
import re
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path

from benchmarks import workloads
from benchmarks.harness import CORES, Bound, Row, measured
from fastrisk import _core

FIRST = ("bank", "table", "wide", "greeks", "backtest", "reading", "book", "peak", "study")
PEERS = ("NumPy", "SciPy", "pandas", "Numba", "JAX", "Polars", "arch", "QuantLib")
METHOD = """\
`make benchmark` writes this page. A ratio is the peer's median time over fastrisk's, from one run
in which they take turns, through the public API, in double precision, after their answers were
checked to agree. Peers are warmed up or compiled first, and get the same cores. The floor is the
least that we accept, and the target what tuning aims for. Times on a shared machine vary by tens of
percent from run to run; ratios vary less."""


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def ratios(rows: list[Row]) -> str:
    lines = ["| workload | peer | threads | fastrisk | peer's time | ratio | floor | target |"]
    lines.append("| --- | --- |" + " ---: |" * 6)
    for row in rows:
        goals = [f"{goal:g}x" if goal else "" for goal in (row.floor, row.target)]
        ratio = f"{row.ratio:,.0f}x" if row.ratio >= 100 else f"{row.ratio:.3g}x"
        cells = [row.workload, row.peer, row.threads, duration(row.ours), duration(row.theirs)]
        lines.append("| " + " | ".join(map(str, [*cells, ratio, *goals])) + " |")
    return "\n".join(lines)


def limits(bounds: list[Bound]) -> str:
    lines = ["| quantity | measured | bound | met |", "| --- | ---: | ---: | --- |"]
    for bound in bounds:
        side = "aim: " * bound.aim + ("at least" if bound.at_least else "at most")
        cells = [bound.name, f"{bound.value:.3g}{bound.unit}"]
        cells += [f"{side} {bound.limit:g}{bound.unit}", "yes" if bound.met else "no"]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines)


def setting() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PEERS)
    return (
        f"Measured on {CORES} cores of {(models or [platform.machine()])[0]}, with the "
        f"{_core.ACTIVE} kernels, on Python {platform.python_version()}; {versions}."
    )


def main() -> int:
    known = [m.name for m in pkgutil.iter_modules(workloads.__path__) if m.name[0] != "_"]
    known.sort(key=lambda name: (*FIRST, name).index(name))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("workload", nargs="*", help=", ".join(known))
    names = parser.parse_args().workload or known
    if unknown := set(names) - set(known):
        parser.error(f"no workload is called {', '.join(sorted(unknown))}")

    found: list[Row | Bound] = []
    described = []
    for name in names:
        print(f"running {name}", file=sys.stderr)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            description, figures = process.submit(measured, name).result()
        described.append(textwrap.fill(f"- **{name}.** {description}", 100, subsequent_indent="  "))
        found += figures
    rows = [item for item in found if isinstance(item, Row)]
    bounds = [item for item in found if isinstance(item, Bound)]
    parts = ["# Performance", METHOD, textwrap.fill(setting(), 100)]
    parts += ["## Speed", ratios(rows)] * bool(rows)
    parts += ["## Accuracy, memory and growth", limits(bounds)] * bool(bounds)
    print("\n\n".join([*parts, "## Workloads", "\n".join(described)]))
    slow = any(row.ratio < (row.floor or 0) for row in rows)
    return int(slow or not all(bound.met or bound.aim for bound in bounds))


if __name__ == "__main__":
    sys.exit(main())
