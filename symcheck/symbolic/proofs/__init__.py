"""Pruned grounding, second half: the formulas by which a solver proves it. `encodings/proofs.md`."""
