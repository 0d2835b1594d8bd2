"""The engine: explicit-state search with partial-order reduction. Begin to read at `portfolio.py`."""
