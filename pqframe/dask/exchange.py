"""All that passes between the client and the workers. Scheduling and recovery are Dask's own.

A handle stands for an object that the workers hold. It is a future, or without a distributed
client the object itself. Tasks return pqframe's errors as values, so that the client can raise the
first one, once, and the workers log nothing.
"""

import functools
import operator
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

import attrs
import dask
import dask.threaded
import numpy as np
from dask.typing import DaskCollection, Key
from distributed import Client, KilledWorker, futures_of, get_client, get_worker, worker_client

from pqframe.dask.graphs import Graph
from pqframe.errors import InputError, PqframeError

Handle = object
#: Blocks' handles, in lists that are nested as a collection's keys are.
Nested = Sequence[Any]
T = TypeVar("T")

# How many answers one task adds up.
_FAN_IN = 8
# A longer message becomes a task of its own, which the workers fetch from one another, so that
# the scheduler does not send it once for every shard.
_LONGEST_INLINE = 1 << 16


@attrs.define
class Traffic:
    """The times the client waited for the workers, and the bytes of its questions and answers.

    Each question counts once, however many shards get it. Dask's own messages are not counted.
    """

    round_trips: int = 0
    bytes_sent: int = 0
    bytes_received: int = 0


_counters: ContextVar[tuple[Traffic, ...]] = ContextVar("counters", default=())


@contextmanager
def count_traffic() -> Iterator[Traffic]:
    """Count `round_trips`, `bytes_sent` and `bytes_received` in this thread during the block."""
    traffic = Traffic()
    token = _counters.set((*_counters.get(), traffic))
    try:
        yield traffic
    finally:
        _counters.reset(token)


def _count(round_trips: int, sent: int, received: int) -> None:
    for traffic in _counters.get():
        traffic.round_trips += round_trips
        traffic.bytes_sent += sent
        traffic.bytes_received += received


@attrs.frozen
class Workers:
    """A distributed client's workers or, without one, the threads of this process."""

    client: Client | None

    @classmethod
    def current(cls) -> "Workers":
        """Those that Dask itself would compute on."""
        client = dask.config.get("scheduler", None)
        if not isinstance(client, Client):
            try:
                client = get_client()
            except ValueError:
                client = None
        return cls(client)

    @classmethod
    def holding(cls, graph: Graph) -> "Workers":
        """Those that hold the graph's persisted blocks, whose client need not be the default."""
        for future in futures_of(list(graph.values())):
            if future.client is not None:
                return cls(future.client)
        return cls.current()

    def __attrs_post_init__(self) -> None:
        if self.client is not None and self.client.asynchronous:
            raise InputError("A solve waits for its workers, so it needs a Client that blocks.")

    def persist(self, arrays: Sequence[DaskCollection]) -> Nested:
        """Start computing Dask arrays. Returns their blocks' handles, nested as their keys."""
        if self.client is None:
            held = dask.persist(*arrays, scheduler="threads")
        else:
            held = self._open_client().persist(list(arrays))
        return [self.start(dict(c.__dask_graph__()), c.__dask_keys__()) for c in held]

    def hold(
        self,
        function: Callable[..., object],
        handles: Sequence[Sequence[Handle]],
        arguments: Sequence[object] | None = None,
        shared: object = None,
    ) -> list[Handle]:
        """Start function(*handles[i], arguments[i], shared) for each i, and keep the results there.

        The arguments travel in the graph and are never scattered, so Dask can compute them again.
        """
        name, graph, message = _graph(function, shared)
        keys = [(name, index) for index in range(len(handles))]
        for index, inputs in enumerate(handles):
            own = _packed(None if arguments is None else arguments[index])
            graph[keys[index]] = (_apply, function, own, message, *self._inputs(inputs))
        return list(self.start(graph, keys))

    def ask(
        self,
        function: Callable[..., T],
        handles: Sequence[Handle],
        question: object = None,
        combine: Callable[[T, T], T] = operator.add,
    ) -> T:
        """One round trip: function(held, question) for each handle, combined on the workers.

        The tree that combines them depends only on their number, so sums repeat to the last bit.
        """
        name, graph, message = _graph(function, question)
        level: list[Key] = [(name, index) for index in range(len(handles))]
        for key, handle in zip(level, self._inputs(handles), strict=True):
            graph[key] = (_answer, function, message, handle)
        name = _name("combine")
        while len(level) > 1:
            groups = [level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN)]
            level = [(name, len(graph) + index) for index in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                graph[key] = (_combined, combine, *group)
        reply = self._wait(graph, level[0])
        _count(1, 0, len(reply))
        answer = pickle.loads(reply)
        if isinstance(answer, PqframeError):
            raise answer
        return answer

    def _inputs(self, handles: Sequence[Handle]) -> list[object]:
        """Dask would look inside a bare list or tuple for keys and tasks."""
        return list(handles) if self.client else [(functools.partial(_same, h),) for h in handles]

    def start(self, graph: Graph, keys: Nested) -> Nested:
        """Start computing these keys. Returns their handles, nested as they are."""
        if self.client is None:
            return dask.threaded.get(graph, keys)
        return self._open_client().get(graph, keys, sync=False)

    def _open_client(self) -> Client:
        if self.client is None or self.client.status in ("closing", "closed"):
            raise PqframeError("The Dask client that held this data is closed.")
        return self.client

    def _wait(self, graph: Graph, key: Key) -> bytes:
        try:
            (started,) = self.start(graph, [key])
            if self.client is None:
                return started
            # A blocking `get` would log a traceback of its own after Ctrl-C.
            with _thread_given_up():
                return started.result()
        except KilledWorker as error:
            raise PqframeError(
                "The same task killed several Dask workers, most likely by filling their memory. "
                "Use smaller shards or more workers."
            ) from error
        except CancelledError as error:
            raise PqframeError(f"The Dask cluster lost data for good: {error}") from error


def _thread_given_up() -> AbstractContextManager[object]:
    """A solve inside a task must free its worker's thread, or what it waits for may never run."""
    try:
        get_worker()
    except ValueError:
        return nullcontext()
    return worker_client()


def _name(job: str) -> str:
    return f"pqframe_{job.strip('_')}-{uuid.uuid4().hex}"


def _graph(function: Callable[..., object], shared: object) -> tuple[str, Graph, bytes | str]:
    """A name for the function's tasks, a graph to put them in, and how they refer to `shared`."""
    name, message = _name(function.__name__), _packed(shared)
    if len(message) <= _LONGEST_INLINE:
        return name, {}, message
    key = _name("message")
    return name, {key: (_same, message)}, key


def _packed(value: object) -> bytes:
    message = pickle.dumps(value, protocol=5)
    _count(0, len(message), 0)
    return message


def _same(value: T) -> T:
    return value


def _apply(function: Callable[..., object], own: bytes, shared: bytes, *inputs: object) -> object:
    return _guarded(function, *inputs, pickle.loads(own), pickle.loads(shared))


def _answer(function: Callable[..., object], question: bytes, held: object) -> bytes:
    """Dask measures and sends plain bytes faster than nested arrays."""
    return pickle.dumps(_guarded(function, held, pickle.loads(question)), protocol=5)


def _combined(combine: Callable[..., object], *replies: bytes) -> bytes:
    total = functools.reduce(functools.partial(_guarded, combine), map(pickle.loads, replies))
    return pickle.dumps(total, protocol=5)


def _guarded(function: Callable[..., object], *arguments: object) -> object:
    for argument in arguments:
        if isinstance(argument, PqframeError):
            return argument
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except PqframeError as error:
        return error.with_traceback(None)
