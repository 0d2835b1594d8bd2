"""One small protocol and one machine in every format, and helpers that the format tests share."""

from collections.abc import Callable

import pytest

from symcheck.formats import parse_machines, parse_protocol
from symcheck.model.errors import InputError
from symcheck.model.source import Location

ROLES = ("Gäst", "Café")

PROTOCOLS = {
    "gt": """# Ordering à la carte
mu t. (Gäst->Café:thé. Café->Gäst:prêt. t
     + Gäst->Café:pay. 0)
""",
    "scr": """/* Ordering à la carte */
module demo.Order;
type <java> "java.lang.Integer" from "rt.jar" as Int;
global protocol Order(role Gäst, role Café) {
  rec Meal { (* until paid *)
    choice at Gäst {
      thé() from Gäst to Café;
      do Serve<prêt()>(Café, Gäst);
      continue Meal;
    } or {
      pay() from Gäst to Café; // and leave
    }
  }
}
aux global protocol Serve<sig M>(role A, role B) { M from A to B; }
""",
    "json": """{"format": 1, "roles": ["Gäst", "Café"], "initial": 0, "interactions": [
  {"source": 0, "sender": "Gäst", "receiver": "Café", "label": "thé", "target": 1},
  {"source": 0, "sender": "Gäst", "receiver": "Café", "label": "pay", "target": 2},
  {"source": 1, "sender": "Café", "receiver": "Gäst", "label": "prêt", "target": 0}]}
""",
}

MACHINES = {
    "csm": """# The guest
machine Gäst
  initial s0
  final s2
  s0 -> s1 : Café!thé
  s1 -> s0 : Café?prêt
  s0 -> s2 : Café!pay
""",
    "dot": """// The guest
digraph Gäst {
  node [shape=circle]; start [shape=point];
  subgraph cluster { s2 [shape=doublecircle] }
  start -> s0;
  s0 -> s1 [label="Café!thé"];
  s1 -> s0 [label=<Café?<b>prêt</b>>];
  s0 -> s2 [label="Café!pay"];
}
""",
    "fsm": """-- The guest
.outputs
.state graph
s0 1 ! thé s1
s1 1 ? prêt s0
s0 1 ! pay s2
.marking s0
.end
""",
    "kmc": """-- The guest
Gäst: rec x . { Café!thé; Café?prêt; x
              , Café!pay; end }
""",
    "json": """{"format": 1, "machines": [
  {"role": "Gäst", "initial": "s0", "final": ["s2"], "transitions": [
    {"source": "s0", "peer": "Café", "direction": "!", "label": "thé", "target": "s1"},
    {"source": "s1", "peer": "Café", "direction": "?", "label": "prêt", "target": "s0"},
    {"source": "s0", "peer": "Café", "direction": "!", "label": "pay", "target": "s2"}]}]}
""",
}


def edges(protocol) -> set[tuple[int, str, int]]:
    return {(edge.source, str(edge), edge.target) for edge in protocol.interactions}


def traces(protocol, length: int) -> set[tuple[str, ...]]:
    """Each run cut at `length`; a complete one closes with `end`."""
    done, runs = set(), {((), protocol.root)}
    for _ in range(length):
        done |= {(*run, "end") for run, at in runs if not protocol.edges[at]}
        runs = {((*run, str(edge)), edge.target) for run, at in runs for edge in protocol.edges[at]}
    return done | {run for run, _ in runs}


def moves(machine) -> list[str]:
    return [str(transition) for transition in machine.transitions]


def spanned(location: Location) -> str:
    return location.source.text[location.start : location.end]


def refusal(read: Callable[..., object], *arguments, **options) -> InputError:
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return caught.value


def protocol_refusal(text: str, **options) -> InputError:
    error = refusal(parse_protocol, text, **options)
    assert error.location is not None
    return error


def machine_refusal(text: str, **options) -> InputError:
    error = refusal(parse_machines, text, **options)
    assert error.location is not None
    return error
