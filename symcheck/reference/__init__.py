"""The reference engine, which reports call `fixpoint`: the definitions as least fixpoints, with no solver."""
