"""The library's functions: a short file for each command."""
