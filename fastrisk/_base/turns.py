"""Threads that take turns at work that is mostly Python.

Side by side they would trade the GIL at every small kernel, which takes longer than the kernel.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import TypeVar

from fastrisk._base.threads import LONGEST_WAIT

_Step = TypeVar("_Step")
_Result = TypeVar("_Result")

_QUICK_DAY = 0.002  # seconds; a slower day spends enough of them in kernels for threads to pay
_PATIENCE = 0.05  # seconds of overrun that a pause of the garbage collector could explain


class Turns:
    """Lets one thread at a time work on steps of `days` days, until they have proved slow.

    The clock decides only who waits, never a result. A pickled copy starts afresh.
    """

    def __init__(self, days: int = 1) -> None:
        self._days, self._lock = days, threading.Lock()
        self._overrun, self._done = 0.0, 0

    def __reduce__(self) -> tuple[type[Turns], tuple[int]]:
        return Turns, (self._days,)

    def take(self, work: Callable[[_Step], _Result], steps: Sequence[_Step]) -> list[_Result]:
        """`work` of each step, in one turn. The steps left once work has proved slow need none."""
        results: list[_Result] = []
        if self._wait():
            try:
                while len(results) < len(steps) and self._overrun < _PATIENCE:
                    began = perf_counter()
                    results.append(work(steps[len(results)]))
                    if self._done:  # the first step pays for imports
                        self._overrun += perf_counter() - began - self._days * _QUICK_DAY
                    self._done += 1
            finally:
                self._lock.release()
        return results + [work(step) for step in steps[len(results) :]]

    def _wait(self) -> bool:
        """Take the turn, unless its holder is stuck in one long step."""
        seen = None
        while seen != self._done:
            seen = self._done
            if self._lock.acquire(timeout=LONGEST_WAIT):
                return True
        return False
