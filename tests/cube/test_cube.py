"""A cube holds what separate runs of its nodes give, and adds only to its like."""

import functools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.models import Historical, MonteCarlo
from tests.cube.books import MARKET, MODELS, assert_close, book, part
from tests.support import history

BY, BOOK = ["desk", "book"], book()
CUBE = fr.pnl_cube(BOOK, MARKET, by=BY)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", [{}, {"horizon": 10, "age": True, "as_of": "2020-12-01"}])
def test_every_node_is_a_run_of_its_own_positions(model, options):
    cube, levels = fr.pnl_cube(BOOK, MARKET, model, by=BY, **options), [0.99, 0.9]
    tree = cube.tree(levels)
    assert tree.nodes[:3] == ((), ("Cash",), ("Cash", "B0"))
    assert len(tree.nodes) == 13
    for k, node in enumerate(tree.nodes):
        alone = fr.measure(part(BOOK, BY, node), MARKET, model, levels, **options)
        assert_close([tree.var[:, k], tree.es[:, k]], [alone.var, alone.es])
        assert_close(tree.value[k], alone.value)
        assert_close(cube.where(dict(zip(BY, node, strict=False))).total, alone.loss.pnl)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("stable", [False, True])
@pytest.mark.parametrize("label", ["desk", "class"])
def test_contributions_are_those_of_the_function(model, stable, label):
    options = {"by": label, "horizon": 5, "age": True}
    split = fr.contributions(BOOK, MARKET, model, 0.95, stable=True, standalone=True, **options)
    tree = fr.pnl_cube(BOOK, MARKET, model, **options).tree(0.95, stable=stable)
    nodes = [tree.nodes.index((name,)) for name in split.parts]
    assert_close(tree.var_contribution[nodes], split.stable_var if stable else split.var)
    assert_close(tree.es_contribution[nodes], split.es)
    assert_close(tree.var[nodes][:-1], split.standalone_var[:-1])
    assert_close(tree.var_contribution[0], split.risk.var)


def test_a_class_may_stand_at_any_depth():
    cube = fr.pnl_cube(BOOK, MARKET, by=["desk", "class", "book"])
    assert_close(cube.where(desk="FX").total, CUBE.where(desk="FX").total)
    prepared = part(BOOK, BY, ["FX", "B1"]).prepare(MARKET)
    moves = np.log(MARKET.to_frame().filter(like="vol:")).diff()[-250:]
    alone = prepared.revalue(moves.reindex(columns=prepared.factors, fill_value=0.0))
    assert_close(cube.where({"class": "vol"}, book="B1").total, alone)
    assert not [leaf for leaf in cube.leaves if leaf[:2] == ("Equity", "vol")]
    frame = cube.tree().to_frame()
    assert frame["value"].isna().tolist() == (frame["depth"] > 1).tolist()


def test_drilling_finds_the_trades_behind_a_node():
    split = fr.contributions(part(BOOK, BY, ["FX"]), MARKET, stable=True).to_frame()
    found = CUBE.where(desk="FX").drill(count=5).set_index("position")
    assert list(found.index) == list(split["es"].nlargest(5).index)
    assert_close(found["var_contribution"], split["stable_var"][found.index])
    assert list(found["book"]) == [f"B{int(name[1:]) % 3}" for name in found.index]


def test_all_the_drilled_rows_add_up():
    classes = fr.pnl_cube(BOOK, MARKET, by=["class", "desk"], horizon=3, age=True)
    more = CUBE.with_pnl(np.arange(250.0), {"desk": "Exotics"})
    for cube in (classes, classes.where({"class": ["vol", "(carry)"]}), CUBE + CUBE, more):
        rows, risk = cube.drill(0.95, None), cube.risk(0.95)
        assert_close(rows[["var_contribution", "es_contribution"]].sum(), [risk.var, risk.es])


@pytest.mark.parametrize("model", MODELS)
def test_cubes_of_books_with_different_factors_add(model):
    desks = [BOOK.where(desk=desk) for desk in ("FX", "Cash", "Equity")]
    total = sum(fr.pnl_cube(desk, MARKET, model, by=BY) for desk in desks)
    whole = fr.pnl_cube(BOOK, MARKET, model, by=BY)
    assert total.leaves == whole.leaves
    assert_close(total.pnl, whole.pnl)


@pytest.mark.parametrize("vol_model", ["ewma", "sample"])
def test_draws_by_day_have_the_estimated_covariance(vol_model):
    model = MonteCarlo(window=40, scenarios=40_000, seed=1, draws="days", vol_model=vol_model)
    linear = BOOK.where(desk="Equity")
    drawn = fr.measure(linear, MARKET, model).loss.pnl.std()
    exact = fr.measure(linear, MARKET, fr.models.DeltaNormal(window=40, vol_model=vol_model))
    assert drawn == pytest.approx(exact.var / 2.326348, rel=4 / np.sqrt(2 * 40_000))


def test_cubes_of_other_scenarios_say_why_they_do_not_add():
    def made(model=None, market=MARKET, desk="FX", **options):
        return fr.pnl_cube(BOOK.where(desk=desk), market, model, **options)

    drawn, days = MonteCarlo(scenarios=99, seed=1), MODELS[-1]
    holiday = fr.Market(history().drop(pd.Timestamp("2020-07-03")))
    for one, other, reason in [
        (CUBE, made(as_of="2020-12-30"), "date is 2020-12-31 and the other's 2020-12-30"),
        (CUBE, made(horizon=2), "horizon"),
        (CUBE, made(Historical(window=100)), "window=250"),
        (CUBE, made(market=fr.Market(history(seed=1))), "fx:EURUSD moves differently"),
        (CUBE, fr.pnl_cube(fr.Portfolio([], base="EUR"), MARKET), "base currency"),
        (made(days), made(days, holiday), "different trading days"),
        (made(drawn), made(MonteCarlo(scenarios=99, seed=2)), "seed=1"),
        (made(drawn), made(drawn, desk="Equity"), "draws='days'"),
    ]:
        with pytest.raises(InputError, match=reason):
            one + other
    assert_close((made(drawn) + made(drawn)).total, 2 * made(drawn).total)


