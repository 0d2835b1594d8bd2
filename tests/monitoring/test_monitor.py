"""`Monitor`, inside a program."""

import io
import pickle
from enum import Enum

import pytest

import symcheck
from symcheck import Action, Event, InputError, Monitor, NotAllowed, Undecided
from symcheck.monitoring import belief_state, following, guards, plan
from symcheck.monitoring.belief_formulas import BeliefFormulas

parse = symcheck.parse_protocol
COUNTED = (
    "registers i = 0, n = 0; a->b:size(x: int) [x >= 0] {n := x}."
    "mu t. (a->b:more [i < n] {i := i + 2}. t + a->b:end [i >= n]. b->c:total(x: int) [x == i]. 0)"
)


def test_a_wrong_event_raises_and_changes_nothing():
    monitor = Monitor(parse("mu t. (a->b:ask. b->a:ok. t + a->b:bye. 0)"), "a")
    monitor.send("b", "ask")
    with pytest.raises(AssertionError, match="must first receive ok from b") as raised:
        monitor.send("b", "bye")
    assert pickle.loads(pickle.dumps(raised.value)).violation.expected == monitor.expected
    assert monitor.expected == (Event("a", Action("b", "?", "ok")),) and not monitor.is_finished
    for event in (
        "b?ok",
        "a: b!ask",
        "b -> a: ok",
        {"role": "b", "action": "a!anything"},
        Action("b", "!", "bye"),
    ):
        monitor.step(event)
    assert monitor.is_finished and not monitor.expected


def test_a_protocol_is_checked_once_for_each_network(monkeypatch):
    protocol = parse("q->p:a. r->p:b. 0")
    Monitor(protocol, "p")
    with pytest.raises(InputError, match="not implementable"):
        Monitor(protocol, "p", network="mailbox")
    monkeypatch.setattr(plan, "Task", None)
    assert Monitor(protocol, "q").expected


@pytest.mark.parametrize(
    "misuse",
    [
        lambda protocol: Monitor("p.gt", "a"),
        lambda protocol: Monitor(protocol, "nobody"),
        lambda protocol: Monitor(protocol, "a", network="tcp"),
        lambda protocol: Monitor(protocol).send("b", "m"),
        lambda protocol: Monitor(protocol, "a").step(3),
        lambda protocol: Monitor(protocol, "a").step("hello"),
        lambda protocol: symcheck.monitor(protocol, []),
        lambda protocol: symcheck.monitor(protocol, [{"role": "a"}]),
        lambda protocol: symcheck.monitor(protocol, io.StringIO("a: b!m")),
    ],
)
def test_a_misuse_is_an_input_error(misuse):
    with pytest.raises(InputError):
        misuse(parse("a->b:m. 0"))


def test_it_takes_what_programs_have_for_labels_and_values():
    monitor = Monitor(parse("mu t. a->b:pay(x: int) [x > 0]. t"), "a")
    monitor.send("b", Enum("Label", {"PAY": "pay"}, type=str).PAY, {"x": 3})
    for wrong in (-(10**5000), None, 1.5, {"x": 0}):
        with pytest.raises(NotAllowed):
            monitor.send("b", "pay", wrong)


def test_a_role_knows_what_a_long_unseen_loop_can_give():
    monitor = Monitor(parse(COUNTED), "c")
    with pytest.raises(NotAllowed, match="on no run"):
        monitor.receive("b", "total", 10**12 + 1)
    monitor.receive("b", "total", 10**12)
    assert monitor.is_finished


def test_what_z3_cannot_sum_up_is_undecided_and_not_wrong():
    doubling = "registers i = 1; mu t. (a->b:more {i := 2 * i}. t + a->b:end. b->c:total(x: int) [x == i]. 0)"
    with pytest.raises(Undecided):
        Monitor(parse(doubling), "c").receive("b", "total", 2**900)
    whole = Monitor(parse(doubling))
    for event in [*["a->b:more"] * 900, "a->b:end", f"b->c:total({2**900})"]:
        whole.step(event)
    assert whole.is_finished


def test_a_value_that_was_revealed_long_ago_still_binds(monkeypatch):
    monkeypatch.setattr(belief_state, "_LONGEST_BACKLOG", 3)
    rounds = "mu t. a->b:noise(x: int) {n := x}. b->c:tell(x: int, y: int) [x == s and y == n]. t"
    monitor = Monitor(
        parse(f"registers s = 0, n = 0; a->b:secret(x: int) {{s := x}}. b->c:hi. {rounds}"), "c"
    )
    monitor.receive("b", "hi")
    for number in range(12):
        monitor.receive("b", "tell", 77, number)
    with pytest.raises(NotAllowed):
        monitor.receive("b", "tell", 78, 0)


@pytest.mark.parametrize("secret", ["", "{s := x}"], ids=["forgotten", "kept"])
def test_a_long_run_is_summed_up_by_its_last_steps_only_where_they_tell_all(secret, monkeypatch):
    monkeypatch.setattr(belief_state, "_LONGEST_BACKLOG", 30)
    monkeypatch.setattr(plan, "_MOST_QUERIES", 1)
    monkeypatch.setattr(following, "_EVENTS_BETWEEN_CHORES", 7)
    calls, after = [], BeliefFormulas.after
    monkeypatch.setattr(BeliefFormulas, "after", lambda *arguments: calls.append(1) or after(*arguments))
    monitor = Monitor(
        parse(
            f"registers s = 0, i = 0, n = 0; a->b:secret(x: int) {secret}. b->c:hi(x: int) [x == s]."
            "mu t. a->b:noise(x: int) {n := x}. (b->c:tick(x: int) [x == i] {i := i + 1}. t"
            "+ b->c:tell(x: int, y: int) [x == s + i and y == n]. t)"
        ),
        "c",
    )
    monitor.receive("b", "hi", 0)
    for number in range(100):
        monitor.receive("b", "tick", number)
    assert (len(calls) < 60) == (not secret)
    with pytest.raises(NotAllowed):
        monitor.receive("b", "tell", 101, 5)
    monitor.receive("b", "tell", 100, 5)


def test_a_step_that_was_wrongly_let_ahead_is_a_bug_and_no_verdict(monkeypatch):
    monitor = Monitor(parse("a->h:m(x: int) [x > 0]. b->h:m(x: int) [x > 0]. 0"))
    monkeypatch.setattr(guards.BeliefState, "take", lambda *arguments: True)
    monitor.step("b: h!m(0)")
    with pytest.raises(symcheck.InternalError):
        monitor.step("a: h!m(1)")
