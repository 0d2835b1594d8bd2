"""Help, `repair` and `project`: what would make a machine or a protocol correct."""
