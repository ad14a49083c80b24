"""From a table to a matrix."""
