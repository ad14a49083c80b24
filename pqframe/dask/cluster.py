"""Reaching a cluster, or starting one on this machine."""

import logging
import math
import numbers
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import TypeVar

import dask
from dask.system import CPU_COUNT
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster, Nanny
from distributed.utils import silence_logging_cmgr

from pqframe.dask.exchange import POLL_SECONDS
from pqframe.errors import InputError

T = TypeVar("T")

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
    # Dask times the connection and the registration, but not the handshake between them.
    patience = 2 * parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    try:
        # An abandoned attempt must not be left as the default client, so the first is a trial.
        trial = _in_background(lambda: Client(address, set_as_default=False).close())
        if not _finishes(trial, patience):
            raise TimeoutError(f"No answer in {patience:g} s")
        trial.result()
        return Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None


@contextmanager
def _local_cluster(workers: object) -> Iterator[LocalCluster]:
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number from 1, not {workers!r}.")
    nannies: list[Nanny] = []

    class ListedNanny(Nanny):
        async def start_unsafe(self) -> Nanny:
            nannies.append(self)
            return await super().start_unsafe()

    def start() -> LocalCluster:
        return LocalCluster(
            n_workers=int(workers),
            threads_per_worker=max(1, CPU_COUNT // int(workers)),
            worker_class=ListedNanny,
            host=_LOOPBACK,
            # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            preload=[__name__],
            silence_logs=logging.ERROR,
        )

    absent = _spawn_variables() - os.environ.keys()
    hash_seed = os.environ.get("PYTHONHASHSEED")

    def restore_environment() -> None:
        """A nanny passes variables to each worker that it starts by setting them here."""
        for nanny in nannies:
            for name in absent:
                if os.environ.get(name) == nanny.pre_spawn_env.get(name):
                    os.environ.pop(name, None)
        if hash_seed == "0":  # the one value that a nanny overwrites
            os.environ["PYTHONHASHSEED"] = hash_seed

    starting = _in_background(start)
    try:
        try:
            _finishes(starting)
        except BaseException:
            _abandon(starting, nannies)
            raise
        with starting.result() as cluster:
            restore_environment()
            yield cluster
    finally:
        restore_environment()


def _spawn_variables() -> set[str]:
    return {*dask.config.get("distributed.nanny.pre-spawn-environ"), "PYTHONHASHSEED"}


def _abandon(starting: "Future[LocalCluster]", nannies: list[Nanny]) -> None:
    """Dask cannot close a worker that is still starting, so end its process."""
    with silence_logging_cmgr(logging.CRITICAL + 1):
        while not starting.done():
            for nanny in nannies:
                with suppress(OSError):
                    if pid := nanny.pid:
                        os.kill(pid, signal.SIGTERM)
            wait([starting], POLL_SECONDS)
        if starting.exception() is None:
            starting.result().close()


def _in_background(job: Callable[[], T]) -> "Future[T]":
    """Run the job where Ctrl-C reaches neither it nor the processes that it starts.

    A Dask worker that is interrupted while it starts prints pages of tracebacks.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            if sys.platform != "win32":
                resource_tracker.ensure_running()  # starting it later would lift the mask
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="pqframe-connect", daemon=True).start()
    return outcome


def _finishes(outcome: "Future[T]", seconds: float = math.inf) -> bool:
    deadline = time.monotonic() + seconds
    while not outcome.done() and time.monotonic() < deadline:
        wait([outcome], POLL_SECONDS)
    return outcome.done()


def dask_setup(worker: object) -> None:
    """Run in each local worker. Ctrl-C reaches the whole process group, but is for the client."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
