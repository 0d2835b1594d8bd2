"""Machines and protocols as Graphviz graphs (`.dot`, `.gv`).

`lexer`, `syntax` and `builder` make the graph that Graphviz would. The two readers give it a meaning.
"""
