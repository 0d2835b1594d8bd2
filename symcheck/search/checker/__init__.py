"""The checker of the search in `reordering/`, with which it shares only the model. It is plain on purpose."""
