"""The driver's parts for protocols and machines with data."""
