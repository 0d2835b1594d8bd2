"""The machine with the fewest states: `encodings/smallest.md`."""
