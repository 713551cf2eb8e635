"""Tests of ES against the losses that exceeded VaR. All are one-sided: too much ES passes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_level, finite
from fastrisk.backtest.statistics import nulls
from fastrisk.backtest.statistics.events import Events
from fastrisk.backtest.statistics.inputs import Layout, forecasts, positive
from fastrisk.backtest.statistics.verdict import Options, Rule, Verdict, takes_options
from fastrisk.errors import InputError

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from fastrisk.distributions import LossDistribution

    Distributions = LossDistribution | Sequence[LossDistribution] | None

TAIL_POINTS = 64
_ASSUMED_SHAPE = 1 / 3  # the tail of a Student t with three degrees of freedom


def tail_levels(confidence: float) -> Floats:
    """The levels whose quantiles stand for a forecast's tail, falling, and densest at the far end.

    Point i stands for the part of the tail from (i / 64)^2 to ((i + 1) / 64)^2 of the way in.
    """
    return np.asarray(1 - (1 - confidence) * ((np.arange(TAIL_POINTS) + 0.5) / TAIL_POINTS) ** 2)


@dataclass(frozen=True, eq=False)
class Tails:
    """Daily forecasts beyond VaR. Arrays are (days, series); `quantiles` has one more axis."""

    var: Floats
    es: Floats
    scale: Floats
    quantiles: Floats | None
    confidence: float

    def z1(self, events: Events, loss: Floats, at: Any) -> Floats:
        count = events.count
        return 1 - events.total(loss / self.es[at]) / np.where(count, count, np.nan)

    def z2(self, events: Events, loss: Floats, at: Any) -> Floats:
        return 1 - events.total(loss / self.es[at]) / (len(self.es) * (1 - self.confidence))

    def residuals(self, events: Events, loss: Floats, at: Any) -> Floats:
        residual, count = (loss - self.es[at]) / self.scale[at], events.count
        mean = events.total(residual) / np.maximum(count, 1)
        squares = events.total((residual - mean[events.series]) ** 2)
        varied = squares > (1e-12 * mean) ** 2
        return mean * np.sqrt(count * (count - 1) / np.where(varied, squares, np.nan))

    def draw(
        self, statistic: Callable[..., Floats], series: int, generator: np.random.Generator, n: int
    ) -> Floats:
        events = Events.random(generator, len(self.var), n, self.confidence)
        share, var = generator.random(len(events.day)), self.var[events.day, series]
        if self.quantiles is None:
            excess = ((1 - share) ** -_ASSUMED_SHAPE - 1) * (1 / _ASSUMED_SHAPE - 1)
            loss = var + (self.es[events.day, series] - var) * excess
        else:
            point = np.minimum(np.sqrt(share) * TAIL_POINTS, TAIL_POINTS - 1).astype(np.intp)
            loss = self.quantiles[events.day, series, point]
        # A forecast made of scenarios puts part of its tail on VaR itself, which is no exception.
        exceeds = loss > var
        events = events.where(exceeds)
        return statistic(events, loss[exceeds], (events.day, series))

    def verdict(self, test: str, pnl: Floats, layout: Layout, rule: Rule) -> Verdict:
        statistic, needs = {
            "acerbi_szekely_z1": (self.z1, "an exception"),
            "acerbi_szekely_z2": (self.z2, ""),
            "mcneil_frey": (self.residuals, "two exceptions that differ"),
        }[test]
        events = Events.of(-pnl > self.var)
        at = (events.day, events.series)
        given = [x for x in (self.var, self.es, self.scale, self.quantiles) if x is not None]
        each = any((x != x[:, :1]).any() for x in given)
        student = test == "mcneil_frey"
        null = rule.simulate(
            partial(self.draw, statistic) if each else partial(self.draw, statistic, 0),
            layout.days * (1 - self.confidence),
            each=each,
            extreme=np.positive if student else np.negative,
        )
        limit = partial(nulls.student_upper_tail, events.count - 1) if student else None
        remark = "simulated from a Pareto tail of shape 1/3 with the given VaR and ES"
        remark *= self.quantiles is None
        seen = statistic(events, -pnl[at], at)
        return Verdict(test, seen, layout, rule, null, None, limit, needs, remark)


def _quantiles(distributions: Distributions, var: Floats, level: float) -> Floats | None:
    if distributions is None:
        return None
    daily: Any = [distributions] if hasattr(distributions, "quantile") else distributions
    if not isinstance(daily, Sequence) or not all(hasattr(day, "quantile") for day in daily):
        raise InputError("distributions must be a loss distribution, or a list with one a day")
    if daily is distributions and len(daily) != len(var):
        raise InputError(f"distributions has {len(daily)} forecasts but pnl has {len(var)} days")
    levels = np.append(tail_levels(level), level)
    table = finite([day.quantile(levels) for day in daily], "the quantiles of distributions")
    if not np.allclose(table[:, -1:], var, rtol=0, atol=0.1 * np.abs(var).max()):
        raise InputError(f"var is not the {level:g} quantile of distributions, which are of losses")
    return np.broadcast_to(table[:, None, :-1], (*var.shape, TAIL_POINTS))


def _test(
    test: str, confidence: float, distributions: Distributions, options: Options, **named: Any
) -> Verdict:
    (pnl, *given), layout = forecasts(**named)
    # P-values come later, so keep copies that the caller cannot change meanwhile.
    var, es, scale = (np.array(values) for values in (given[0], given[1], given[-1]))
    divisor = list(named)[-1]
    positive(scale, layout, divisor, named[divisor])
    level = confidence_level(confidence)
    tails = Tails(var, es, scale, _quantiles(distributions, var, level), level)
    return tails.verdict(test, pnl, layout, Rule.of(**options))


@takes_options
def acerbi_szekely_z2(
    pnl: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    confidence: float = 0.99,
    *,
    distributions: Distributions = None,
    **options: Unpack[Options],
) -> Verdict:
    """Acerbi and Szekely's (2014) test of the number and size of exceptions together.

    Z2 = 1 - sum(loss / ES over exceptions) / (n (1 - confidence)), which is 0 on average if the
    model is right and negative if it understates risk. The p-value is always simulated.

    Parameters
    ----------
    pnl, var, es : array_like, shape (days, ...)
        Profit, and the forecasts for it as positive losses. Days must not overlap.
    distributions : LossDistribution or a list of them, optional
        The forecast for every day, or for each, to simulate from; only `quantile` is called.
        Without them, losses beyond VaR are taken to be generalised Pareto with shape 1/3 and
        mean ES, and the verdict's note says so.
    **options
        As in `kupiec`.
    """
    return _test("acerbi_szekely_z2", confidence, distributions, options, pnl=pnl, var=var, es=es)


@takes_options
def acerbi_szekely_z1(
    pnl: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    confidence: float = 0.99,
    *,
    distributions: Distributions = None,
    **options: Unpack[Options],
) -> Verdict:
    """Acerbi and Szekely's (2014) test of the size of exceptions, whatever their number.

    Z1 = 1 - mean(loss / ES over exceptions), negative if ES is too low. It is undefined without
    an exception. Arguments as in `acerbi_szekely_z2`.
    """
    return _test("acerbi_szekely_z1", confidence, distributions, options, pnl=pnl, var=var, es=es)


@takes_options
def mcneil_frey(
    pnl: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    confidence: float = 0.99,
    *,
    vol: ArrayLike | None = None,
    distributions: Distributions = None,
    **options: Unpack[Options],
) -> Verdict:
    """McNeil and Frey's (2000) test that the residuals (loss - ES) / vol of exceptions average 0.

    The statistic is their t ratio, positive if ES is too low; `pvalue` is from Student's t. The
    deciding p-value is simulated from the forecasts, because a year has too few residuals to
    bootstrap. Without `vol`, ES is the scale. Other arguments as in `acerbi_szekely_z2`.
    """
    scale = {} if vol is None else {"vol": vol}
    return _test(
        "mcneil_frey", confidence, distributions, options, pnl=pnl, var=var, es=es, **scale
    )
