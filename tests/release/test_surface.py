"""Nothing public is removed, renamed, changed or added without its listing saying so."""

import dataclasses
import difflib
import inspect
import re
import typing
from pathlib import Path

import pytest

import fastrisk as fr
from fastrisk._results import Result
from tests.release import listing, samples

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
PUBLIC = dict(listing.public())


@pytest.mark.parametrize("part", listing.PARTS)
@pytest.mark.filterwarnings("default:.* far from full revaluation")
def test_the_surface_is_as_listed(part):
    if part in ("results", "outputs"):
        pytest.importorskip("statsmodels")
    listed = (listing.FOLDER / f"{part}.txt").read_text("utf-8").splitlines()
    changes = [*difflib.unified_diff(listed, listing.text(part).splitlines(), "listed", "found")]
    if changes:
        advice = "If this only adds, run `python -m tests.release.listing`; else it breaks callers."
        pytest.fail("\n".join([*changes, advice]), pytrace=False)


def test_every_result_and_command_has_a_sample():
    pytest.importorskip("statsmodels")
    kinds = {value for value in PUBLIC.values() if inspect.isclass(value)}
    assert {kind for kind in kinds if issubclass(kind, Result)} == {
        type(result) for result in samples.results().values() if isinstance(result, Result)
    }
    commands = re.findall(r"^fastrisk (\w+)", listing.text("flags"), re.MULTILINE)
    assert set(commands) == {line.split()[0] for line in samples.COMMANDS}


def test_no_signature_hides_its_keywords():
    """Those of a `where` are the user's own labels, which no signature could list."""
    assert "**" not in listing.text("names").replace("**labels", "")


def test_each_object_has_one_name():
    homes = {}
    for name, value in PUBLIC.items():
        homes.setdefault(id(value), []).append(name)
    twice = [names for names in homes.values() if names[1:]]
    assert twice == [["FastriskError", "errors.FastriskError"]]


def test_whatever_is_handed_out_can_be_named():
    """So that a caller can annotate it. Annotations are text here, as their imports are lazy."""
    notes = []
    for value in PUBLIC.values():
        members = vars(value).items() if inspect.isclass(value) else [("call", value)]
        for name, member in members:
            function = getattr(member, "fget", getattr(member, "__func__", member))
            if name[0] != "_" and inspect.isfunction(function):
                notes.append(function.__annotations__.get("return", ""))
        if dataclasses.is_dataclass(value):
            notes += [field.type for field in dataclasses.fields(value) if field.name[0] != "_"]
    used = set(re.findall(r"(?<![\w.\"'])[A-Z][a-z]\w+", " ".join(map(str, notes))))
    aliases = {"DateLike", "Flags", "Floats", "Leg", "Method", "Weighting"}
    known = {name.rpartition(".")[2] for name in PUBLIC} | {*dir(typing), "Axes", "None"}
    assert "Risk" in used
    assert used - known == aliases


def test_the_manual_lists_every_name_once():
    found = []
    for section in PAGE.read_text("utf-8").split("\n## ")[1:]:
        if module := re.match(r"`fastrisk\.?([\w.]*)`", section):
            cells = " ".join(re.findall(r"^\|([^|]*)\|", section, re.MULTILINE))
            found += [f"{module[1]}.{name}".lstrip(".") for name in re.findall(r"`(\w+)`", cells)]
    assert sorted(found) == sorted(PUBLIC)


@pytest.mark.parametrize(
    "call",
    [
        lambda **level: fr.backtest.kupiec([False], **level),
        lambda **level: fr.backtest.sign_test([1], [2], **level),
        lambda **level: fr.backtest.study(fr.sample.market(), **level),
        lambda **level: fr.models.CornishFisher(**level),
        lambda **level: fr.volatility.diagnose(range(60), **level),
        lambda **level: fr.volatility.select_vol_models(range(60), **level),
    ],
)
def test_a_confidence_is_nowhere_taken_for_a_significance(call):
    with pytest.raises(fr.errors.InputError, match=r"significance is .* such as 0.05; got 0.95"):
        call(significance=0.95)
