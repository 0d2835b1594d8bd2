"""Z3's rule that a context is used by one thread at a time, and answers that no clock affects."""

import gc
import sys
import threading
import time

import pytest
import z3
from known import EXAMPLES

import symcheck
from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.solvers import arithmetic
from symcheck.solvers.arithmetic import Arithmetic
from symcheck.solvers.z3_backend import Z3

SORTS = {"x": "Int", "z": "Int"}


def test_a_search_leaves_nothing_for_its_thread_to_free():
    """The thread is held up just after it has given its answer, as it can be on a busy machine."""
    freed_by = []

    class Call:
        def __call__(self):
            sys.setprofile(dawdle)

        def __del__(self):
            freed_by.append(threading.current_thread())

    def dawdle(frame, event, _):
        if event == "return" and frame.f_code is threading.Event.set.__code__:
            time.sleep(0.05)

    Z3(Deadline()).interruptibly(Call())
    assert freed_by == [threading.current_thread()]


def test_an_object_that_the_collector_finds_is_freed_only_by_the_contexts_next_user():
    context = Z3(Deadline()).context
    solver = z3.SimpleSolver(ctx=context)
    solver.from_string("".join(f"(declare-const v{n} Int)(assert (> v{n} {n}))" for n in range(2000)))
    solver.check()
    z3.Goal(ctx=context)  # The context holds on to the last object that it made.
    solver.itself = solver
    gc.collect()
    before = z3.Z3_get_estimated_alloc_size()
    del solver
    gc.collect()
    collected = z3.Z3_get_estimated_alloc_size()
    z3.Goal(ctx=context)
    assert z3.Z3_get_estimated_alloc_size() < before - 1_000_000 < collected


def test_a_context_is_not_used_while_a_search_that_was_given_up_goes_on(monkeypatch):
    backend, released = Z3(Deadline()), threading.Event()
    solver = Arithmetic(backend, SORTS, 10**6)
    monkeypatch.setattr(Z3, "interrupt", lambda *_: None)
    backend.deadline = Deadline(0)
    with pytest.raises(Undecided, match="time limit"):
        backend.interruptibly(released.wait)
    backend.deadline = Deadline()
    for use in (solver.example, solver.without_quantifiers, lambda _: solver.invariant([])):
        with pytest.raises(Undecided, match="still at work"):
            use("(> x 0)")
    released.set()
    backend._searching.join()
    assert solver.example("(= x 3)", ["x"]) == {"x": 3}


def test_no_check_uses_the_global_context_that_threads_would_share(monkeypatch):
    monkeypatch.setattr(z3.z3, "_main_ctx", None)
    for name in ("auction/relay.gt", "paper/fig1.gt"):
        symcheck.check(symcheck.read_protocol(EXAMPLES / name))
    assert z3.z3._main_ctx is None


def test_the_error_of_a_search_is_not_raised_by_its_interrupt():
    backend, done = Z3(Deadline()), threading.Event()
    with pytest.raises(z3.Z3Exception):
        z3.Tactic("no such tactic", backend.context)
    done.wait = lambda _: done.set()
    backend.interrupt(done)
    assert done.is_set()


@pytest.mark.parametrize(
    ("body", "meaning"),
    [("(and (< x y) (< y z))", "(< (+ x 1) z)"), ("(< x y)", "true"), ("(and (< x y) (< y x))", "false")],
)
def test_an_elimination_ends_by_its_count_of_steps(monkeypatch, body, meaning):
    solver, formula = Arithmetic(Z3(Deadline()), SORTS, 10**6), f"(exists ((y Int)) {body})"
    found = solver.without_quantifiers(formula)
    assert "exists" not in found and solver.example(f"(distinct {found} {meaning})") is None
    monkeypatch.setattr(arithmetic, "_EFFORT_TO_ELIMINATE", 5)
    assert solver.without_quantifiers(formula) is None
