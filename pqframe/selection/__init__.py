"""Choosing lam: the regularisation path and cross-validation."""
