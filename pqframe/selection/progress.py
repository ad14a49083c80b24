"""Reporting how many points are done."""

import contextlib
from collections.abc import Callable, Iterator

from pqframe.errors import InputError

Report = Callable[[int, int], object]


@contextlib.contextmanager
def reporting(progress: bool | Report | None, title: str) -> Iterator[Report]:
    """What to call with (done, total): the user's function, a bar on stderr, or nothing."""
    if callable(progress):
        yield progress
    elif progress is True:
        from rich import progress as bars
        from rich.console import Console

        columns = (*bars.Progress.get_default_columns(), bars.MofNCompleteColumn())
        with bars.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    elif progress is None or progress is False:
        yield lambda done, total: None
    else:
        raise InputError(f"progress must be True, False or a function, but is {progress!r}.")
