"""The two streams and the exit status. Results go to stdout, everything else to stderr."""

import enum
import json
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO

from pqframe.analysis.layout import printable as printable
from pqframe.analysis.layout import table as table
from pqframe.errors import InputError

_QUIET_SECONDS, _REFRESH_SECONDS = 0.3, 0.1
_BAR_WIDTH = 30
_ERASE_LINE = "\r\x1b[K"


class Exit(enum.IntEnum):
    OK = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    NOT_CONVERGED = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141  # as a shell reports a command that SIGPIPE ended


def write(content: bytes) -> None:
    """To stdout, at once, so that a failure is seen here and not as the interpreter ends."""
    if sys.stdout is None:
        raise InputError("Cannot write the results: standard output is closed")
    try:
        sys.stdout.flush()
        rest = memoryview(content)
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        _abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Cannot write the results: {error.strerror}") from error


def show(lines: Iterable[str]) -> None:
    """Results for a person to read."""
    text = "".join(printable(line).rstrip() + "\n" for line in lines)
    write(text.encode(getattr(sys.stdout, "encoding", "utf-8"), "backslashreplace"))


def show_json(record: Any) -> None:
    """Results for a program to read: one line of strict JSON."""
    from pqframe.io.model.file import plain

    write(json.dumps(plain(record), allow_nan=False).encode() + b"\n")


def tell(kind: str, *messages: str) -> None:
    """A "note", "warning" or "error" for each message."""
    for message in messages:
        lines = "\n".join(map(printable, message.strip().split("\n")))
        _write_aside(f"{_ERASE_LINE if _is_live() else ''}{kind}: {lines}\n")


class LiveLine:
    """One line of progress on a terminal, which vanishes at the end. A pipe sees nothing."""

    def __init__(self, text: str = "") -> None:
        self._live, self._due = _is_live(), time.monotonic() + _QUIET_SECONDS
        self._draw(text)

    def __enter__(self) -> "LiveLine":
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def update(self, text: str) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _REFRESH_SECONDS
            self._draw(text)

    def progress(self, row: Any, prefix: str = "") -> None:
        """A callback for `pqframe.solve`."""
        if self._live:
            evidence = (
                f"optimality {row.optimality:.1e}" if row.gap is None else f"gap {row.gap:.1e}"
            )
            self.update(
                f"{prefix}iter {row.iteration:,}  objective {row.objective:.8g}  {evidence}  "
                f"non-zeros {row.nonzeros:,}  {row.seconds:.1f} s"
            )

    def bar(self, done: int, total: int) -> None:
        """The `progress` of `pqframe.path` and `pqframe.cross_validate`."""
        filled = "#" * (_BAR_WIDTH * done // total)
        self.update(f"[{filled:-<{_BAR_WIDTH}}] {done:,} of {total:,} fits")

    def _draw(self, text: str) -> None:
        if self._live:
            with suppress(OSError):
                # A line that wraps cannot be erased.
                width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                _write_aside(_ERASE_LINE + printable(text)[: width - 1])


def _is_live() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _write_aside(text: str) -> None:
    """Nobody listening on stderr is no reason to lose a fit."""
    if sys.stderr is not None:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:
            _abandon(sys.stderr)


def _abandon(stream: TextIO) -> None:
    """Send what is still buffered nowhere, or Python would fail again on flushing it at exit."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
