"""Protocols and machines with data, as constrained Horn clauses. See encodings/data.md."""
