"""Whether a message can arrive before the action that is due, as a SAT query: `encodings/availability.md`."""
