import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.portfolio import Formula
from tests.explain.books import BOOK, MARKET, MODELS, portfolio, positions, scaled

LEVELS = [0.975, 0.99]

pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")


def check(held, trades, model, **options):
    impact = fr.WhatIf(portfolio(held), MARKET, model, LEVELS, **options).trade(trades)
    before, after = (
        fr.measure(portfolio(book), MARKET, model, LEVELS, **options)
        for book in (held, held + trades)
    )
    ours = [
        impact.after.var,
        impact.after.es,
        impact.before.var,
        impact.var_change,
        impact.es_change,
    ]
    theirs = [after.var, after.es, before.var, after.var - before.var, after.es - before.es]
    tolerance = 1e-6 * np.abs(theirs).max() + 1e-3
    factors = [portfolio(book).prepare(MARKET).factors for book in (held, held + trades)]
    if factors[0] != factors[1] and after.es_error is not None and "bootstrap" not in after.model:
        # The book keeps its draws, which a rerun does not.
        errors = [r.es_error for r in (before, after, impact.before, impact.after)]
        tolerance += 4 * np.linalg.norm([0 * after.es if e is None else e for e in errors])
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)
    assert impact.after.value == pytest.approx(after.value, abs=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_gives_the_figures_of_a_full_rerun(name):
    check(BOOK, [fr.Cash("EUR", -3e5)], MODELS[name])
    check(BOOK[:2], BOOK[2:], MODELS[name], horizon=5, age=True)  # these bring new factors


@given(
    positions,
    positions,
    st.sampled_from(["bootstrap", "monte-carlo", "delta-gamma"]),
    st.booleans(),
)
def test_so_do_random_books_and_trades(held, trades, name, age):
    check(held, trades, MODELS[name], age=age)


def test_tenors_between_the_books_and_the_trades_count_as_they_do_in_a_rerun():
    near, far = (fr.Forward("EURUSD", 1e6, "ATMF", tenor) for tenor in ("2W", "6Y"))
    model = fr.models.DeltaNormal()
    after = fr.WhatIf(portfolio([near]), MARKET, model).trade(far).after
    assert tuple(after.details["vols"]) == portfolio([near, far]).prepare(MARKET).factors


@pytest.mark.parametrize("name", ["historical", "monte-carlo", "delta-gamma"])
def test_the_book_is_not_revalued_again(name):
    calls = []

    class Counted:
        def legs(self, today):
            calls.append("legs")
            return [
                Formula("USD", ["fx:EURUSD"], lambda x, _: calls.append("value") or x["fx:EURUSD"])
            ]

    desk = fr.WhatIf(portfolio([Counted(), *BOOK]), MARKET, MODELS[name])
    assert "value" in calls
    calls.clear()
    desk.trade(fr.Cash("EUR", 1e6))
    desk.trade(fr.Option("call", "ACME", 1e3, 50, "1Y", currency="EUR"))
    assert calls == (["value"] * 2 if name == "delta-gamma" else [])  # the probes of its check


def test_candidates_are_compared_one_at_a_time():
    desk = fr.WhatIf(portfolio(), MARKET)
    unwind = portfolio([scaled(position, -1) for position in BOOK])
    table = desk.compare({"unwind": unwind, "double": BOOK, "nothing": []})
    assert list(table["var_change"]) == pytest.approx([-desk.risk.var, desk.risk.var, 0])
    impact = desk.trade(BOOK[0])
    assert json.loads(json.dumps(impact.to_dict()))["es_change"] == impact.es_change
    assert "var_change" in repr(impact)
    with pytest.raises(InputError, match="compare takes a mapping"):
        desk.trade({"double": BOOK})
    with pytest.raises(InputError, match="candidates must map"):
        desk.compare(BOOK)
