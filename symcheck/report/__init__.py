"""Results as people and scripts read them: in the terminal, as JSON and as HTML."""
