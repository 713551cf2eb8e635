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
    from fastrisk.products.bond import Bond
    from fastrisk.products.cash import Cash
    from fastrisk.products.forward import Forward
    from fastrisk.products.option import Option
    from fastrisk.products.stock import Stock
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
        pnl_cube,
        read_cube,
        replay,
        stress,
        stress_grid,
    )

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
            "contributions greeks measure replay stress stress_grid "
            "LiveBook PnlCube RiskTree pnl_cube read_cube",
            "io": "read_forecasts read_history read_market read_portfolio read_prices read_stress "
            "suggest_mapping",
            "market": "Market Snapshot",
            "measures": "TailRisk expected_shortfall rolling_expected_shortfall "
            "rolling_value_at_risk tail_risk value_at_risk",
            "portfolio.book": "Portfolio",
            "portfolio.returns": "from_returns",
            "products.bond": "Bond",
            "products.cash": "Cash",
            "products.forward": "Forward",
            "products.option": "Option",
            "products.stock": "Stock",
        },
    )

__all__ = [
    "Bond",
    "BookGreeks",
    "Cash",
    "Contributions",
    "FastriskError",
    "Forward",
    "Impact",
    "LiveBook",
    "Market",
    "Option",
    "PnlCube",
    "Portfolio",
    "Replay",
    "Risk",
    "RiskTree",
    "Snapshot",
    "Stock",
    "Stress",
    "StressGrid",
    "TailRisk",
    "WhatIf",
    "__version__",
    "backtest",
    "bonds",
    "capital",
    "contributions",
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
    "tail_risk",
    "value_at_risk",
    "volatility",
]
