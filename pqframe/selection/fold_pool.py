"""Running several paths at once, in threads."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from pqframe.selection.progress import Report
from pqframe.solver.result import Progress
from pqframe.solver.settings import Observer

_Outcome = TypeVar("_Outcome")


class FoldPool:
    """What the paths share: one count of their progress, and one signal to give up."""

    def __init__(self, callback: Callable[[Progress], object] | None, report: Report) -> None:
        self._callback, self._report = callback, report
        self._lock = threading.Lock()
        self._done, self._cancelled = 0, False

    @property
    def callback(self) -> Callable[[Progress], object]:
        """For each solver. Ctrl-C reaches the main thread only, and this passes it on."""
        if (theirs := self._callback) is None:
            return Observer(self._raise_if_cancelled)

        def one_at_a_time(progress: Progress) -> object:
            self._raise_if_cancelled(progress)
            with self._lock:
                return theirs(progress)

        return one_at_a_time

    def _raise_if_cancelled(self, row: object) -> None:
        if self._cancelled:
            raise KeyboardInterrupt

    def advance(self, total: int) -> None:
        with self._lock:
            self._done += 1
            self._report(self._done, total)

    def run(self, tasks: list[Callable[[], _Outcome]], workers: int) -> list[_Outcome]:
        """The tasks' results, in order. The first failure ends them all, and is raised."""
        if workers == 1:
            return [task() for task in tasks]
        executor = ThreadPoolExecutor(workers, "pqframe-fold")
        try:
            futures = [executor.submit(task) for task in tasks]
            finished = wait(futures, return_when=FIRST_EXCEPTION).done
            for future in futures:
                if future in finished:
                    future.result()
            return [future.result() for future in futures]
        finally:
            self._cancelled = True
            executor.shutdown(cancel_futures=True)
