"""Decorations, and the conditions on one machine: `encodings/decorations.md`."""
