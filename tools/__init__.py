"""Programs that make the package's stored data."""
