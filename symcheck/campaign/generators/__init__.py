"""`generate`: the families of seeded cases."""
