"""Pruned grounding: a walk proposes pairs and violations, and the solver proves that it is right."""
