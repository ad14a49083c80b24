"""Reaching a cluster, or starting one on this machine."""

import logging
import numbers
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from pqframe.errors import InputError

_LOOPBACK = "127.0.0.1"


@contextmanager
def connect(*, scheduler: str | None = None, workers: int | None = None) -> Iterator[Client]:
    """A Dask client that solves use for as long as the `with` block lasts.

    Args:
        scheduler: The address of a running scheduler, such as "tcp://host:8786".
        workers: Instead, start this many processes here, which share the cores and the memory.
            They listen on the loopback interface only, and stop when the block ends.
    """
    if (scheduler is None) == (workers is None):
        raise InputError("Give either the address of a scheduler or a number of workers.")
    with ExitStack() as stack:
        if scheduler is None:
            client = Client(stack.enter_context(_local_cluster(workers)))
        else:
            client = _remote_client(scheduler)
        yield stack.enter_context(client)


def _remote_client(address: str) -> Client:
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"A scheduler's address looks like 'tcp://host:8786', not {address!r}.")
    try:
        return Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None


def _local_cluster(workers: Any) -> LocalCluster:
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number from 1, not {workers!r}.")
    return LocalCluster(
        n_workers=int(workers),
        threads_per_worker=max(1, CPU_COUNT // int(workers)),
        host=_LOOPBACK,
        # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        preload=[__name__],
        silence_logs=logging.ERROR,
    )


def dask_setup(worker: Any) -> None:
    """Run in each local worker. Ctrl-C reaches the whole process group, but is for the client."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
