"""Whole systems: `encodings/system.md`."""
