"""Measuring a book's risk on one day, and explaining it."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.risk.attribution import Contributions, contributions
    from fastrisk.risk.book_greeks import BookGreeks, greeks
    from fastrisk.risk.hierarchy.building import pnl_cube
    from fastrisk.risk.hierarchy.cube import PnlCube, read_cube
    from fastrisk.risk.hierarchy.tree import RiskTree
    from fastrisk.risk.live.book import LiveBook
    from fastrisk.risk.par import par_dv01
    from fastrisk.risk.pipeline import measure
    from fastrisk.risk.result import Risk
    from fastrisk.risk.stressing import Replay, Stress, StressGrid, replay, stress, stress_grid
    from fastrisk.risk.trades import Impact, WhatIf

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "attribution": "Contributions contributions",
            "hierarchy.building": "pnl_cube",
            "hierarchy.cube": "PnlCube read_cube",
            "hierarchy.tree": "RiskTree",
            "live.book": "LiveBook",
            "par": "par_dv01",
            "pipeline": "measure",
            "result": "Risk",
            "book_greeks": "BookGreeks greeks",
            "stressing": "Replay Stress StressGrid replay stress stress_grid",
            "trades": "Impact WhatIf",
        },
    )

__all__ = [
    "BookGreeks",
    "Contributions",
    "Impact",
    "LiveBook",
    "PnlCube",
    "Replay",
    "Risk",
    "RiskTree",
    "Stress",
    "StressGrid",
    "WhatIf",
    "contributions",
    "greeks",
    "measure",
    "par_dv01",
    "pnl_cube",
    "read_cube",
    "replay",
    "stress",
    "stress_grid",
]
