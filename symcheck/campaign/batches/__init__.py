"""`batch`: many cases on worker processes."""
