"""A fitted model, its file, its predictions and their measures."""

# Pickles of a model name this module.
from pqframe.io.model.fitted import Model, report_of

__all__ = ["Model", "report_of"]
