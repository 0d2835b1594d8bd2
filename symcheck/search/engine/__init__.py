"""The search behind `compatible`, `subtype` and `system --reorder`: `docs/reordering.md`."""
