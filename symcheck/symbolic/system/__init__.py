"""The search of `symcheck system`, as formulas: `encodings/system.md`."""
