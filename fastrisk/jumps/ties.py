"""Unchanged closes, read as moves too small for the price's tick to show.

A likelihood takes a return for exact, so it gains without limit by shrinking the diffusion onto a
value that many days share. But a close is rounded: such a day moved by less than half a tick, by
an unknown amount. Spreading those days evenly over that interval maximises a lower bound (Jensen's)
on the likelihood of the interval, and that cannot grow without limit.

The tick is read from the returns. Where the density is level, the days within half a tick of no
change are as many as those from a half to a whole tick away. So if n days are tied, the tick is
the n-th smallest of the other moves.

A stale quote, or a holiday that a vendor filled in, hides more than rounding does. Wider intervals
are therefore offered too, as long as they add little to the variance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fastrisk._base.checks import Floats

# Fewer ties than the first share do no harm. More than the second are not rounding: the price
# seldom trades, and the days that do move say too little of the tick.
LEAST_SHARE, MOST_SHARE = 0.02, 0.4
_WIDTHS = (0.5, 1, 2, 4, 8)  # in ticks, to each side
_MOST_ADDED = 0.05  # the share by which spreading may raise the variance
_TOLERANCE = 1e-5  # of the range; adjusted closes and principal components tie only to rounding


def spreads(ascending: Floats) -> Iterator[tuple[Floats, int]]:
    """Sorted returns with the commonest value spread ever more widely, each with its count.

    The first has half a tick to each side. There are none unless the limits above are met.
    """
    reach = _TOLERANCE * (ascending[-1] - ascending[0])
    runs = ascending.searchsorted(ascending + reach, "right") - np.arange(len(ascending))
    first, count = int(runs.argmax()), int(runs.max())
    if not max(LEAST_SHARE * len(ascending), 2) < count <= MOST_SHARE * len(ascending):
        return
    centre = ascending[first + count // 2]
    others = np.delete(ascending, slice(first, first + count))
    tick = np.sort(np.abs(others - centre))[count]
    even = (2 * np.arange(count) + 1) / count - 1
    for ticks in _WIDTHS:
        offsets = ticks * tick * even
        if np.sum((offsets / reach) ** 2) > _MOST_ADDED * len(ascending) * np.var(
            ascending / reach
        ):
            return
        yield np.sort(np.concatenate([others, centre + offsets])), count
