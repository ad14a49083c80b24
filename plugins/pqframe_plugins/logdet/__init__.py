"""Sparse inverse covariance: the loss, and the Kronecker form that its Newton steps use."""

from pqframe_plugins.logdet.covariance import covariance_matrix
from pqframe_plugins.logdet.form import KroneckerForm
from pqframe_plugins.logdet.loss import LogDet

__all__ = ["KroneckerForm", "LogDet", "covariance_matrix"]
