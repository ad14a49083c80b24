"""Writing a file so that a failed or killed run leaves the old one whole."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from pqframe.errors import InputError


def is_stream(path: Any) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    if os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def check_writable(path: Any) -> None:
    """Raise now what `replacing` would raise after a long fit."""
    path = os.path.expanduser(os.fsdecode(path))
    with _reported(path):
        if not is_stream(path):
            with _draft(_destination(path)):
                pass


@contextmanager
def replacing(path: Any) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on disk."""
    path = os.path.expanduser(os.fsdecode(path))
    with _reported(path):
        if is_stream(path):
            with open(path, "ab") as stream:
                yield stream
            return
        destination = _destination(path)
        with _draft(destination) as draft:
            with suppress(OSError):
                shutil.copymode(destination, draft.name)
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
            draft.close()
            os.replace(draft.name, destination)


def _destination(path: str) -> str:
    """The file behind any links, if a plain `open` could write to it."""
    destination = os.path.realpath(path)
    if os.path.isdir(destination) or path.endswith(os.sep):
        raise OSError(errno.EISDIR, "it is a folder. Give the name of a file")
    with suppress(FileNotFoundError):
        os.close(os.open(destination, os.O_WRONLY))
    if not os.path.isdir(folder := os.path.dirname(destination)):
        raise OSError(errno.ENOENT, f"there is no folder {folder}")
    return destination


@contextmanager
def _draft(destination: str) -> Iterator[BinaryIO]:
    # Not tempfile, whose files only their owner may read whatever the umask says.
    name = os.path.join(os.path.dirname(destination), f".pqframe-{os.urandom(6).hex()}.tmp")
    try:
        with open(name, "xb") as draft:
            yield draft
    finally:
        with suppress(OSError):
            os.unlink(name)


@contextmanager
def _reported(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}") from error
