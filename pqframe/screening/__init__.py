"""On which columns to work: working sets and shortlists."""
