"""The files that commands write: checked before the work, and written whatever else fails."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from itertools import filterfalse
from typing import TYPE_CHECKING, Any

from pqframe.cli import terminal
from pqframe.cli.options import ClusterOptions, Names, flag, given
from pqframe.cli.terminal import Exit
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe import CVResult, PathResult, Result
    from pqframe.io import Model


def check_outputs(inputs: Mapping[str, str | list[str] | None], **outputs: str | None) -> None:
    """Refuse an output that cannot be written, or would replace an input or another output."""
    from pqframe.io.atomic import check_writable, is_stream

    taken = {
        _identity(path): name
        for name, paths in inputs.items()
        for path in ([paths] if isinstance(paths, str) else paths or ())
    }
    for name, path in outputs.items():
        if path is None:
            continue
        if path in ("", "-"):
            raise InputError(f"{flag(name)} needs the name of a file.")
        if name == "plot":
            from pqframe.plots.figure import checked_format

            checked_format(path)
        check_writable(path)
        other = taken.setdefault(_identity(path), flag(name))
        if other != flag(name) and not is_stream(path):
            raise InputError(f"{flag(name)} would overwrite {path}, which is also {other}.")


def check_data_outputs(
    patterns: Names, cluster: ClusterOptions | None = None, **outputs: str | None
) -> None:
    """Also refuses a pattern without a match, unless it is for a cluster's workers to expand."""
    from pqframe.io.formats.paths import files_of, is_url

    if cluster is None or cluster.scheduler is None:
        for pattern in filterfalse(is_url, patterns or ()):
            files_of(pattern)
    check_outputs({"DATA": data_files(patterns)}, **outputs)


def data_files(patterns: Names) -> list[str]:
    from pqframe.io.formats.paths import local_paths

    return [path for pattern in patterns or () for path in local_paths(pattern)]


def _identity(path: str) -> object:
    path = os.path.expanduser(path)
    try:
        status = os.stat(0 if path == "-" else path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def destination(path: str, interrupted: bool) -> str:
    """An interrupted run writes beside the path, so that it never replaces finished work."""
    from pqframe.io.atomic import is_stream

    if not interrupted or is_stream(path):
        return path
    stem, suffix = os.path.splitext(path)
    return f"{stem}.interrupted{suffix}"


class Delivery:
    """Writes a command's results. One that fails is reported, and the others are still tried."""

    def __init__(self, status: int) -> None:
        self.status, self._interrupted = status, status == Exit.INTERRUPTED

    def attempt(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except BrokenPipeError:
            self.status = self.status or Exit.CLOSED_PIPE
        except InputError as error:
            terminal.tell("error", str(error))
            self.status = Exit.INTERRUPTED if self._interrupted else Exit.BAD_INPUT
        else:
            return True
        return False

    def save(self, what: str, path: str | None, write: Callable[[str], None]) -> None:
        if path is not None:
            target = destination(path, self._interrupted)
            if self.attempt(lambda: write(target)):
                terminal.tell("note", f"Saved {what} to {target}")


def save_plot(figure: Any, path: str) -> None:
    from pqframe.plots.figure import save_figure

    save_figure(figure, path)


def settings(*groups: Any) -> dict[str, Any]:
    """The flags that the model's `parts` do not already record."""
    from pqframe.contracts.hooks import HOOKS

    return {name: value for name, value in given(*groups).items() if name not in HOOKS}


def model_record(model: Model) -> dict[str, Any]:
    return model.report | {"intercept": model.intercept, "parts": model.parts}


def outcome(found: PathResult | CVResult) -> dict[str, Any]:
    return {"status": found.status, "converged": found.converged, "seconds": found.seconds}


def exit_status(*results: Result | PathResult | CVResult) -> int:
    if any(result.status == "interrupted" for result in results):
        return Exit.INTERRUPTED
    return Exit.OK if all(result.converged for result in results) else Exit.NOT_CONVERGED
