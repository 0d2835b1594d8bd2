"""Machines as Graphviz graphs (`.dot`, `.gv`)."""
