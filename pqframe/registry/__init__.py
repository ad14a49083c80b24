"""Discovery of plugins, and the steps between a name and a part."""

from pqframe.registry.building import create, find
from pqframe.registry.discovery import catalogue, register, unregister
from pqframe.registry.entries import Catalogue, Entry
from pqframe.registry.naming import describe, pinned

__all__ = [
    "Catalogue",
    "Entry",
    "catalogue",
    "create",
    "describe",
    "find",
    "pinned",
    "register",
    "unregister",
]
