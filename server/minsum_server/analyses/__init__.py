"""Questions that take many solves, one to a file. They use only the solver's door."""
