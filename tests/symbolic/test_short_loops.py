"""Short loops whose rounds compute anything. A value with no bound keeps them from being expanded."""

from functools import partial, reduce

import pytest
from known import faults, how_many, sample

import symcheck
from symcheck.symbolic.data import listing, reach, solving
from symcheck.symbolic.data.reach import ReachFormulas

parse = symcheck.parse_protocol


@pytest.fixture(autouse=True)
def with_no_quick_try_by_spacer(monkeypatch):
    """That try only costs time here, and the cases that it happens to decide would not test the listing."""
    monkeypatch.setattr(solving, "_QUICK_SPACER", 0)


def loop(update, tail, carried=" [n < 30]"):
    return (
        "registers n = 0, m = 0, k = 1;"
        f"mu t. (p->q:tick{carried} {{n := n + 1, {update}}}. t + p->q:stop [n >= 30]. {tail})"
    )


def after_30(step):
    return reduce(step, range(30), 0)


DONE = "q->p:done(y: int) [y > 0 and m == {}]. 0"
SECOND = f"mu u. (q->p:tock [k < 20] {{k := k + 1, m := (2 * m + k) % 13}}. u + q->p:end [k >= 20]. {DONE})"
LOOPS = {
    "sum": (loop("m := (m + n) % 5", DONE), 0),
    "fibonacci": (loop("m := k, k := m + k", DONE), 832_040),
    "square": (loop("m := (m * m + n) % 101", DONE), after_30(lambda m, n: (m * m + n) % 101)),
    "two loops": (loop("m := (m + n) % 5", SECOND), reduce(lambda m, k: (2 * m + k) % 13, range(1, 20), 0)),
    "a third role": (loop("m := (m + n) % 7", DONE.replace("q->p", "r->p")), sum(range(30)) % 7),
    "beside a total with no bound": (
        loop("m := (m + n) % 5, k := k + x", DONE.replace("y > 0", "y > k"), "(x: int) [n < 30 and x > 0]"),
        0,
    ),
}


@pytest.mark.parametrize("name", sample(list(LOOPS), 4))
def test_a_short_loop_ends_with_just_its_one_result(name):
    text, result = LOOPS[name]
    assert symcheck.check(parse(text.replace("{}", str(result))), engine="z3").certified
    wrong = symcheck.check(parse(text.replace("{}", str(result + 1))), engine="z3", explain=0)
    assert [fault[0] for fault in faults(wrong)] == ["dead-end"]


@pytest.mark.parametrize("command", sample([symcheck.verify, symcheck.refine], 2))
def test_a_machine_may_know_what_a_short_loop_comes_to(command):
    protocol = parse(loop("m := (3 * m + n) % 11", "q->p:done(y: int, z: int) [y == m and z > 0]. 0"))
    result = after_30(lambda m, n: (3 * m + n) % 11)
    which = {"roles": "q"} if command is symcheck.verify else {}
    for sent in (result, result + 1):
        steps = f"s -> s : p?tick\ns -> d : p?stop\nd -> e : p!done(y: int, z: int) [y == {sent} and z > 0]"
        machines = symcheck.parse_machines(f"machine q\ninitial s\nfinal e\n{steps}")
        assert command(protocol, machines, explain=0, **which).verdict == (
            "holds" if sent == result else "fails"
        )


def wandering(factor):
    """With a factor of 5 every value comes to 0, and with 3 some never do."""
    return (
        "registers m = 1; p->q:pick(x: int) [1 <= x and x <= 4] {m := x}."
        f"mu t. (p->q:tick [m != 0] {{m := ({factor} * m + 1) % 16}}. t + p->q:stop [m == 0]."
        "r->p:done(y: int) [y > 0]. 0)"
    )


def test_a_role_can_send_after_a_loop_that_ends_with_no_measure():
    assert symcheck.check(parse(wandering(5))).certified


def test_a_loop_that_only_some_values_leave_fails(monkeypatch):
    monkeypatch.setattr(ReachFormulas, "_count_down", lambda *_: None)  # It would look long, and in vain.
    monkeypatch.setattr(reach, "_LATER_ROUNDS", 1)
    assert faults(symcheck.check(parse(wandering(3)), explain=0)) == [["send-validity", "r", None]]


def test_a_list_that_misses_a_point_is_exit_4(cli, tmp_path, monkeypatch):
    (tmp_path / "p.gt").write_text(LOOPS["sum"][0].replace("{}", "1"))
    go_on = listing.Listing._go_on_from
    monkeypatch.setattr(listing.Listing, "_go_on_from", lambda self, at: 20 in at.point or go_on(self, at))
    ran = cli("check", "p.gt", "--engine=z3")
    assert ran.code == 4 and "the proof for" in ran.err


@pytest.mark.parametrize("family", sample(["guarded", "counting"], 2))
def test_listing_agrees_with_the_expansion(family, monkeypatch):
    """The listing comes first here, and with so few points that it must often leave a variable out."""
    decide, tiny = solving.Solving.decide, listing.Size(points=4, choices=2, goes_on=True)
    monkeypatch.setitem(solving._SHARE_FOR_A_LIST, tiny, 0.1)

    def listing_first(self):
        self._go([(partial(self._list, size), 1) for size in (tiny, listing.LONG)])
        decide(self)

    monkeypatch.setattr(solving.Solving, "decide", listing_first)
    results = [case.run(explain=0) for case in symcheck.generate(family, 6, seed=8, count=how_many(24))]
    assert any(result.cross_checked for result in results) and all(r.verdict != "unknown" for r in results)
