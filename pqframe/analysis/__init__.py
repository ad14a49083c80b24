"""`fit`: its decisions, its measures and its reports."""
