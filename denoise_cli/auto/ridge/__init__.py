"""Ridge regression on groups of similar patches."""
