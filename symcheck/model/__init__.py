"""Protocols, machines, locations and results: what all parts share. It imports no other part."""
