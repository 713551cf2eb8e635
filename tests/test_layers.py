"""The package's structure: imports run one way, and no package looks inside another."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

import fastrisk
from fastrisk.market.factors import FACTOR_KINDS

PACKAGE = Path(fastrisk.__file__).parent
CSRC = Path(__file__).parents[1] / "csrc"
ROWS = [
    "errors _version _core _base _results",
    "measures distributions options volatility extremes jumps bonds",
    "dates market",
    "pricing products portfolio",
    "scenarios models",
    "risk",
    "backtest capital",
    "io sample report cli __main__",
]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names.split()}
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def package(module):
    return module.partition(".")[0]


def is_private(name):
    of_named_tuples = ("_asdict", "_fields", "_make", "_replace")
    return name.startswith("_") and not name.startswith("__") and name not in of_named_tuples


def imports(tree, annotations=True):
    """The dotted names, below fastrisk, of all that a module imports, in functions too.

    Unless `annotations`, those that only a type checker sees are left out.
    """
    guards = (
        x for x in tree.body if getattr(getattr(x, "test", None), "id", "") == "TYPE_CHECKING"
    )
    skipped = set() if annotations else {node for guard in guards for node in guard.body}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom) and node not in skipped:
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{prefix}{alias.name}" for alias in node.names)
            yield from (name.removeprefix("fastrisk.") for name in names if "fastrisk." in name)


IMPORTS = [(module, name) for module, tree in TREES.items() for name in imports(tree)]


def test_no_row_imports_from_a_row_below_it():
    assert len(IMPORTS) > 1000
    upward = [(m, name) for m, name in IMPORTS if ROW_OF[package(name)] > ROW_OF[package(m)]]
    assert upward == []


@pytest.mark.parametrize("level", ["packages", "modules"])
def test_imports_make_no_circle(level):
    def node(name):
        if level == "packages":
            return package(name)
        parent = name.rpartition(".")[0]
        known = (x for x in (name, f"{name}.__init__", parent, f"{parent}.__init__") if x in TREES)
        return next(known, name)

    graph = defaultdict(set)
    for module, tree in TREES.items():
        names = imports(tree, annotations=level == "packages")
        graph[node(module)] |= set(map(node, names)) - {node(module)}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 20


def test_no_package_imports_what_is_private_to_another():
    private = [
        (module, name)
        for module, name in IMPORTS
        if package(name) != package(module) and any(map(is_private, name.split(".")[1:]))
    ]
    assert private == []


def test_no_package_reads_anothers_private_attributes():
    defined, read = defaultdict(set), []
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                defined[node.name].add(package(module))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[node.id].add(package(module))
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                if isinstance(node.ctx, ast.Store):
                    defined[node.attr].add(package(module))
                elif getattr(node.value, "id", "") not in ("self", "cls"):
                    read.append((module, node.attr))
    assert len(read) > 20
    # What no package defines belongs to another library.
    assert [
        (m, name) for m, name in read if defined[name] and package(m) not in defined[name]
    ] == []


def test_only_the_market_and_the_readers_test_a_factors_kind_by_name():
    kinds = "|".join(FACTOR_KINDS)
    test = re.compile(rf"""(startswith\(\(?|\bkind (==|!=|in|not in) \(?)["']({kinds})\b""")
    assert test.search('name.startswith(("vol:", "rr25:"))')
    found = [
        path.name
        for path in PACKAGE.rglob("*.py")
        if path.relative_to(PACKAGE).parts[0] not in ("market", "io")
        and test.search(path.read_text("utf-8"))
    ]
    assert found == []


def test_the_c_foundations_know_nothing_of_books():
    allowed = {"math": {"math"}, "stats": {"math", "stats"}}
    for folder, known in allowed.items():
        sources = list((CSRC / folder).iterdir())
        assert sources
        for source in sources:
            assert set(re.findall(r'#include "(\w+)/', source.read_text("utf-8"))) <= known, source
