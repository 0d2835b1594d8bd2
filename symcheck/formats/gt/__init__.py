"""Global types as terms (`.gt`)."""

ROLES_COMMENT = "# symcheck roles: "
"""Starts a first line that lists the roles in JSON, where the term alone would give another list."""
