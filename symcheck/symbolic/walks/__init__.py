"""The walks that propose an answer under pruned grounding. Nothing here is trusted: `proofs/` checks it."""
