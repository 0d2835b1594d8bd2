"""Global types as terms (`.gt`)."""
