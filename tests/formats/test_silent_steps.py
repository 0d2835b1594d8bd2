"""Silent steps in the formats that hold them, and what must not be taken for one."""

import pytest
from format_samples import machine_refusal

from symcheck.formats import format_machines, parse_machines
from symcheck.model.errors import InputError
from symcheck.model.machine import SILENT, Action, Machine, Transition

HEAD = "machine p\n registers n = 0\n initial start\n final idle\n"


def drawn(body: str) -> Machine:
    return parse_machines(f"digraph p {{ {body} }}")[0]


def steps(machine: Machine) -> list[str]:
    return list(map(str, machine.transitions))


@pytest.mark.parametrize("to", ["csm", "dot", "json"])
@pytest.mark.parametrize(
    "step", ["give_up", "retry [n != 3] {n := n + 1}", '"a->b"', '"q!m"', '"_"', '""', "EMPTY_OP", "ε"]
)
def test_a_silent_step_reads_back(step, to):
    machines = parse_machines(f"{HEAD} start -> idle : {step}\n idle -> idle : q?m")
    assert [t.action.is_silent for t in machines[0].transitions] == [True, False]
    assert parse_machines(format_machines(machines, to)) == machines


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("q:m", "`!` or `?`"),
        ("q m", "`!` or `?`"),
        ("q!", "a label"),
        ("", "an action"),
        ("m(int)", "no payload"),
    ],
)
def test_a_slip_is_no_silent_step(step, cause):
    assert cause in machine_refusal(f"{HEAD} start -> idle : {step}\n").message


@pytest.mark.parametrize("label", ["q:m", "q m", "q!yes, no", "m(int)", "_", ""])
def test_a_slip_in_a_label_is_no_silent_step(label):
    assert machine_refusal(f'digraph p {{ a -> b [label="{label}"] }}').location.line == 1


def test_a_step_with_a_peer_needs_its_direction():
    step = '{"source": 0, "peer": "q", "label": "m", "target": 1}'
    text = f'{{"machines": [{{"role": "p", "initial": 0, "transitions": [{step}]}}]}}'
    assert "direction" in machine_refusal(text).message


@pytest.mark.parametrize(
    "arrow",
    [
        "start -> b [label=go]",
        "x [shape=point]; x -> b [label=go]; c -> x",
        "b -> start [label=go, dir=back]",
        "start -> b; c -> b [label=go, style=invis]",
    ],
)
def test_a_caption_on_an_arrow_is_no_step(arrow):
    machine = drawn(f'c; {arrow}; b -> c [label="q!m"]')
    assert (machine.initial, steps(machine)) == ("b", ["b -> c : q!m"])


def test_a_state_that_is_entered_may_be_named_like_a_start():
    machine = drawn("start -> b [label=go]; b -> start [label=reset]")
    assert (machine.initial, steps(machine)) == ("start", ["start -> b : go", "b -> start : reset"])


def test_kmc_refuses_a_silent_step_where_it_stands():
    machines = parse_machines("machine p\n initial a\n final c\n a -> b : q!m\n b -> c : give_up")
    with pytest.raises(InputError, match="no silent steps, such as give_up") as refusal:
        format_machines(machines, "kmc")
    assert refusal.value.location.line == 5


def test_a_payload_on_a_silent_step_is_not_written():
    machine = Machine("p", "a", ["b"], [Transition("a", Action("", SILENT, "m"), "b", "int")])
    with pytest.raises(InputError, match="no payload"):
        format_machines(machine, "json")
