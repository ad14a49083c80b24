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
import cloudpickle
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

#: Python runs a signal's handler between waits. Only some signals, and none on Windows, end one.
POLL_SECONDS = 0.05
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


@attrs.frozen(eq=False)
class Question:
    """The arguments of `Workers.ask`."""

    function: Callable[..., object]
    handles: Sequence[Handle]
    argument: object
    combine: Callable[..., object]


#: What takes this thread's questions, if it shares its round trips with other threads.
relay: ContextVar[Callable[[Question], Any] | None] = ContextVar("relay", default=None)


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
        name, graph, message = _graph(function.__name__, shared)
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
        asked, shared = Question(function, handles, question, combine), relay.get()
        answer = shared(asked) if shared else self.ask_together([asked])[0]
        if isinstance(answer, PqframeError):
            raise answer
        return answer

    def ask_together(self, questions: Sequence[Question]) -> list[Any]:
        """One round trip. Those about the same handles share their tasks. Errors are returned."""
        groups: dict[tuple[int, ...], list[Question]] = {}
        for question in questions:
            groups.setdefault(tuple(map(id, question.handles)), []).append(question)
        graph: Graph = {}
        roots = [self._add_tree(graph, group) for group in groups.values()]
        if len(roots) > 1:
            roots = [_add_task(graph, _name("gather"), _chained, *roots)]
        reply = self._wait(graph, roots[0])
        _count(1, 0, len(reply))
        asked = (question for group in groups.values() for question in group)
        answers = dict(zip(asked, pickle.loads(reply), strict=True))
        return [answers[question] for question in questions]

    def _add_tree(self, graph: Graph, questions: list[Question]) -> Key:
        """Tasks that answer these questions about the same handles. Returns the last one."""
        calls = [(question.function, question.argument) for question in questions]
        name, own, message = _graph(questions[0].function.__name__, calls)
        graph.update(own)
        inputs = self._inputs(questions[0].handles)
        level = [_add_task(graph, name, _answers, message, held) for held in inputs]
        name, combines = _name("combine"), pickle.dumps([q.combine for q in questions])
        while len(level) > 1:
            groups = [level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN)]
            level = [_add_task(graph, name, _combined, combines, *group) for group in groups]
        return level[0]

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


def _add_task(graph: Graph, name: str, *task: object) -> Key:
    key = name, len(graph)
    graph[key] = task
    return key


def _graph(job: str, shared: object) -> tuple[str, Graph, bytes | str]:
    """A name for the job's tasks, a graph to put them in, and how they refer to `shared`."""
    name, message = _name(job), _packed(shared)
    if len(message) <= _LONGEST_INLINE:
        return name, {}, message
    key = _name("message")
    return name, {key: (_same, message)}, key


def _packed(value: object) -> bytes:
    message = cloudpickle.dumps(value, protocol=5)
    _count(0, len(message), 0)
    return message


def _same(value: T) -> T:
    return value


def _apply(function: Callable[..., object], own: bytes, shared: bytes, *inputs: object) -> object:
    return _guarded(function, *inputs, pickle.loads(own), pickle.loads(shared))


def _answers(calls: bytes, held: object) -> bytes:
    """Dask measures and sends plain bytes faster than nested arrays."""
    answers = [_guarded(function, held, argument) for function, argument in pickle.loads(calls)]
    return pickle.dumps(answers, protocol=5)


def _combined(combines: bytes, *replies: bytes) -> bytes:
    by_question = zip(pickle.loads(combines), *map(pickle.loads, replies), strict=True)
    totals = [functools.reduce(functools.partial(_guarded, f), rest) for f, *rest in by_question]
    return pickle.dumps(totals, protocol=5)


def _chained(*replies: bytes) -> bytes:
    return pickle.dumps([answer for reply in replies for answer in pickle.loads(reply)], protocol=5)


def _guarded(function: Callable[..., object], *arguments: object) -> object:
    for argument in arguments:
        if isinstance(argument, PqframeError):
            return argument
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except PqframeError as error:
        return error.with_traceback(None)
