"""Help for a protocol: the search for a *mend*, a list of added messages that makes it implementable."""
