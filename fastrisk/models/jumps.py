"""Scenarios from Brownian motion, with and without jumps."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

from fastrisk._base import limits
from fastrisk._base.checks import Floats, choice, settle_seed, whole
from fastrisk.errors import MarketDataError
from fastrisk.jumps.detect import LEAST_RETURNS
from fastrisk.jumps.fit import ABSENT, STATUSES
from fastrisk.jumps.joint import Joint
from fastrisk.jumps.process import PARAMETERS
from fastrisk.models.base import ScenarioModel, Scenarios
from fastrisk.models.history import History, loadings_for
from fastrisk.volatility.covariance import Covariance


@dataclass(frozen=True, kw_only=True)
class _Diffusion(ScenarioModel):
    window: int = 500
    scenarios: int = 10_000
    drift: bool = False
    seed: int | None = None

    def __post_init__(self) -> None:
        whole(self.window, "window", least=2)
        whole(self.scenarios, "scenarios", most=limits.SCENARIOS)
        choice(self.drift, "drift", (True, False))
        object.__setattr__(self, "seed", settle_seed(self.seed))


@dataclass(frozen=True, kw_only=True)
class BrownianMotion(_Diffusion):
    """Correlated Brownian motion, by maximum likelihood; geometric for factors that move by logs.

    Moves over any horizon are drawn from their exact distribution.

    Parameters
    ----------
    window, scenarios, seed : int
    drift : bool
        Whether moves have the window's mean, as in `fastrisk.jumps.fit_gbm`, or a mean of zero.
    """

    def generate(self, history: History) -> Scenarios:
        changes, days = history.changes(self.window), history.horizon
        covariance = Covariance(changes, "sample", 0)
        share = 1 - 1 / self.window  # the likelihood divides by the days, not by one fewer
        loadings = loadings_for(history, changes, _sample_loadings) * math.sqrt(days * share)
        moves = history.stream(self.seed).correlated(self.scenarios, loadings, history.threads)
        if self.drift:
            moves += changes.mean(axis=0) * days
        vols = dict(
            zip(history.factors, ((covariance.variances * share) ** 0.5).tolist(), strict=True)
        )
        return Scenarios(moves, draws=self.scenarios, scaling="exact", details={"vols": vols})


@dataclass(frozen=True, kw_only=True)
class JumpDiffusion(_Diffusion):
    """Merton's jump diffusion for any number of factors, with the book fully revalued.

    Each principal component of the factors' correlation matrix is fitted by
    `fastrisk.jumps.fit_merton`; one that shows no evidence of jumps is Brownian. The components
    are uncorrelated but jump together: their numbers of jumps are comonotonic. A lone factor is
    its own component. Moves over any horizon are drawn from each component's exact mixture.

    Parameters
    ----------
    window, scenarios, seed, drift
        As in `BrownianMotion`.
    refit : int
        In a backtest, the days between fits.
    """

    refit: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole(self.window, "window", LEAST_RETURNS)
        whole(self.refit, "refit")

    def generate(self, history: History) -> Scenarios:
        joint, days = self._fitted(history), history.horizon
        moves = joint.draw(days, history.stream(self.seed), self.scenarios, history.threads)
        if self.drift:
            moves += joint.mean * days
        components = [
            {
                "loadings": dict(zip(history.factors, loadings.tolist(), strict=True)),
                **dict(zip(PARAMETERS, parameters.tolist(), strict=True)),
                "status": status,
            }
            for loadings, parameters, status in zip(
                joint.loadings.T, joint.parameters, joint.statuses, strict=True
            )
        ]
        return Scenarios(
            moves,
            draws=self.scenarios,
            scaling="exact",
            status=_status(joint.statuses),
            details={"components": components},
        )

    def _fitted(self, history: History) -> Joint:
        changes, age = history.changes(self.window), history.step % self.refit
        key = history._row - age, history.factors
        if history.memory.get(self, (None,))[0] != key:
            with suppress(MarketDataError):  # a factor that has only just had a full window
                changes = history.earlier(age).changes(self.window)
            history.memory[self] = key, Joint.fit(changes, history.threads)
        joint: Joint = history.memory[self][1]
        return joint


def _sample_loadings(changes: Floats) -> Floats:
    return Covariance(changes, "sample", 0).loadings()


def _status(statuses: list[str]) -> str:
    if set(statuses) == {STATUSES[ABSENT]}:
        return f"{STATUSES[ABSENT]}; Brownian motion used"
    faults = sorted(set(statuses) - {"ok", STATUSES[ABSENT]})
    return " | ".join(f"{fault}; fit kept" for fault in faults) or "ok"
