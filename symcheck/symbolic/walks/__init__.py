"""Pruned grounding, first half: walks that propose an answer. Nothing here is trusted."""
