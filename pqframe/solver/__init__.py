"""The loop, the assembly of its parts, its history and its results."""
