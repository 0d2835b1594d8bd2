"""The formulas by which a solver proves a walk of pruned grounding right: `encodings/proofs.md`."""
