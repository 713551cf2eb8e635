"""Every example in the README and the manual runs, and every link leads somewhere."""

import ast
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastrisk as fr
from fastrisk.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
# The sample book has a short straddle, which the manual also shows under approximate models.
@pytest.mark.filterwarnings("ignore:.* far from full revaluation")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (fr.sample.BOOK_FILE, fr.sample.MARKET_FILE):
        shutil.copy(file, tmp_path)
    names = {"__name__": __name__}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        for line in re.findall(r"^\$ fastrisk (.*)", text.replace("\\\n", ""), re.MULTILINE):
            assert main(shlex.split(line)) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_resolve(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_tests_behind_the_published_figures_exist():
    """Every row names one, and has a dagger if and only if one needs the licensed data."""
    text = (ROOT / "docs" / "published-figures.md").read_text("utf-8")
    rows = [line for line in text.splitlines() if re.match(r"\| (?!\*\*|---|Source|Library)", line)]
    assert rows
    for row in rows:
        named = re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", row)
        assert named, row
        licensed = [needs_data(file, test) for file, test in named]
        assert any(licensed) == ("†" in row), row


def needs_data(file, test):
    """Whether a test, or any in `file` without one, takes `data` itself or through a fixture."""
    body = ast.parse((ROOT / "tests" / file).read_text("utf-8")).body
    takes = {f.name: [a.arg for a in f.args.args] for f in body if isinstance(f, ast.FunctionDef)}
    assert not test or test in takes, f"tests/{file} has no {test}"
    fixtures = [name for one in ([test] if test else takes) for name in takes[one]]
    return any("data" in (name, *takes.get(name, ())) for name in fixtures)


def test_the_cython_example_compiles(tmp_path):
    pytest.importorskip("Cython")
    page = (ROOT / "docs" / "embedding.md").read_text("utf-8")
    (source,) = re.findall(r"^```cython\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    (path := tmp_path / "example.pyx").write_text(source)
    subprocess.run([sys.executable, "-m", "cython", "-3", "-I", fr.get_include(), path], check=True)
