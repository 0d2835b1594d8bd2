"""The search behind `compatible`, `subtype` and `system --reorder`: `docs/internals/search.md`."""
