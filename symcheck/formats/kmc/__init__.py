"""The two input languages of the k-MC checker: numbered `.outputs` blocks, and named local types.

Neither can mark a state as final. As in k-MC's theory, the final states are those with no transition.
"""

ROLES_COMMENT = "-- symcheck roles: "
"""Starts a line that lists, in JSON, the role of each number. k-MC itself passes over it."""

NAMES_WARNING = "-- k-MC itself takes only letters and digits in a name or payload"
"""Starts a line in a written file whose names or payloads have characters that k-MC refuses, such as `--`."""
