"""Moved to pqframe.io.formats.source."""

from pqframe.io.formats.source import open_source  # noqa: F401
