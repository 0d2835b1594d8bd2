"""The reference engine: the definitions as plain fixpoints, with no solver."""
