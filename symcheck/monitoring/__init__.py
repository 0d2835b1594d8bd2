"""Following a running system, event by event."""
