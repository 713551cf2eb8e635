"""The Dask cluster that ``--scheduler`` names."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from fastrisk._base.checks import optional
from fastrisk._base.executors import Workers
from fastrisk.errors import InputError


@contextmanager
def connected(arguments: argparse.Namespace) -> Iterator[Workers | None]:
    """A client for the length of the block, or None to work locally."""
    if (address := arguments.scheduler) is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    distributed = optional("distributed", "dask")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            raise InputError(f"the Dask scheduler at {address} has no workers")
        yield client
