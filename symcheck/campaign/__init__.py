"""Many cases at once: generating them, running them in batches, and comparing another decider."""
