"""Full grounding: Horn clauses for every cell of a grid, whose least model the solver finds."""
