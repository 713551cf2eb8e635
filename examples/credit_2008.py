"""A credit book through 2008: corporate bonds on their ratings' spreads, and sold protection.

    python examples/credit_2008.py FOLDER

The book is made up. The data are licensed and not in the repository. FOLDER needs three CSV files,
each with a column `date`:

- usd_swap_h15_2000_2016.csv: par swap rates in percent, by tenor (Federal Reserve, H.15);
- credit_oas_by_rating_1996_2017.csv: spreads in percent, by rating (BofA Merrill Lynch);
- cds_5y_cdx_ig9_names.csv: five-year CDS spreads in basis points, by Bloomberg ticker.

The bond spreads are quoted over Treasuries, and serve here over swaps. Only the days that all three
files have are used, so a few of the one-day moves span a week or more.
"""

import sys
from pathlib import Path

import pandas as pd

import fastrisk as fr

RATINGS = {"AA": 0.05, "A": 0.055, "BBB": 0.06, "HY": 0.085}  # and each one's coupon
NAMES = 20


def market(folder):
    swaps, spreads, quotes = (
        pd.read_csv(Path(folder) / f"{name}.csv", index_col="date", parse_dates=True)[
            "2006-12":"2009"
        ]
        for name in (
            "usd_swap_h15_2000_2016",
            "credit_oas_by_rating_1996_2017",
            "cds_5y_cdx_ig9_names",
        )
    )
    swaps = swaps.dropna()
    zeros = fr.bonds.zero_rates(swaps / 100, [int(tenor[:-1]) for tenor in swaps], curve="par")
    days = swaps.index.intersection(spreads.dropna().index).intersection(quotes.index)
    complete = quotes.loc[days].ffill(limit=5).dropna(axis=1).iloc[:, :NAMES]
    columns = [
        pd.DataFrame(zeros, swaps.index).set_axis("rate:USD:" + swaps.columns, axis=1),
        (spreads[list(RATINGS)] / 100).rename(columns="spread:{}:5Y".format),
        (complete / 10_000).rename(columns="cds:{}:5Y".format),
    ]
    levels = pd.concat([column.loc[days] for column in columns], axis=1)
    return fr.Market(levels, notes=["A missing CDS quote is carried on for up to five days."])


def book(history):
    bonds = [
        fr.Bond("USD", 5e6, f"{year}-05-15", coupon, day_count="30/360", spread_curve=rating)
        for rating, coupon in RATINGS.items()
        for year in (2009, 2012, 2017)
    ]
    names = [factor.split(":")[1] for factor in history.factors if factor.startswith("cds")]
    sold = [fr.Cds(name, "USD", -5e6, "2012-12-20", 0.01) for name in names]
    return fr.Portfolio([*bonds, *sold], base="USD")


def backtest(held, history):
    """Positions age, so the P&L counts coupons and premiums, and the bonds of 2009 mature."""
    models = {
        "historical": fr.models.Historical(window=250),
        "filtered": fr.models.FilteredHistorical(window=250, vol_model="ewma"),
    }
    return fr.backtest.run(held, history, models, 0.99, start="2008-01-02", age=True)


def main(folder):
    history = market(folder)
    held = book(history)
    print("CS01 before Lehman Brothers failed")
    print(fr.greeks(held, history, as_of="2008-09-12").cs01().round(), end="\n\n")
    autumn = {"autumn 2008": ("2008-09-12", "2008-12-05")}
    print(fr.stress(held, history, autumn, as_of="2008-09-12", by="type"), end="\n\n")
    print(backtest(held, history))


if __name__ == "__main__":
    main(sys.argv[1])
