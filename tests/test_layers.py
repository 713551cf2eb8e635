"""Imports run one way: no row of the package imports from a row below it."""

import ast
from pathlib import Path

import fastrisk

PACKAGE = Path(fastrisk.__file__).parent
ROWS = [
    "errors",  # and every private module
    "measures distributions options volatility extremes jumps bonds",
    "market portfolio",
    "models risk",
    "backtest capital",
    "io sample report cli",
]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names.split()}


def row(name):
    return 0 if name.startswith("_") else ROW_OF[name]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{prefix}{alias.name}".split(".") for alias in node.names)
            yield from (parts[1] for parts in names if parts[0] == "fastrisk")


def test_imports_run_one_way():
    modules = [
        path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or path.name[:2] != "__"
    ]
    upward = [
        (str(path.relative_to(PACKAGE)), name)
        for path in modules
        for name in imported(path)
        if row(name) > row(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert len(modules) > 100
    assert upward == []
