"""Value-at-Risk, Expected Shortfall, backtests and Basel capital, with a compiled core."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy
from fastrisk._version import VERSION as __version__
from fastrisk.errors import FastriskError

if TYPE_CHECKING:
    from fastrisk import (
        backtest,
        bonds,
        capital,
        dates,
        distributions,
        errors,
        extremes,
        jumps,
        models,
        options,
        portfolio,
        report,
        sample,
        volatility,
    )
    from fastrisk._base.include import get_include
    from fastrisk.io import (
        read_forecasts,
        read_history,
        read_market,
        read_portfolio,
        read_prices,
        read_stress,
        suggest_mapping,
    )
    from fastrisk.market import Market, Snapshot
    from fastrisk.market.chains import surface_from_chain
    from fastrisk.market.custom import add_factor_kind
    from fastrisk.market.rolls import curve_from_futures
    from fastrisk.measures import (
        TailRisk,
        expected_shortfall,
        rolling_expected_shortfall,
        rolling_value_at_risk,
        tail_risk,
        value_at_risk,
    )
    from fastrisk.portfolio.book import Portfolio
    from fastrisk.portfolio.returns import from_returns
    from fastrisk.products.asian import Asian
    from fastrisk.products.basis_swap import BasisSwap
    from fastrisk.products.bond import Bond
    from fastrisk.products.bond_future import BondFuture
    from fastrisk.products.cap import Cap
    from fastrisk.products.cash import Cash
    from fastrisk.products.cds import Cds
    from fastrisk.products.commodity import CommodityForward, CommoditySwap
    from fastrisk.products.deposit import Deposit
    from fastrisk.products.digital import Digital, Touch
    from fastrisk.products.forward import Forward
    from fastrisk.products.fra import Fra
    from fastrisk.products.future import Future
    from fastrisk.products.fx_swap import FxSwap
    from fastrisk.products.ndf import Ndf
    from fastrisk.products.option import Option
    from fastrisk.products.rate_future import RateFuture
    from fastrisk.products.stock import Stock
    from fastrisk.products.swap import Swap
    from fastrisk.products.swaption import Swaption
    from fastrisk.risk import (
        BookGreeks,
        Contributions,
        Impact,
        LiveBook,
        PnlCube,
        Replay,
        Risk,
        RiskTree,
        Stress,
        StressGrid,
        WhatIf,
        contributions,
        greeks,
        measure,
        par_dv01,
        pnl_cube,
        read_cube,
        replay,
        stress,
        stress_grid,
    )
    from fastrisk.risk.values import Values, value

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "_base.include": "get_include",
            "backtest": "",
            "bonds": "",
            "capital": "",
            "dates": "",
            "distributions": "",
            "errors": "",
            "extremes": "",
            "jumps": "",
            "models": "",
            "options": "",
            "portfolio": "",
            "report": "",
            "sample": "",
            "volatility": "",
            "risk": "BookGreeks Contributions Impact Replay Risk Stress StressGrid WhatIf "
            "contributions greeks measure par_dv01 replay stress stress_grid "
            "LiveBook PnlCube RiskTree pnl_cube read_cube",
            "risk.values": "Values value",
            "io": "read_forecasts read_history read_market read_portfolio read_prices read_stress "
            "suggest_mapping",
            "market": "Market Snapshot",
            "market.chains": "surface_from_chain",
            "market.rolls": "curve_from_futures",
            "market.custom": "add_factor_kind",
            "measures": "TailRisk expected_shortfall rolling_expected_shortfall "
            "rolling_value_at_risk tail_risk value_at_risk",
            "portfolio.book": "Portfolio",
            "portfolio.returns": "from_returns",
            "products.asian": "Asian",
            "products.bond": "Bond",
            "products.bond_future": "BondFuture",
            "products.rate_future": "RateFuture",
            "products.cds": "Cds",
            "products.cash": "Cash",
            "products.commodity": "CommodityForward CommoditySwap",
            "products.digital": "Digital Touch",
            "products.forward": "Forward",
            "products.future": "Future",
            "products.option": "Option",
            "products.stock": "Stock",
            "products.basis_swap": "BasisSwap",
            "products.cap": "Cap",
            "products.deposit": "Deposit",
            "products.fra": "Fra",
            "products.fx_swap": "FxSwap",
            "products.ndf": "Ndf",
            "products.swap": "Swap",
            "products.swaption": "Swaption",
        },
    )

__all__ = [
    "Asian",
    "BasisSwap",
    "Bond",
    "BondFuture",
    "BookGreeks",
    "Cap",
    "Cash",
    "Cds",
    "CommodityForward",
    "CommoditySwap",
    "Contributions",
    "Deposit",
    "Digital",
    "FastriskError",
    "Forward",
    "Fra",
    "Future",
    "FxSwap",
    "Impact",
    "LiveBook",
    "Market",
    "Ndf",
    "Option",
    "PnlCube",
    "Portfolio",
    "RateFuture",
    "Replay",
    "Risk",
    "RiskTree",
    "Snapshot",
    "Stock",
    "Stress",
    "StressGrid",
    "Swap",
    "Swaption",
    "TailRisk",
    "Touch",
    "Values",
    "WhatIf",
    "__version__",
    "add_factor_kind",
    "backtest",
    "bonds",
    "capital",
    "contributions",
    "curve_from_futures",
    "dates",
    "distributions",
    "errors",
    "expected_shortfall",
    "extremes",
    "from_returns",
    "get_include",
    "greeks",
    "jumps",
    "measure",
    "models",
    "options",
    "par_dv01",
    "pnl_cube",
    "portfolio",
    "read_cube",
    "read_forecasts",
    "read_history",
    "read_market",
    "read_portfolio",
    "read_prices",
    "read_stress",
    "replay",
    "report",
    "rolling_expected_shortfall",
    "rolling_value_at_risk",
    "sample",
    "stress",
    "stress_grid",
    "suggest_mapping",
    "surface_from_chain",
    "tail_risk",
    "value",
    "value_at_risk",
    "volatility",
]
