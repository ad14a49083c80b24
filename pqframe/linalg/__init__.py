"""Matrices, quadratic forms and the bindings of the C kernels."""
