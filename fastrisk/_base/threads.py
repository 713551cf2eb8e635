"""Threads over fixed blocks of work.

Blocks are cut without regard to the thread count, so results do not depend on it. Threads last
for one call: there is no pool to go stale in a forked child.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from typing import TypeVar

from fastrisk._base import limits
from fastrisk._base.checks import whole
from fastrisk.errors import InputError

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")

LONGEST_WAIT = 0.2  # seconds; Ctrl-C on Windows, and an IDE's stop button, do not end a wait

# The stop signals of the calls to map_blocks that the running code is inside.
_enclosing: ContextVar[tuple[threading.Event, ...]] = ContextVar("enclosing", default=())


class _Abandoned(BaseException):
    """Unwinds a worker whose caller has been interrupted."""


def thread_count(threads: int | None = None) -> int:
    """`threads`, else FASTRISK_NUM_THREADS, else the CPUs that this process may use."""
    if threads is not None:
        return whole(threads, "threads", most=limits.THREADS)
    if setting := os.environ.get("FASTRISK_NUM_THREADS", "").strip():
        if not setting.isdecimal():
            raise InputError(f"FASTRISK_NUM_THREADS must be a whole number; got {setting!r}")
        return whole(int(setting), "FASTRISK_NUM_THREADS", most=limits.THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spans(total: int, size: int) -> list[slice]:
    """0 to `total` in consecutive slices of `size`, the last perhaps shorter."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def checkpoint() -> None:
    """Give up here if the call that this thread works for was interrupted."""
    for stop in _enclosing.get():
        if stop.is_set():
            raise _Abandoned


def map_blocks(
    work: Callable[[_Block], _Result], blocks: Sequence[_Block], threads: int
) -> list[_Result]:
    """`work` of each block, in order, on up to `threads` threads, the caller's among them.

    Ctrl-C is felt between blocks and at each `checkpoint`, so keep those under a second apart.
    If several blocks fail, the error of the first is raised, as it would be on one thread.
    """
    results: dict[int, _Result] = {}
    if threads == 1 or len(blocks) <= 1:
        for index, block in enumerate(blocks):
            checkpoint()
            results[index] = work(block)
        return list(results.values())

    failures: dict[int, BaseException] = {}
    queue, turn, stop = iter(range(len(blocks))), threading.Lock(), threading.Event()

    def drain(caught: type[BaseException]) -> None:
        _enclosing.set((*_enclosing.get(), stop))
        while not failures:
            with turn:
                index = next(queue, None)
            if index is None:
                return
            try:
                checkpoint()
                results[index] = work(blocks[index])
            except caught as error:
                failures[index] = error

    def assist() -> None:
        drain(BaseException)
        finished.release()

    workers, finished = [], threading.Semaphore(0)
    try:
        for _ in range(min(threads, len(blocks)) - 1):
            worker = threading.Thread(target=copy_context().run, args=(assist,))
            worker.start()
            workers.append(worker)
        copy_context().run(drain, Exception)
        for _ in workers:
            while not finished.acquire(timeout=LONGEST_WAIT):
                pass
    finally:
        stop.set()
        for worker in workers:
            worker.join()
    if failures:
        raise failures[min(failures)]
    return [results[index] for index in range(len(blocks))]
