"""`crosscheck`: differential testing of another decider against symcheck."""
