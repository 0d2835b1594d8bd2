"""The fewest edits that make a machine pass: `encodings/repair.md`."""
