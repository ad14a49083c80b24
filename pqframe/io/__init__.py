"""Data files in, model files out, and the coding that prediction must repeat."""

from pqframe.io.dataset import Dataset
from pqframe.io.model.fitted import Model
from pqframe.io.reader import read
from pqframe.io.schema import Schema

__all__ = ["Dataset", "Model", "Schema", "read"]
