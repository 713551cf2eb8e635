"""The pages of FRTB capital."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from fastrisk.backtest.judging.wording import counted
from fastrisk.report.layout import (
    Callout,
    Page,
    Picture,
    Section,
    Table,
    frame_table,
    money,
    picture,
)
from fastrisk.report.pages import capital
from fastrisk.report.plots import history, risk, style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from fastrisk.capital.frtb import Charge, ModelCharge, SimplifiedCharge

_TITLE = "FRTB capital"
_NAMES = {
    "GIRR": "Interest rates",
    "CSR_NS": "Credit spreads",
    "CSR_SC": "Correlation trading spreads",
    "CSR_SNC": "Securitisation spreads",
    "EQ": "Equities",
    "COMM": "Commodities",
    "FX": "Currencies",
    "DRC_NS": "Default",
    "DRC_SC": "Correlation trading default",
    "DRC_SNC": "Securitisation default",
    "RRAO": "Residual risk",
    "sbm": "Sensitivities",
    "drc": "Default risk",
    "rrao": "Residual risk",
    "interest_rate": "Interest rates",
    "equity": "Equities",
    "commodity": "Commodities",
    "fx": "Currencies",
    "all": "All",
    "interest rate": "Interest rates",
    "credit spread": "Credit spreads",
    "imcc": "Modellable factors today (IMCC)",
    "ses": "Other factors today (SES)",
    "non_default": "Both, with the multiplier on 60 days",
    "default": "Default model",
    "surcharge": "Surcharge for amber desks",
    "other_desks": "Standardised charge of the other desks",
    "modelled_desks": "Standardised charge of the modelled desks",
    "standardised": "Standardised charge of all desks",
    "total": "Total",
}
_COLUMNS = {
    **{name: _NAMES[name] for name in ("sbm", "drc", "rrao")},
    "exceptions_99": "Exceptions at 99%",
    "exceptions_97_5": "At 97.5%",
    "ks": "KS",
}


def _table(frame: pd.DataFrame, title: str = "") -> Table:
    if frame.index.name in ("class", "part"):
        frame = frame.rename(index=_NAMES)
    return frame_table(frame.round(8).rename(columns=_COLUMNS), title, literal=_COLUMNS.values())


def _bars(charges: pd.Series[float], base: str) -> list[Picture]:
    def draw(ax: Axes) -> None:
        risk.bars(ax, [_NAMES[name] for name in charges.index], {"Charge": charges})
        style.label(ax, "What makes up the charge", base)

    return (
        [picture(draw, "The charge by class", 1.2 + 0.38 * len(charges))] if charges.any() else []
    )


def standardised_page(result: Charge) -> Page:
    classes, workings = result.contributions("class"), result.workings()
    headline = f"The standardised charge is {money(result.total, result.base)}."
    lines = [
        f"Sensitivities give {money(result.sbm, result.base)} with {result.scenario} correlations, "
        f"default risk {money(result.drc, result.base)} and residual risk "
        f"{money(result.rrao, result.base)}."
    ]
    by_class: list[Table | Picture] = [
        _table(classes[["contribution", "standalone", "scenario"]]),
        *_bars(classes["contribution"], result.base),
    ]
    sections = [Section("By class", by_class)]
    if (by := getattr(result, "by", ())) and len(classes):
        sections.append(Section(f"By {' and '.join(by)}", [_table(result.contributions(by))]))
    tables = [_table(frame, title) for title, frame in workings.items() if title[:3] != "By "]
    day = f"On {result.as_of}, in" if result.as_of else "In"
    choices = {key.replace("_", " "): value for key, value in asdict(result.choices).items()}
    return Page(
        _TITLE,
        f"{day} {result.base}",
        [Callout("plain", headline, lines)],
        [*sections, Section("Working", tables[::-1])],
        result.notes,
        {"Rules": result.rules, **choices},
    )


def simplified_page(result: SimplifiedCharge) -> Page:
    unscaled, frame = capital.standardised_page(result.unscaled), result.to_frame()
    headline = f"The simplified standardised charge is {money(result.total, result.base)}."
    line = f"Before scaling it is {money(result.unscaled.total, result.base)}."
    blocks: list[Table | Picture] = [
        _table(frame),
        *_bars(frame["charge"].drop("total"), result.base),
    ]
    sections = [Section("By class", blocks), Section("Before scaling", unscaled.sections[0].blocks)]
    settings = {"Rules": result.rules, **unscaled.settings}
    return Page(
        _TITLE, unscaled.subtitle, [Callout("plain", headline, [line])], sections, (), settings
    )


def model_page(result: ModelCharge) -> Page:
    base, zones, daily = result.base, set(result.desks["zone"]), result.backtest
    headline = f"The charge with internal models is {money(result.total, base)}."
    lines = [f"By the standardised approach alone it is {money(result.standardised, base)}."]
    *steps, (_, charge) = result.workings().items()
    sections = [Section("The charge", [_table(charge)])]
    if result.stress_end:
        lines.append(
            f"The stressed period is {result.stress_start} to {result.stress_end}. The modelled "
            f"desks had {counted(result.exceptions, 'exception')} in 250 days, for a multiplier of "
            f"{result.multiplier:g}."
        )

        def draw(ax: Axes) -> None:
            pnl, var = daily["hypothetical"].to_numpy(), daily["var"].to_numpy()
            history.against_var(ax, daily.index.to_numpy(), pnl, var, 0.99)
            style.label(ax, "The modelled desks' hypothetical P&L", y=f"P&L, {base}")

        sections.append(Section("Backtest", [picture(draw, "Daily P&L against one-day VaR", 3.1)]))
    else:
        lines.append("No desk may use its model.")
    for zone, effect in ("red", "Charged by the standardised approach"), ("amber", "Surcharged"):
        if names := ", ".join(result.desks.index[result.desks["zone"] == zone]):
            lines.append(f"{effect}, for being in the {zone} zone: {names}.")
    sections += [Section(title, [_table(frame)]) for title, frame in steps]
    is_bad = "red" in zones or result.reduced_share < 0.75
    callout = Callout(
        "bad" if is_bad else "mixed" if "amber" in zones else "plain", headline, lines
    )
    return Page(_TITLE, f"On {result.as_of}, in {base}", [callout], sections, result.notes)
