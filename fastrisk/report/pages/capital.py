"""The pages of Basel capital."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fastrisk.backtest.judging.wording import counted
from fastrisk.report.layout import (
    Callout,
    Cell,
    Page,
    Picture,
    Section,
    Table,
    figures,
    frame_table,
    heading,
    money,
    numbers,
    picture,
)
from fastrisk.report.plots import history, risk, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.capital import Comparison, InternalModelCharge, StandardisedCharge

_TITLE = "Market risk capital"
_APPROACHES = {"standardised": "Standardised", "internal": "Internal model"}
_ROWS = {
    "interest_specific": "Specific interest-rate risk",
    "interest_general": "General interest-rate risk",
    "equity_specific": "Specific equity risk",
    "equity_general": "General equity risk",
    "currency": "Currency risk",
    "commodity": "Commodity risk",
    "gamma": "Option gamma",
    "vega": "Option vega",
    "risk_weighted_assets": "Risk-weighted assets",
}
_KEYS = {*_ROWS, "var", "stressed_var", "total"}


def _row(key: Any) -> str:
    return _ROWS.get(key, heading(key))


def _workings(result: StandardisedCharge | InternalModelCharge) -> list[Table]:
    tables = []
    for title, frame in result.workings().items():
        # Amounts that cancel leave rounding error, which would be shown to four digits.
        frame = frame.round(8)
        if frame.index.dtype.kind != "i":  # renaming would turn mere row numbers into labels
            frame = frame.rename(index=lambda key: _row(key) if key in _KEYS else key)
        if "step" in frame:
            frame["step"] = [step.replace("_", " ", 1).replace("_", "-") for step in frame["step"]]
        tables.append(frame_table(frame, title, ("weight", "coupon", "rate", "yield_change")))
    return tables


def _largest(result: StandardisedCharge) -> list[str]:
    if not result.total:
        return []
    key = max(result.charges, key=result.charges.__getitem__)
    share = result.charges[key] / result.total
    return [f"The largest part of the standardised charge is {_row(key).lower()} ({share:.0%})."]


def standardised_page(result: StandardisedCharge) -> Page:
    headline = f"The standardised charge is {money(result.total, result.base)}."
    callout = Callout("plain", headline, _largest(result))
    settings = {
        "Interest rates": f"{result.method} method",
        "Domestic government debt": "exempt" if result.exempt_domestic else "not exempt",
    }
    sections = [Section("Standardised approach", _workings(result))]
    subtitle = f"On {result.as_of}, in {result.base}"
    return Page(_TITLE, subtitle, [callout], sections, (), settings)


def internal_page(result: InternalModelCharge) -> Page:
    line = (
        f"The model, {result.model}, had {counted(result.exceptions, 'exception')} in 250 days: "
        f"the {result.zone} zone, for a multiplier of {result.total_multiplier:g}."
    )
    tone = {"green": "plain", "yellow": "mixed", "red": "bad"}[result.zone]
    headline = f"The internal-model charge is {money(result.total, result.base)}."
    blocks: list[Table | Picture] = [*_workings(result)]
    if (daily := result.daily) is not None:

        def draw(ax: Axes) -> None:
            series = daily.index.to_numpy(), daily["pnl"].to_numpy(), daily["var"].to_numpy()
            history.against_var(ax, *series, 0.99)
            style.label(ax, "The backtest that sets the multiplier", y=f"P&L, {result.base}")

        blocks.insert(0, picture(draw, "Daily P&L against one-day VaR", 3.1))
    return Page(
        _TITLE,
        f"On {result.as_of}, in {result.base}",
        [Callout(tone, headline, [line])],
        [Section("Internal-model approach", blocks)],
        [f"The status of the model is: {result.status}."] * (result.status != "ok"),
        models={result.model: {"kind": result.model, **result.parameters}},
    )


def _side_by_side(result: Comparison) -> Section:
    frame = result.to_frame().rename(columns=_APPROACHES)
    rows = []
    for key, values in frame.iterrows():
        cells = figures(numbers(values) if key != "capital_ratio" else (f"{x:.2%}" for x in values))
        cells = [Cell(_row(key)), *cells]
        rows.append([c._replace(style=c.style + " strong" * (key == "total")) for c in cells])
    caption = "A dash marks a charge that the approach does not have." * (frame.shape[1] > 1)
    table = Table([Cell(result.base), *figures(frame.columns)], rows, caption=caption)
    parts = frame.loc[:"total"].iloc[:-1].loc[lambda charges: (charges > 0).any(axis=1)]

    def draw(ax: Axes) -> None:
        risk.bars(ax, [_row(key) for key in parts.index], {str(k): v for k, v in parts.items()})
        style.label(ax, "What makes up each charge", result.base)

    chart = [picture(draw, "Charges by kind", 1.2 + 0.38 * len(parts))] if len(parts) else []
    return Section("The charges", [table, *chart])


def page(result: Comparison) -> Page:
    first = standardised_page(result.standardised)
    (tone, headline, lines), sections = first.callouts[0], [_side_by_side(result), *first.sections]
    if result.internal is not None:
        second, base = internal_page(result.internal), result.base
        headline = (
            f"The charge is {money(result.standardised.total, base)} by the standardised approach "
            f"and {money(result.internal.total, base)} by the internal model."
        )
        tone, lines = second.callouts[0].tone, [*lines, *second.callouts[0].lines]
        sections += second.sections
        first = replace(first, notes=second.notes, models=second.models)
    settings = dict(first.settings)
    if result.capital is not None:
        ratios = (
            f"{x:.2%} ({_APPROACHES[key].lower()})" for key, x in result.capital_ratio.items()
        )
        lines = [*lines, f"The capital ratio is {' or '.join(ratios)}; Basel's minimum is 8%."]
        tone = "bad" if min(result.capital_ratio.values()) < 0.08 else tone
        settings["Eligible capital"] = money(result.capital, result.base)
    settings["Other risk-weighted assets"] = money(result.other_assets, result.base)
    return replace(
        first, callouts=[Callout(tone, headline, lines)], sections=sections, settings=settings
    )
