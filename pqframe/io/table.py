"""Moved to pqframe.io.text."""

from pqframe.io.text import as_text  # noqa: F401
