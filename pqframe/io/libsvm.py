"""Moved to pqframe.io.coding.libsvm."""

from pqframe.io.coding.libsvm import Extent, Shard, common_schema, parse_shard  # noqa: F401
