"""Collecting what is wrong with a file, so that one run reports it all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pqframe.errors import InputError

# What fits on a screen.
_MOST_SHOWN = 20


class UnsuitedOptionError(InputError):
    """One mistake, however many files it would be found with. So it is never collected."""


class Problems:
    def __init__(self, known: Iterable[str] = ()) -> None:
        self._messages = dict.fromkeys(known)

    def add(self, message: str) -> None:
        self._messages[message] = None

    @contextmanager
    def noted(self) -> Iterator[None]:
        """An InputError ends the block, and is kept for later."""
        try:
            yield
        except UnsuitedOptionError:
            raise
        except _Several as error:
            self._messages |= dict.fromkeys(error.messages)
        except InputError as error:
            self.add(str(error))

    @contextmanager
    def fatal(self) -> Iterator[None]:
        """An InputError in the block is raised at once, with the problems so far."""
        with self.noted():
            yield
            return
        self.raise_any()

    def raise_any(self) -> None:
        messages = list(self._messages)
        if len(messages) == 1:
            raise InputError(messages[0])
        if messages:
            rest = len(messages) - _MOST_SHOWN
            lines = messages[:_MOST_SHOWN] + [f"and {rest:,} more"] * (rest > 0)
            error = _Several("\n- ".join([f"The data has {len(messages):,} problems:", *lines]))
            error.messages = messages
            raise error


class _Several(InputError):
    messages: list[str]
