"""Whether a message can overtake: `encodings/availability.md`."""
