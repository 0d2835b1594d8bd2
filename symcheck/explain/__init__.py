"""From a fault to its explanation: a derivation, its minimal core, a trace and a sentence."""
