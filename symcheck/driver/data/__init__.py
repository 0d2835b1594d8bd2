"""The commands on protocols and machines with data."""
