"""Help for a protocol: the messages to add, so that it is implementable."""
