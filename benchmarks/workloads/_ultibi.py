"""ultibi's side of the FRTB benchmark: ``python _ultibi.py TABLE.parquet AS_OF``.

It runs in an interpreter of its own, as ultibi pins an old Polars. Each line of input is a JSON
object of `is_netted` and ultibi's `parameters`. The answer is a line with each risk type's charge
in the three scenarios.
"""

import datetime
import json
import sys

import polars as pl
import ultibi

CLASSES = {"GIRR": "GIRR", "CSR_NS": "CSR_nonSec", "EQ": "Equity", "COMM": "Commodity", "FX": "FX"}
TITLES = {"GIRR": "GIRR", "CSR_NS": "CSR nonSec", "EQ": "EQ", "COMM": "Commodity", "FX": "FX"}
MEASURES = {"DELTA": "DeltaCharge", "VEGA": "VegaCharge", "CURV": "CurvatureCharge"}
FACTOR_TYPES = {
    "BOND": "Bond",
    "CDS": "CDS",
    "SPOT": "EqSpot",
    "REPO": "EqRepo",
    "SENIOR": "SeniorUnsecured",
    "NON-SENIOR": "NonSenior",
    "EQUITY": "Equity",
}
TENORS = ["0.25", "0.5", "1", "2", "3", "5", "10", "15", "20", "30"]
KEYS = ["RiskType", "Qualifier", "Bucket", "Label2", "CreditQuality"]
WANTED = {
    f"{risk_class}_{suffix}": [f"{title} {measure} {s}" for s in ("Low", "Medium", "High")]
    for risk_class, title in TITLES.items()
    for suffix, measure in MEASURES.items()
} | {"DRC_NS": ["DRC nonSec CapitalCharge"] * 3}


def widened(rows, as_of, is_netted):
    """The rows as ultibi reads them, with a column for each tenor."""
    # ultibi scales a jump to default by days / 360, with no floor or cap. So the scaling is done
    # here, which lets all maturities net, and ultibi is told that they are 360 days.
    days = (pl.col("EndDate").str.to_date("%Y-%m-%d") - as_of).dt.total_days()
    scaled = rows.with_columns(pl.col("Amount") * (days / 365).clip(0.25, 1).fill_null(1))
    if is_netted:
        netted = scaled.group_by([*KEYS, "Label1"]).agg(pl.sum("Amount"))
        wide = netted.pivot(values="Amount", index=KEYS, columns="Label1")
    else:
        labels = [*TENORS, "0", "none", "UP", "DOWN"]
        wide = scaled.with_columns(
            pl.when(pl.col("Label1") == label).then("Amount").alias(label) for label in labels
        )
    kind, name, label2 = pl.col("RiskType"), pl.col("Qualifier"), pl.col("Label2")
    risk_class = kind.str.replace("_(DELTA|VEGA|CURV)", "")
    is_rate, is_default = risk_class == "GIRR", kind == "DRC_NS"
    is_fx_rate = kind.is_in(["FX_DELTA", "FX_CURV"])
    category = pl.when(is_default).then(pl.lit("DRC"))
    category = category.when(kind.str.ends_with("VEGA")).then(pl.lit("Vega"))
    factor = pl.when(kind == "GIRR_DELTA").then(label2).when(is_fx_rate).then(name + "USD")
    factor_type = (
        pl.when(is_rate).then(pl.lit("Yield")).when(kind == "EQ_CURV").then(pl.lit("EqSpot"))
    )
    bucket = pl.when(is_rate).then(name).when(is_fx_rate).then(name + "USD")
    bucket = bucket.when(kind == "FX_VEGA").then(name).otherwise("Bucket")
    nothing = pl.lit(None, pl.String)
    return wide.select(
        *(pl.col(tenor).alias(f"Sensitivity_{tenor.replace('.', '')}Y") for tenor in TENORS),
        COB=pl.lit(str(as_of)),
        TradeId=pl.lit("all"),
        RiskCategory=category.otherwise(pl.lit("Delta")),
        RiskClass=risk_class.replace(CLASSES | {"DRC_NS": "DRC_nonSec"}),
        RiskFactor=factor.otherwise(name),
        RiskFactorType=factor_type.otherwise(label2.replace(FACTOR_TYPES)),
        BucketBCBS=bucket,
        BucketCRR2=bucket,
        CreditQuality="CreditQuality",
        MaturityDate=pl.when(is_default).then(pl.lit(str(as_of + datetime.timedelta(360)))),
        Tranche=nothing,
        CommodityLocation=pl.when(kind == "COMM_DELTA").then(label2),
        GirrVegaUnderlyingMaturity=pl.when(kind == "GIRR_VEGA").then(label2 + "Y"),
        GrossJTD=pl.when(is_default).then("none"),
        PnL_Up=-pl.col("UP"),
        PnL_Down=-pl.col("DOWN"),
        SensitivitySpot=pl.when(~is_default).then(pl.coalesce("none", "0")),
        CoveredBondReducedWeight=pl.lit(False),
        FxCurvDivEligibility=pl.lit(False),
        EXOTIC_RRAO=pl.lit(False),
        OTHER_RRAO=pl.lit(False),
        Notional=pl.lit(0.0),
    )


def charges(rows, as_of, is_netted, parameters):
    settings = {"fx_sqrt2_div": "true", "girr_sqrt2_div": "true", "DateFormat": "%Y-%m-%d"}
    wide = widened(rows, as_of, is_netted).rechunk()
    data = ultibi.FRTBDataSet.from_frame(wide, build_params=settings)
    data.prepare()
    # Its FX delta fails on more than one thread ("chunked array is not contiguous").
    wanted = {k: v for k, v in WANTED.items() if k != "FX_DELTA" or pl.thread_pool_size() == 1}
    measures = dict.fromkeys(measure for three in wanted.values() for measure in three)
    request = {
        "measures": [[measure, "scalar"] for measure in measures],
        "groupby": ["TradeId"],
        "calc_params": {"jurisdiction": "BCBS", "reporting_ccy": "USD", **parameters},
    }
    found = data.compute(request).row(0, named=True)
    return {risk_type: [found[measure] for measure in three] for risk_type, three in wanted.items()}


if __name__ == "__main__":
    table = pl.read_parquet(sys.argv[1]).with_columns(
        pl.col("Label1").replace("", "none"), pl.col("EndDate").replace("", None)
    )
    for line in sys.stdin:
        found = charges(table, datetime.date.fromisoformat(sys.argv[2]), **json.loads(line))
        print(json.dumps(found), flush=True)
