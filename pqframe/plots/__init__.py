"""Plots, one to a file. They need the `plot` extra, and never touch pyplot."""
