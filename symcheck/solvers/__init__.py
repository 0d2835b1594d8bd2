"""Formulas, and the solvers that answer them. Knows no protocol."""
