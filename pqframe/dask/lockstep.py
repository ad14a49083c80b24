"""Running several solves side by side, so that one round trip carries a question from each."""

import contextvars
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, Generic, TypeVar

from pqframe.dask.exchange import POLL_SECONDS, Question, Workers, relay

T = TypeVar("T")


def in_lockstep(workers: Workers, tasks: Sequence[Callable[[], T]]) -> list[T]:
    """The tasks' results, in order. The first failure, or Ctrl-C, ends them all and is raised.

    Each task has a thread. This one waits until all have asked something or ended, and makes the
    round trip for them. So there are as many round trips as the longest task needs.
    """
    threads: list[_TaskThread[T]] = []
    try:
        for task in tasks:
            threads.append(_TaskThread(task))
            threads[-1].start()
        running = threads
        while running:
            asked = [(thread, q) for thread in running if (q := thread.question()) is not None]
            running = [thread for thread, _ in asked]
            answers = workers.ask_together([question for _, question in asked]) if asked else []
            for thread, answer in zip(running, answers, strict=True):
                thread.reply(answer)
        return [thread.result for thread in threads]
    finally:
        for thread in threads:
            thread.cancel()
        for thread in threads:
            thread.join()


class _TaskThread(threading.Thread, Generic[T]):
    result: T

    def __init__(self, task: Callable[[], T]) -> None:
        super().__init__(name="pqframe-lockstep", daemon=True)
        self._task, self._variables = task, contextvars.copy_context()
        self._asking: Future[Question | None] = Future()
        self._replied = threading.Semaphore(0)
        self._answer: object = None
        self._cancelled = False

    def run(self) -> None:
        try:
            self._variables.run(relay.set, self._ask)
            self.result = self._variables.run(self._task)
            self._asking.set_result(None)
        except BaseException as error:
            if not self._cancelled:
                self._asking.set_exception(error)

    def _ask(self, question: Question) -> Any:
        if not self._cancelled:
            self._asking.set_result(question)
            self._replied.acquire()
        if self._cancelled:
            self._asking = Future()
            raise KeyboardInterrupt
        return self._answer

    def question(self) -> Question | None:
        """Wait for the next, or for the task's end."""
        while not self._asking.done():
            wait([self._asking], POLL_SECONDS)
        return self._asking.result()

    def reply(self, answer: object) -> None:
        self._asking, self._answer = Future(), answer
        self._replied.release()

    def cancel(self) -> None:
        self._cancelled = True
        self._replied.release()
