"""What is written reads back the same, or is refused."""

import re
import unicodedata

import pytest
from format_samples import MACHINES, PROTOCOLS, ROLES, refusal, traces
from hypothesis import given, settings
from hypothesis import strategies as st
from known import how_many

import symcheck
from symcheck.formats import MACHINE_FORMATS, format_machines, format_protocol, parse_machines, parse_protocol
from symcheck.model.errors import InputError
from symcheck.model.machine import Action, Machine, Transition, Wildcard

AWKWARD = [
    *("machine", "initial", "final", "node", "graph", "end", "rec", "G", "_", "", "0", "__start", "start"),
    *("EMPTY_OP", "<script>", 'a"b', "|x|", "a\\", "\\N", "\\n", "a\nb", "&lt;", "&#10;", "a b", "a\u00a0b"),
    *("q!m", "m(int)", "a,b", "#", "//", "--", "{x}", "->", "\r", "\0", "\u2028", "\ufeff", "é"),
]
NAMES = st.sampled_from(AWKWARD) | st.text(max_size=3).map(lambda text: unicodedata.normalize("NFC", text))
PLAIN = st.sampled_from(["a", "b", "graph", "end", "x_1", "7", "é"])


def systems(names, only_sinks_final=False):
    """One or two machines. A state is drawn as an index, since a strategy built for each example is slow."""
    index = st.integers(0, 3)
    action = st.builds(Action, names, st.sampled_from("!?"), names)
    step = st.tuples(index, action, index, st.sampled_from([None, "", "int", "int, a.B"]))
    wildcard = st.tuples(index, st.none() | names, index)

    def machine(role, states, initial, finals, steps, wildcards):
        state = (states * 4).__getitem__
        unique = {(state(a), x): Transition(state(a), x, state(b), payload) for a, x, b, payload in steps}
        steps = list(unique.values())
        if only_sinks_final:
            sinks = {state(initial), *(t.target for t in steps)} - {t.source for t in steps}
            return Machine(role, state(initial), sinks, steps)
        wildcards = [Wildcard(state(a), peer, state(b)) for a, peer, b in wildcards]
        return Machine(role, state(initial), set(map(state, finals)), steps, wildcards=wildcards)

    states, finals = st.lists(names, min_size=1, max_size=4), st.lists(index, max_size=4)
    steps, wildcards = st.lists(step, max_size=4), st.lists(wildcard, max_size=0 if only_sinks_final else 1)
    machines = st.builds(machine, names, states, index, finals, steps, wildcards)
    return st.lists(machines, min_size=1, max_size=2, unique_by=lambda one: one.role)


@pytest.mark.parametrize("to", ["csm", "dot", "json"])
@settings(max_examples=how_many(150))
@given(machines=systems(NAMES))
def test_any_machine_reads_back(to, machines):
    assert parse_machines(format_machines(machines, to)) == machines


@pytest.mark.parametrize("to", ["csm", "dot", "json"])
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_name_reads_back_in_every_position(to, name):
    machine = Machine(name, name, [], [Transition(name, Action(name, "?", name), "sink")])
    assert parse_machines(format_machines([machine], to)) == [machine]


@settings(max_examples=how_many(100))
@given(machines=systems(PLAIN, only_sinks_final=True), roles=st.lists(PLAIN, unique=True))
def test_kmc_reads_back_whichever_roles_are_written(machines, roles):
    assert set(parse_machines(format_machines(machines, "kmc", roles=roles), roles=roles)) == set(machines)


@settings(max_examples=how_many(100))
@given(machines=systems(PLAIN | NAMES) | systems(PLAIN | NAMES, only_sinks_final=True))
def test_kmc_never_writes_a_different_machine(machines):
    """Nearly every arbitrary machine is refused for its final states, so some have just the sinks."""
    try:
        text = format_machines(machines, "kmc")
    except InputError as error:
        assert "cannot express" in error.message
    else:
        assert parse_machines(text) == machines


def test_kmc_numbers_a_whole_system_in_the_order_of_the_protocol():
    text = format_machines(parse_machines("B: A?m; end  A: B!m; end"), "kmc", roles="AB")
    assert [line for line in text.splitlines() if line.startswith("s0")] == ["s0 1 ! m s1", "s0 0 ? m s1"]


@pytest.mark.parametrize(("finals", "cause"), [("ab", "final state a has one"), ("", "b has none")])
def test_kmc_refuses_final_states_that_are_not_the_sinks(finals, cause):
    machine = Machine("p", "a", finals, [Transition("a", Action("q", "?", "m"), "b")])
    assert cause in refusal(format_machines, [machine], "kmc").message


@pytest.mark.parametrize("to", ["csm", "dot", "kmc"])
def test_a_payload_that_would_not_read_back_is_refused(to):
    machine = Machine("p", "a", "b", [Transition("a", Action("q", "!", "m"), "b", ")>")])
    assert "payload" in refusal(format_machines, [machine], to).message


def test_graphviz_sees_the_names_that_were_written():
    pygraphviz = pytest.importorskip("pygraphviz")
    names = ["<script>", 'a"b', "|x|", "a\\", "\\N", "&lt;"]
    machine = Machine("p", names[0], names)
    svg = pygraphviz.AGraph(string=format_machines([machine], "dot")).draw(format="svg", prog="dot").decode()
    for shown in ["&lt;script&gt;", "a&quot;b", "|x|", "a\\", "\\N", "&amp;lt;"]:
        assert f">{shown}</text>" in svg


@pytest.mark.parametrize("to", MACHINE_FORMATS)
def test_the_sample_machine_survives_each_format(to):
    machines = parse_machines(MACHINES["csm"])
    assert parse_machines(format_machines(machines, to, roles=ROLES), format=to) == machines


@pytest.mark.parametrize("to", ["gt", "json"])
def test_a_protocol_keeps_its_runs(to):
    protocol = parse_protocol(PROTOCOLS["scr"])
    assert traces(parse_protocol(format_protocol(protocol, to)), 8) == traces(protocol, 8)


def test_payloads_that_decide_are_written():
    protocol = parse_protocol("protocol P(role C, role A, role B) { m(int) from A to B; m() from A to B; }")
    assert parse_protocol(format_protocol(protocol, "json")) == protocol
    assert parse_protocol(format_protocol(protocol, "gt")) == protocol


@pytest.mark.parametrize("to", MACHINE_FORMATS)
def test_a_projection_keeps_the_payloads_that_decide(to):
    branches = "{ put(int) from A to B; ok from B to A; } or { put() from A to B; }"
    protocol = parse_protocol(f"protocol P(role A, role B) {{ choice at A {branches} }}")
    text = format_machines(symcheck.project(protocol).machines, to, roles=protocol.roles)
    assert symcheck.verify(protocol, parse_machines(text)).verdict == "holds"
    assert symcheck.verify(protocol, parse_machines(re.sub(r"\bint\b", "str", text))).verdict == "fails"
