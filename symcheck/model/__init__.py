"""Protocols, machines, locations and results. Imports nothing else of symcheck."""
