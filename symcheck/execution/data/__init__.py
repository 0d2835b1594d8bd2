"""Protocols and machines with data, run by evaluation alone."""
