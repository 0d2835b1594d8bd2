"""Protocols and machines with data: `encodings/data.md`."""
