"""What would make a machine or a protocol correct: the help under a violation, `repair` and `project`.

- `help/` gives each violation its help. It runs the next two searches, with a small share of work.
- `slips/` guesses which slip the author of a machine made, and undoes it.
- `messages/` finds the messages to add to a protocol, so that it is implementable.
- `nearest/` finds the fewest edits that make a machine pass, by MaxSAT.
- `smallest/` finds the correct machine with the fewest states, by SAT.

The commands come in by `projection.py`, `machines.py` and `protocol.py`, or with data by `expanded.py`.
"""
