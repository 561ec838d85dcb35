"""Plan quality against the time limit and the number of threads."""
