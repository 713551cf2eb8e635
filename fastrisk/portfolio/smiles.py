"""The smile under a line of options: checking its quotes, and tying vols to strikes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import MarketDataError
from fastrisk.market.routes import Route
from fastrisk.options.smile import no_smile, raw_smile

Level: TypeAlias = Callable[[int], float]  # of a market's column

# Beyond three times a quoted strike's distance from the middle one, vols move as they do there.
_REACH = 3.0


class Smile(NamedTuple):
    """The smile quoted for `subject`, which is the inverse of the options' pair if `mirrored`."""

    subject: str
    mirrored: bool
    convention: str
    dividend_yield: float
    routes: tuple[Route, ...]  # the line's

    def read(self, level: Level, years: Floats, strikes: Floats, when: str) -> Floats:
        """Rows of vols, the three quoted strikes, and those three's vols, each as quoted.

        `years` must be positive. `when` says in an error whose levels these are.
        """
        spot = np.prod([level(column) ** power for column, power in self.routes[1]])
        domestic, foreign, atm, reversal, butterfly = (
            np.interp(years, [at for _, at in term] or [0], [level(c) for c, _ in term] or [0])
            for term in self.routes[2:]
        )
        foreign += self.dividend_yield
        if self.mirrored:
            spot, strikes, domestic, foreign = 1 / spot, 1 / strikes, foreign, domestic
        terms = [np.full(len(years), spot), strikes, years, domestic, foreign]
        found = raw_smile(np.array([*terms, atm, reversal, butterfly]), self.convention)
        for i in np.flatnonzero(np.isnan(found[0]))[:1]:
            name = self.subject
            raise MarketDataError(
                f"vol:{name} {atm[i]:.4g}, rr25:{name} {reversal[i]:.4g} and bf25:{name} "
                f"{butterfly[i]:.4g} admit no smile at {years[i]:.4g} years {when}: "
                + no_smile(atm[i], reversal[i], butterfly[i], found[1:, i])
            )
        wings = atm + butterfly
        return np.vstack([found, wings - reversal / 2, atm, wings + reversal / 2])

    def check(self, level: Level, years: Floats, when: str) -> None:
        """Raise unless there is a smile at each of `years` that lies ahead."""
        if len(ahead := np.unique(years[years > 0])):
            self.read(level, ahead, np.ones(len(ahead)), when)

    def anchors(self, level: Level, years: Floats, strikes: Floats, when: str) -> Floats:
        """Rows (c, p, q) for which an option's vol is atm exp(c) (put / atm)^p (call / atm)^q.

        That is its vol on today's smile, times the quoted vols' relative changes interpolated by
        a parabola in the log of the strike.
        """
        anchors, ahead = np.zeros((len(years), 3)), (years > 0) & (strikes > 0)
        if ahead.any():
            found = np.log(self.read(level, years[ahead], strikes[ahead], when))
            vol, low, middle, high, put, atm, call = found
            low, high = low - middle, high - middle
            at = np.log(strikes[ahead]) * (-1 if self.mirrored else 1) - middle
            at = np.clip(at, _REACH * low, _REACH * high)
            p, q = at * (at - high) / (low * (low - high)), at * (at - low) / (high * (high - low))
            anchors[ahead] = np.transpose([vol - atm - p * (put - atm) - q * (call - atm), p, q])
        return anchors
