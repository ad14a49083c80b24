"""Data files in, with the coding that prediction must repeat."""

from pqframe.io.dataset import Dataset
from pqframe.io.reader import read
from pqframe.io.schema import Schema

__all__ = ["Dataset", "Schema", "read"]
