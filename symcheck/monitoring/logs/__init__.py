"""Logs of what a running system did, read as they come: JSON, CSV or text."""
