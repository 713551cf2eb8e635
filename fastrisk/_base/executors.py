"""Blocks of work on threads, on a ``concurrent.futures`` executor, or on a Dask cluster.

The blocks are the same wherever they run, and so are the results.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor, as_completed
from typing import Any, Protocol, TypeAlias, TypeVar

from fastrisk._base.checks import optional
from fastrisk._base.threads import map_blocks, thread_count
from fastrisk.errors import FastriskError, InputError

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")


class _Client(Protocol):
    """The part of ``dask.distributed.Client`` that tells it from an executor."""

    def scatter(self, *args: Any, **kwargs: Any) -> Any: ...


Workers: TypeAlias = Executor | _Client


def check_executor(executor: object) -> None:
    if not (executor is None or isinstance(executor, Executor) or hasattr(executor, "scatter")):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client; got {executor!r}"
        )


def distribute(
    work: Callable[[_Block], _Result],
    blocks: Sequence[_Block],
    threads: int,
    executor: Workers | None,
    finished: Callable[[_Result], object] = lambda _: None,
) -> list[_Result]:
    """`work` of each block, in order; `finished` sees each result as it arrives.

    `work` carries the data that the blocks share, and goes to each worker once.
    """
    check_executor(executor)
    if executor is None:

        def noted(block: _Block) -> _Result:
            finished(result := work(block))
            return result

        return map_blocks(noted, blocks, threads)

    futures: dict[Any, range] = {}
    outcomes: dict[int, _Result | FastriskError] = {}
    try:
        send = _to_executor if isinstance(executor, Executor) else _to_cluster
        for future in send(executor, work, blocks, futures):
            for index, outcome in zip(futures[future], future.result(), strict=False):
                outcomes[index] = outcome
                if not isinstance(outcome, FastriskError):
                    finished(outcome)
    except BrokenExecutor as error:
        raise FastriskError(f"the executor lost a worker and cannot go on: {error}") from error
    finally:
        for future in futures:
            future.cancel()
    results = []
    for index in range(len(blocks)):  # the earliest block's error, as on one thread
        if isinstance(outcome := outcomes[index], FastriskError):
            raise outcome
        results.append(outcome)
    return results


def _batch(work: Callable[[Any], Any] | bytes, blocks: Iterable[Any]) -> list[Any]:
    """The blocks' results, up to and including the first of our errors."""
    run = pickle.loads(work) if isinstance(work, bytes) else work
    outcomes = []
    try:
        for block in blocks:
            outcomes.append(run(block))
    except FastriskError as error:
        outcomes.append(error)
    return outcomes


def _to_executor(
    executor: Any, work: Any, blocks: Sequence[Any], futures: dict[Any, range]
) -> Iterable[Any]:
    """An executor has no way to share data between tasks, so each worker gets one task."""
    if isinstance(executor, ThreadPoolExecutor):
        tasks = len(blocks)
    else:
        tasks = min(len(blocks), getattr(executor, "_max_workers", None) or thread_count())
        try:
            work = pickle.dumps(work, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"models and instruments must pickle to reach an executor: {error}"
            ) from error
    for first in range(tasks):
        futures[executor.submit(_batch, work, blocks[first::tasks])] = range(
            first, len(blocks), tasks
        )
    return as_completed(futures)


def _to_cluster(
    client: Any, work: Any, blocks: Sequence[Any], futures: dict[Any, range]
) -> Iterable[Any]:
    """Every worker gets the shared data, so any may die while Dask keeps those copies."""
    distributed = optional("distributed", "dask")
    (shared,) = client.scatter([work], broadcast=True, hash=False)
    for index, block in enumerate(blocks):
        futures[client.submit(_batch, shared, [block], pure=False)] = range(index, index + 1)
    done: Iterable[Any] = distributed.as_completed(futures, loop=client.loop)
    return done
