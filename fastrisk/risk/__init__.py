"""Measuring a book's risk on one day, and explaining it."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.risk.attribution import Contributions, contributions
    from fastrisk.risk.book_greeks import BookGreeks, greeks
    from fastrisk.risk.pipeline import measure
    from fastrisk.risk.result import Risk
    from fastrisk.risk.stressing import Replay, Stress, StressGrid, replay, stress, stress_grid
    from fastrisk.risk.trades import Impact, WhatIf

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "attribution": "Contributions contributions",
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
    "Replay",
    "Risk",
    "Stress",
    "StressGrid",
    "WhatIf",
    "contributions",
    "greeks",
    "measure",
    "replay",
    "stress",
    "stress_grid",
]