def test_outside_pnl_is_matched_by_date():
    pnl = pd.Series(np.arange(300.0), history().index)
    cube = CUBE.with_pnl(pnl[::-1], {"desk": "Exotics"}, value=7)
    assert cube.where(desk="Exotics", book="(none)").total.tolist() == pnl[-250:].tolist()
    assert cube.value == pytest.approx(CUBE.value + 7, abs=1e-6)
    assert "by date" in cube.risk().notes[-1]
    for bad, reason in [(pnl[:-1], "lacks 1"), (pnl.values, "300 values"), (pnl * np.nan, "nite")]:
        with pytest.raises(InputError, match=reason):
            CUBE.with_pnl(bad, {"desk": "Exotics"})


def test_slips_are_refused():
    for call, reason in [
        (lambda: CUBE.where(desk="fx"), "its values are Cash, Equity, FX"),
        (lambda: CUBE.where(trader="A"), "not among the labels"),
        (lambda: BOOK.where(desk="FX", type="stock"), "nothing has desk FX and type stock"),
        (lambda: fr.pnl_cube(BOOK, MARKET, by=["desk", "dsk"]), "no position has the label 'dsk'"),
        (lambda: fr.pnl_cube([BOOK], MARKET, by="dsk"), "label 'dsk'"),
        (lambda: fr.pnl_cube(BOOK, MARKET, by=["desk", "desk"]), "twice"),
        (lambda: fr.pnl_cube(BOOK, MARKET, fr.models.DeltaNormal()), "no scenario P&L"),
    ]:
        with pytest.raises(InputError, match=reason):
            call()


def test_a_cube_beyond_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("fastrisk._base.memory.total_bytes", lambda: 200_000_000)
    with pytest.raises(InputError, match=r"42 leaves by 300,000 scenarios takes 0.1 GB.*fewer"):
        fr.pnl_cube(BOOK, MARKET, MonteCarlo(scenarios=300_000), by="position")


def test_an_empty_book_has_an_empty_cube(tmp_path):
    fr.pnl_cube(fr.Portfolio([], base="USD"), MARKET, by=BY).to_parquet(tmp_path / "cube")
    cube = fr.read_cube(tmp_path / "cube")
    assert cube.tree().var.tolist() == [0]
    assert (cube + CUBE).total.tolist() == CUBE.total.tolist()


def test_blocks_of_trades_give_the_same_bits_on_any_executor():
    distributed = pytest.importorskip("distributed")
    blocks = [functools.partial(book, range(first, first + 3)) for first in range(0, 42, 3)]
    run = functools.partial(fr.pnl_cube, market=MARKET, model=MODELS[-1], by=BY)
    here, whole = run(blocks), run(BOOK)
    assert_close(here.pnl, whole.pnl)
    local = {
        "processes": False,
        "n_workers": 2,
        "dashboard_address": "127.0.0.1:0",
        "host": "127.0.0.1",
    }
    with ThreadPoolExecutor(2) as pool, distributed.Client(protocol="tcp", **local) as client:
        for executor in (pool, client):
            assert run(blocks, executor=executor).pnl.tobytes() == here.pnl.tobytes()
            assert run(BOOK, executor=executor).pnl.tobytes() == whole.pnl.tobytes()
    assert pickle.loads(pickle.dumps(whole)).pnl.tobytes() == whole.pnl.tobytes()


@pytest.mark.parametrize("model", MODELS)
def test_a_stored_cube_is_the_same_cube(model, tmp_path):
    cube = fr.pnl_cube(BOOK, MARKET, model, by=BY)
    cube.to_parquet(path := tmp_path / "cube.parquet")
    again = fr.read_cube(path)
    assert again.tree([0.9, 0.99]).to_dict() == cube.tree([0.9, 0.99]).to_dict()
    pd.testing.assert_frame_equal(again.to_frame(), cube.to_frame())
    assert_close((again + cube).total, 2 * cube.total)


def test_other_programs_can_query_the_file(tmp_path):
    pl = pytest.importorskip("polars")
    CUBE.to_parquet(path := tmp_path / "cube.parquet")
    sums = pl.scan_parquet(path).filter(desk="FX").group_by("date").agg(pl.sum("pnl"))
    assert_close(sums.sort("date").collect()["pnl"], CUBE.where(desk="FX").total)


def test_a_changed_or_later_file_is_refused(tmp_path):
    pq = pytest.importorskip("pyarrow.parquet")
    CUBE.to_parquet(path := tmp_path / "cube.parquet")
    table, whole = pq.read_table(path), path.read_bytes()
    header = json.loads(pq.read_metadata(path).metadata[b"fastrisk.cube"])
    for rows, own, reason in [
        (table, None, "does not say which scenarios"),
        (table, header | {"schema_version": 2}, "needs a later fastrisk"),
        (table[1:], header, "not those that were written"),
        (table.sort_by([("desk", "descending")]), header, "not those that were written"),
    ]:
        metadata = own and {"fastrisk.cube": json.dumps(own)}
        pq.write_table(rows.replace_schema_metadata(metadata), path)
        with pytest.raises(InputError, match=reason):
            fr.read_cube(path)
    for damaged in (whole[:-100], whole[:9000] + b"x" * 8 + whole[9008:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cannot be read as a cube"):
            fr.read_cube(path)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "cube.parquet").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        CUBE.to_parquet(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
