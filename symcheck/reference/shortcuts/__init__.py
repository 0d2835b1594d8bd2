"""All that this engine does beyond the definitions. Without any one of these, some benchmark is quadratic.

Each file says why it is right. `tests/reference/test_shortcuts.py` holds each against the plain definitions.
"""
