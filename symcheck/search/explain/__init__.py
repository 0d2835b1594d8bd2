"""Explaining the answers of the search in `reordering/`."""
