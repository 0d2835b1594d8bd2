"""What `compatible`, `subtype` and `system --reorder` share."""
