"""`crosscheck`: another decider against symcheck."""
