"""Vol filters inside a backtest: estimated on an interval, each time from the last estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace

from fastrisk._base.checks import Floats, choice, whole
from fastrisk.errors import MarketDataError
from fastrisk.models.history import History
from fastrisk.volatility.estimators import PLAIN, Estimate, check_estimator
from fastrisk.volatility.forecasts import Filters, estimate_factors
from fastrisk.volatility.garch.model import Garch


@dataclass(frozen=True, kw_only=True)
class VolSettings:
    """The fields of every model that stands on a vol estimator."""

    window: int = 250
    vol_model: Garch | str = "ewma"
    decay: float = 0.94
    refit: int = 1
    drift: bool = False

    def __post_init__(self) -> None:
        name = check_estimator(self.vol_model, self.decay, whole(self.window, "window", least=2))
        object.__setattr__(self, "vol_model", name)
        whole(self.refit, "refit")
        choice(self.drift, "drift", (True, False))

    def _filters(self, history: History, changes: Floats) -> Filters:
        """Today's window, `changes`, run through the estimates of the latest refit day."""
        vol_model = str(self.vol_model)
        age = 0 if self.vol_model in PLAIN else history.step % self.refit
        # Kept by factor, since a book's factors change as its positions do.
        held: dict[str, tuple[int, Estimate]] = history.memory.setdefault(self, {})
        due = history._row - age
        stale = tuple(f for f in history.factors if f not in held or held[f][0] != due)
        if stale:
            try:
                known = replace(history.earlier(age), factors=stale).changes(self.window)
            except MarketDataError:  # a factor that has only just had a full window
                known = changes[:, [history.factors.index(f) for f in stale]]
            last = [held[f][1] if f in held else None for f in stale]
            fresh = estimate_factors(known, vol_model, self.decay, last, history.threads)
            held.update({f: (due, estimate) for f, estimate in zip(stale, fresh, strict=True)})
        return Filters.of(history.factors, changes, [held[f][1] for f in history.factors])
