"""Swap books backtested on real curves: dollar Libor swaps through 2008, euro ones through 2022.

    python examples/swap_backtest.py FOLDER

The trades are made up. The curves are licensed and not in the repository; FOLDER must hold:

- isda_swap_curves_2007_2015.csv: deposit and swap rates as decimals, in columns such as USD_5Y,
  each row holding those of the business day before (Markit's, for the ISDA CDS standard model);
- usd_libor_2000_2017.csv: fixings in percent, in a column 3M (ICE's, through FRED);
- eur_estr_euribor_curves_2019_2025.csv: fixings in percent and discount factors, in columns such as
  ESTR_fixing, Euribor_fixing_6M, OIS_df_5Y and Euribor_df_5Y.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fastrisk as fr

TENORS = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
MODELS = {
    "historical": fr.models.Historical(window=240),
    "delta-normal, EWMA": fr.models.DeltaNormal(window=240, vol_model="ewma"),
}


def source(file: Path, columns: dict[str, str], **keys: str) -> str:
    """One [[source]] of a TOML market file."""
    named = ", ".join(f'"{factor}" = "{column}"' for factor, column in columns.items())
    others = "".join(f'{key} = "{value}"\n' for key, value in keys.items())
    return f"[[source]]\nfile = '{file}'\ncolumns = {{ {named} }}\n{others}"


def read(scratch: Path, *sources: str) -> fr.Market:
    recipe = scratch / "market.toml"
    recipe.write_text('version = 1\ngaps = "drop"\nlate_starts = "drop"\n' + "".join(sources))
    return fr.read_market(recipe)


def dollar_market(folder: Path, scratch: Path) -> fr.Market:
    """One curve, bootstrapped each day, both projects and discounts, as was usual then."""
    quotes = pd.read_csv(folder / "isda_swap_curves_2007_2015.csv", index_col=0)
    quotes.shift(-1).loc[:"2009-01-31"].to_csv(moved := scratch / "quotes.csv")
    keys = {"curve": "swap", "index": "USDLIBOR3M", "deposits": "1Y", "unit": "decimal"}
    curves = [
        source(moved, {f"{curve}:{tenor}": f"USD_{tenor}" for tenor in TENORS}, **keys)
        for curve in ("rate:USD", "rate:USD:USDLIBOR3M")
    ]
    fixings = source(folder / "usd_libor_2000_2017.csv", {"fixing:USD:USDLIBOR3M": "3M"})
    return read(scratch, *curves, fixings)


def euro_market(folder: Path, scratch: Path) -> fr.Market:
    file = folder / "eur_estr_euribor_curves_2019_2025.csv"
    curves = {"rate:EUR": "OIS", "rate:EUR:ESTR": "OIS", "rate:EUR:EURIBOR6M": "Euribor"}
    factors = {
        f"{c}:{tenor}": f"{name}_df_{tenor}" for c, name in curves.items() for tenor in TENORS
    }
    fixings = {"fixing:EUR:ESTR": "ESTR_fixing", "fixing:EUR:EURIBOR6M": "Euribor_fixing_6M"}
    return read(scratch, source(file, factors, curve="discount"), source(file, fixings))


def swaps(indices: list[str], year: int, rate: float) -> fr.Portfolio:
    """200 swaps, mostly receiving fixed, that start in the year before `year` or during it."""
    rng, size = np.random.default_rng(year), 200
    table = {
        "type": "swap",
        "index": rng.choice(indices, size),
        "quantity": rng.choice([-20e6, -10e6, 10e6], size),
        "start": rng.choice(pd.bdate_range(f"{year - 1}-02-01", f"{year}-06-30"), size),
        "expiry": rng.choice(["1Y", "2Y", "3Y", "5Y", "7Y"], size),
        "fixed_rate": rng.normal(rate, 0.003, size).round(4),
    }
    return fr.Portfolio.from_frame(pd.DataFrame(table), base=fr.dates.index(indices[0]).currency)


def backtests(folder: Path) -> dict[int, fr.backtest.Backtest]:
    with tempfile.TemporaryDirectory() as scratch:
        cases = {
            2008: (swaps(["USDLIBOR3M"], 2008, 0.045), dollar_market(folder, Path(scratch))),
            2022: (swaps(["ESTR", "EURIBOR6M"], 2022, 0.0), euro_market(folder, Path(scratch))),
        }
    return {
        year: fr.backtest.run(
            book, market, MODELS, start=f"{year}-01-01", end=f"{year}-12-31", age=True
        )
        for year, (book, market) in cases.items()
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for year, run in backtests(Path(sys.argv[1]).resolve()).items():
        print(f"{year}\n{run}\n")
