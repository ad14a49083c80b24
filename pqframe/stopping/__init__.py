"""When a problem is solved: the full check, dual points, rounding and stopping rules."""
