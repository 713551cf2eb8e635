"""Named curves, fixings, spreads, surfaces and forward prices, as factors of a market."""

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.market.factors import parse_factor
from fastrisk.market.history import levels_of
from fastrisk.pricing.legs import CashFlows, Formula

LEVELS = {
    "rate:EUR:5Y": 0.02,
    "rate:EUR:EURIBOR6M:2Y": 0.021,
    "rate:EUR:EURIBOR6M:5Y": 0.025,
    "vol:SPX:3M": 0.2,
    "vol:SPX:3M:90": 0.25,
    "vol:SPX:3M:102.5": 0.19,
    "fixing:EUR:ESTR": 0.019,
    "spread:ACME:5Y": 0.012,
    "cds:ACME:5Y": 0.011,
    "cap:EUR:2Y": 0.007,
    "swaption:EUR:1Y:2Y": 0.006,
    "swaption:EUR:1Y:10Y": 0.008,
    "swaption:EUR:3Y:5Y": 0.01,
    "future:WTI:3M": 70.0,
    "future:WTI:6M": 68.0,
}
MOVING = [name for name in LEVELS if not name.startswith("fixing")]


def market_of(levels, **options):
    return fr.Market(pd.DataFrame(levels, pd.to_datetime(["2024-06-03"])), **options)


class OneLeg:
    def __init__(self, leg):
        self.leg = leg

    def legs(self, today):
        return [self.leg]


def book_of_levels():
    """A position worth the level of each factor."""
    legs = [Formula("EUR", [name], lambda x, _, name=name: x[name]) for name in MOVING]
    return fr.Portfolio(map(OneLeg, legs), base="EUR")


def test_factors_are_sorted_by_kind_subject_and_coordinates():
    assert market_of(dict(reversed(LEVELS.items()))).factors == tuple(LEVELS)


@pytest.mark.parametrize(
    "name",
    [
        "rate:EUR:EURIBOR6M",
        "rate:EUR:1Y:5Y",
        "fixing:ESTR",
        "fixing:EUR:ESTR:1Y",
        "swaption:EUR:1Y",
        "cap:EURO:1Y",
        "vol:SPX:90",
        "vol:SPX:3M:0",
        "cds:ACME",
    ],
)
def test_a_name_with_the_wrong_parts_is_refused_in_python_and_in_a_file(name, tmp_path):
    with pytest.raises(InputError, match="factor"):
        parse_factor(name)
    (path := tmp_path / "market.csv").write_text(f"date,{name}\n2024-06-03,1.5\n2024-06-04,1.5\n")
    with pytest.raises(InputError, match="not a factor name"):
        fr.read_market(path)


def test_a_file_holds_all_but_prices_in_percent(tmp_path):
    cells = [f"{x * (1 if name.startswith('future') else 100):g}" for name, x in LEVELS.items()]
    rows = [f"2024-06-0{day},{','.join(cells)}" for day in (3, 4)]
    (path := tmp_path / "market.csv").write_text(
        "\n".join([f"date,{','.join(LEVELS).lower()}", *rows])
    )
    assert fr.read_market(path).to_frame().iloc[-1].to_dict() == pytest.approx(LEVELS)


@pytest.mark.parametrize(
    ("shocks", "moved"),
    [
        ({"rate:EUR": 0.01}, dict.fromkeys(MOVING[:3], 0.01)),
        ({"rate:EUR:5Y": 0.01}, {"rate:EUR:5Y": 0.01}),
        ({"rate:EUR:*:5Y": 0.01}, {"rate:EUR:5Y": 0.01, "rate:EUR:EURIBOR6M:5Y": 0.01}),
        ({"rate:EUR": 0.01, "rate:EUR:EURIBOR6M": 0.0}, {"rate:EUR:5Y": 0.01}),
        ({"vol:SPX:*:90": 0.1}, {"vol:SPX:3M:90": 0.025}),
        ({"swaption:EUR:1Y": 0.5}, {"swaption:EUR:1Y:2Y": 0.003, "swaption:EUR:1Y:10Y": 0.004}),
        ({"swaption:EUR:*:5Y": 0.5}, {"swaption:EUR:3Y:5Y": 0.005}),
        ({"cds": 0.01, "future:WTI:3M": -0.1}, {"cds:ACME:5Y": 0.01, "future:WTI:3M": -7.0}),
    ],
)
def test_shocks_cover_what_they_name(shocks, moved, tmp_path):
    lines = [f"s,{name},{100 * size}%" for name, size in shocks.items()]
    (path := tmp_path / "shocks.csv").write_text("\n".join(["scenario,factor,shock", *lines]))
    assert fr.read_stress(path)["s"] == pytest.approx(shocks)
    found = fr.stress(book_of_levels(), market_of(LEVELS), {"s": shocks}, by="position")
    assert found.by_part[0] == pytest.approx([moved.get(name, 0.0) for name in MOVING], abs=1e-12)


def test_a_fixing_takes_no_shock():
    with pytest.raises(InputError, match="past fixings"):
        fr.stress(book_of_levels(), market_of(LEVELS), {"s": {"fixing": 0.01}})


def test_each_kind_has_its_rows_of_greeks():
    total = fr.greeks(book_of_levels(), market_of(LEVELS)).to_frame()["total"]
    expected = {
        ("CS01", "cds:ACME:5Y"): 1e-4,
        ("vega", "vol:SPX"): 0.03,
        ("vega", "swaption:EUR"): 3e-4,
        ("vega", "cap:EUR:2Y"): 1e-4,
        ("delta", "future:WTI"): 1.38,
        ("delta", "future:WTI:6M"): 0.68,
    }
    assert {row: total[row] for row in expected} == pytest.approx(expected)


def test_a_surface_is_linear_along_its_rows_and_then_in_time():
    levels = levels_of(market_of(LEVELS))
    years, tenors = np.array([[0.5, 1, 1, 2, 2, 3, 9], [1, 6, 30, 6, 2, 1, 9.0]])
    surface = levels.table.surface_of("swaption", "EUR")
    found = levels.surface_at_each(surface, np.zeros(7, np.intp), years, tenors)
    assert found == pytest.approx([0.006, 0.007, 0.008, 0.0085, 0.008, 0.01, 0.01])


@pytest.mark.kernel
def test_log_linear_discount_factors_hold_for_single_flows_and_for_clusters():
    pillars, rates = np.array([0.25, 1, 5]), np.array([0.01, 0.03, 0.02])
    names = ["rate:EUR:3M", "rate:EUR:1Y", "rate:EUR:5Y"]
    market = market_of(dict(zip(names, rates, strict=True)), interpolation={"rate": "log-linear"})
    times = np.append(np.linspace(0.01, 6, 600), 9.0)
    book = fr.Portfolio([OneLeg(CashFlows("EUR", times, np.ones(601)))], base="EUR")

    def value(rates):
        inside = np.clip(times, pillars[0], pillars[-1])
        return np.exp(-np.interp(inside, pillars, rates * pillars) * times / inside).sum()

    found = fr.stress(book, market, {"s": {"rate:EUR:1Y": 0.02}})
    assert found.value == pytest.approx(value(rates), rel=1e-13)
    assert found.pnl[0] == pytest.approx(
        value(rates + np.array([0, 0.02, 0])) - value(rates), rel=1e-11
    )
    with pytest.raises(InputError, match="no such rate"):
        market_of(LEVELS, interpolation={"cap": "log-linear"})
