"""Draws a machine as SVG with Graphviz, with a violation's core highlighted. Needs the `draw` extra."""

from __future__ import annotations

import html
import os
from collections.abc import Iterator
from contextlib import contextmanager

from symcheck.model.graphs import reachable
from symcheck.model.machine import Machine
from symcheck.model.result import Violation
from symcheck.report.phrases import printable

# A larger graph is too dense to read, so only the states nearest to the fault are drawn.
_MOST_NODES_DRAWN, _MOST_EDGES_DRAWN, _NEAR_STATES = 40, 120, 12
_COLOURS = {None: "#8a94a3", "way": "#1d5fd1", "offending": "#c4281c"}


def can_draw() -> bool:
    try:
        import pygraphviz  # noqa: F401
    except ImportError:
        return False
    return True


def draw(machine: Machine, violation: Violation | None) -> tuple[str, bool]:
    """The SVG, and whether it shows all of the machine. Of a large one it shows what is near the fault."""
    import pygraphviz

    at_fault = violation.state if violation else None
    core = (violation and violation.core) or ()
    uses = {i.element: i.use for i in core if not i.of_supertype and i.role in (None, machine.role)}
    is_illegal = violation and violation.ending == "illegal-step" and not violation.values
    if violation and is_illegal and violation.trace and at_fault is not None:
        uses[machine.outgoing[at_fault][violation.trace[-1].action]] = "offending"
    # Nodes are numbered, so that a user's name is only ever a label.
    states = {state: f"n{n}" for n, state in enumerate(_near(machine, at_fault or machine.initial))}
    edges = [t for t in machine.transitions if t.source in states and t.target in states]
    edges = sorted(edges, key=lambda transition: transition not in uses)[:_MOST_EDGES_DRAWN]

    graph = pygraphviz.AGraph(directed=True, strict=False, bgcolor="transparent", ranksep="0.3")
    graph.node_attr.update(
        fontname="Helvetica", fontsize="12", style="filled", fillcolor="white", margin="0.04"
    )
    graph.edge_attr.update(fontname="Helvetica", fontsize="11", arrowsize="0.7")
    for state, node in states.items():
        look = {"fillcolor": "#fde3e0", "color": _COLOURS["offending"]} if state == at_fault else {}
        graph.add_node(node, label=_label(state), peripheries=1 + (state in machine.finals), **look)
    if machine.initial in states:
        graph.add_node("start", shape="point", fillcolor="black")
        graph.add_edge("start", states[machine.initial])
    for transition in edges:
        use = uses.get(transition)
        colour = _COLOURS.get(use, _COLOURS["way"])
        look = {"color": colour, "fontcolor": colour if use else "#39424e", "penwidth": "2.2" if use else "1"}
        label = _label(f" {transition.action}{transition.data or ''} ")
        graph.add_edge(states[transition.source], states[transition.target], label=label, **look)
    with _quiet():
        svg: str = graph.draw(format="svg", prog="dot").decode()
    return svg[svg.index("<svg") :], len(edges) == len(machine.transitions)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence standard error, where Graphviz's font library complains about the system's fonts."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _label(text: str) -> str:
    """Text as an HTML-like label, the one kind that can be fully escaped. Backslashes are doubled too."""
    shown = printable(text if len(text) <= 60 else f"{text[:57]}...")
    return f"<{html.escape(shown).replace(chr(92), chr(92) * 2) or ' '}>"


def _near(machine: Machine, centre: str) -> list[str]:
    """The states to draw: all of a small machine, or else the nearest to `centre`, by edges either way."""
    if len(machine.states) <= _MOST_NODES_DRAWN:
        return list(machine.states)
    neighbours: dict[str, list[str]] = {state: [] for state in machine.states}
    for transition in machine.transitions:
        neighbours[transition.source].append(transition.target)
        neighbours[transition.target].append(transition.source)
    near = reachable([centre], neighbours.__getitem__)[:_NEAR_STATES]
    return [state for state in machine.states if state in near]
