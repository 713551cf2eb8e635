"""Lists of labels in every analysis and command, and stable contributions."""

import json

import numpy as np
import pytest

import fastrisk as fr
from fastrisk.cli import main
from fastrisk.distributions import Empirical
from fastrisk.models import DeltaNormal, MonteCarlo
from fastrisk.risk.stable import stable_weights
from tests.cube.books import MARKET, MODELS, assert_close, book, part, position

BY, BOOK = ["desk", "book"], book()


def test_a_list_gives_a_part_for_each_combination():
    own, shock = part(BOOK, BY, ["FX", "B1"]), {"fall": {"fx:EURUSD": -0.1}}
    stress = fr.stress(BOOK, MARKET, shock, by=BY)
    place = stress.parts.index("FX / B1")
    assert (stress.by, len(stress.parts)) == ("desk / book", 9)
    assert_close(stress.by_part[:, place], fr.stress(own, MARKET, shock).pnl)
    assert_close(
        fr.greeks(BOOK, MARKET, by=BY).by_part[-1, place], fr.greeks(own, MARKET).total[-1]
    )
    each = fr.contributions(BOOK, MARKET).to_frame()["es"]
    assert_close(
        fr.contributions(BOOK, MARKET, by=BY).es[place], each[[p.id for p in own.positions()]].sum()
    )


def test_where_keeps_a_dated_books_dates():
    dated = {"2020-12-01": map(position, range(5)), "2020-12-10": map(position, range(3))}
    cash = fr.Portfolio(dated, base="USD").where(desk="Cash")
    assert (cash.positions("2020-12-09"), cash.positions()) == ((position(3),), ())


@pytest.mark.parametrize("model", [*MODELS, DeltaNormal()])
@pytest.mark.parametrize("options", [{}, {"horizon": 3, "age": True}])
def test_each_node_of_a_backtest_is_a_run_of_its_own(model, options):
    dated = {"2020-11-02": map(position, range(14)), "2020-12-23": map(position, range(5, 21))}
    whole = fr.Portfolio(dated, base="USD")
    settings = {"models": {"": model}, "confidence": [0.99, 0.9], "start": "2020-12-15", **options}
    run = fr.backtest.run(whole, MARKET, by=BY, **settings)
    for found, own in [
        (run, whole),
        (run.parts["FX"], whole.where(desk="FX")),
        (run.parts["Cash / B0"], whole.where(desk="Cash", book="B0")),
    ]:
        alone = fr.backtest.run(own, MARKET, **settings)
        assert_close(found.pnl, alone.pnl)
        assert_close([found.var[""], found.es[""]], [alone.var[""], alone.es[""]])
        assert_close(found.transform[""], alone.transform[""])
        np.testing.assert_allclose(found._excess[""], alone._excess[""], rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("level", [0.5, 0.75, 0.9, 0.999])
@pytest.mark.parametrize("seed", range(5))
def test_stable_weights_average_the_losses_to_var(level, seed):
    random = np.random.default_rng(seed)
    loss = Empirical(-(random.integers(0, 9, 40) ** 3), random.integers(0, 3, 40))
    tail, (weights,) = stable_weights(loss, np.array([level]))
    assert weights.min() > 0
    assert [weights.sum(), -loss.pnl[tail] @ weights] == pytest.approx(
        [1, loss.quantile([level])[0]]
    )


def test_stable_contributions_estimate_the_exact_ones_of_a_normal_book():
    linear = fr.Portfolio([fr.Cash("EUR", 1e6), fr.Cash("JPY", 1e8)], base="USD")
    drawn = fr.contributions(linear, MARKET, MonteCarlo(scenarios=200_000, seed=1), stable=True)
    exact = fr.contributions(linear, MARKET, DeltaNormal(), stable=True)
    np.testing.assert_allclose(drawn.stable_var, exact.var, atol=0.03 * exact.risk.var)
    assert exact.stable_var.tolist() == exact.var.tolist()


def test_stable_contributions_jump_less_from_day_to_day():
    market, sample = fr.sample.market(), fr.sample.book()
    days = [
        fr.contributions(sample, market, as_of=day, stable=True, worst=0)
        for day in market.dates[-600:-300:2]
    ]
    exact, stable = (np.diff([getattr(d, x) for d in days], axis=0) for x in ("var", "stable_var"))
    assert stable.std() < exact.std() / 2


def test_the_commands_take_by_and_where(capsys, tmp_path):
    def run(command, *more):
        files = [str(fr.sample.BOOK_FILE), "--market", str(fr.sample.MARKET_FILE), "--base", "USD"]
        assert main([command, *files, "--json", "--report", str(tmp_path / "page"), *more]) == 0
        return json.loads(capsys.readouterr().out), (tmp_path / "page").read_text("utf-8")

    pytest.importorskip("matplotlib")
    tree, page = run("var", "--by", "book,type")
    puts, _ = run("var", "--where", "book=options", "--where", "type=put")
    assert_close(tree["var"][0][tree["nodes"].index(["options", "put"])], puts["results"][0]["var"])
    assert "options / put" in page
    split, page = run("explain", "--by", "book,type")
    assert_close(split["stable_var"][-1], tree["var_contribution"][0][-1])
    assert "whose mean is VaR" in page
    tests, page = run("backtest", "--by", "book", "--start", "2010-06-01", "--simulations", "100")
    assert list(tests["parts"]) == ["cash", "hedges", "options"]
    assert "Each part of the book" in page
