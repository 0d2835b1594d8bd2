"""The symbolic engine: decorations and conditions as Boolean constraints. `encodings/` explains each."""
