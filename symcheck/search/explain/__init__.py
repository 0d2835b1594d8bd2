"""Explaining the search's answers: a short trace and help for a failure, and notes for a pass."""
