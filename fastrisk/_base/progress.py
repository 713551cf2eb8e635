"""Progress bars for long runs."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from typing import Any


@contextmanager
def counting(total: int, unit: str, wanted: bool) -> Iterator[Callable[[Sized], Any]]:
    """A function that counts a finished batch and hands it back. Only a terminal shows the bar."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda batch: batch
        return
    from tqdm import tqdm

    turn = threading.Lock()
    with tqdm(total=total, unit=unit, leave=False, delay=0.3) as bar:

        def advance(batch: Sized) -> Sized:
            with turn:
                bar.update(len(batch))
            return batch

        yield advance
