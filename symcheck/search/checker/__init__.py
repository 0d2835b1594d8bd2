"""The checker of the search's answers. It shares only the model with the engine, and is plain on purpose."""
