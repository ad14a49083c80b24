"""Moved to pqframe.io.model.start."""

from pqframe.io.model.start import aligned_start  # noqa: F401
