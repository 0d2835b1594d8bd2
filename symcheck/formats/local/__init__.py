"""Local types as machines, and the subset construction that Scribble's local protocols share."""
