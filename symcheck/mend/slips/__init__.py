"""Help for a machine: the slip that its author most likely made, and the edits that undo it."""
