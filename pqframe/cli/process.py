"""One run of the command: how errors, warnings and Ctrl-C end it."""

import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pqframe.cli import terminal
from pqframe.cli.terminal import Exit
from pqframe.errors import ConvergenceWarning, PqframeError


def run(args: Sequence[str] | None) -> int:
    with _interrupts() as interrupts, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # commands say it in their own words
        warnings.showwarning = lambda message, *_, **__: terminal.tell("warning", str(message))
        try:
            from pqframe.cli.app import app

            app(args, prog_name="pqframe")
        except SystemExit as ending:
            status = int(ending.code or 0)
        except KeyboardInterrupt:
            status = Exit.INTERRUPTED
        except Exception as error:
            # A library that is interrupted may raise an error of its own in its place.
            if not interrupts and not isinstance(error, PqframeError | MemoryError):
                raise
            if not interrupts:
                memory = "There is not enough memory. " if isinstance(error, MemoryError) else ""
                terminal.tell("error", f"{memory}{error}")
            status = Exit.BAD_INPUT
        if interrupts or status == Exit.INTERRUPTED:
            terminal.tell("note", "Interrupted.")
            status = Exit.INTERRUPTED
        return int(status)


@contextmanager
def _interrupts() -> Iterator[list[int]]:
    """A list that gains an entry with each Ctrl-C, which still raises KeyboardInterrupt."""
    seen: list[int] = []

    def remember(number: int, _: object) -> None:
        seen.append(number)
        raise KeyboardInterrupt

    is_ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if is_ours:
        signal.signal(signal.SIGINT, remember)
    try:
        yield seen
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
