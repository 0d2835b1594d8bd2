"""The reference engine's departures from the definitions. Without any one, some benchmark is quadratic.

Each file says why it is right. `tests/reference/test_shortcuts.py` holds each against the plain definitions.
"""
