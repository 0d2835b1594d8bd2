"""Runtime verification: following a running system, event by event. `docs/internals/monitor.md` has the idea.

`logs/` reads entries, `naming.py` turns each into an observation, and a `Conversation` takes it or objects.
`driver.py` does that for files, and `inline.py` for a program's own calls.
"""
