"""Elaboration: from machines as they are written to the plain, finite actors that are searched."""
