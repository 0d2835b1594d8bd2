"""What the search and its checker share: a system, and its configurations."""
