import pytest
from known import named

import symcheck


def test_every_public_name_exists():
    assert all(getattr(symcheck, name) is not None for name in symcheck.__all__)
    assert not hasattr(symcheck, "nonesuch")


def test_only_a_result_that_holds_is_true_and_nothing_is_printed(capfd):
    good, bad = named("fig2-a1-merged"), named("fig1-racing-sender")
    assert [bool(result) for result in (good.run(), bad.run(), good.run(timeout=0))] == [True, False, False]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "options", [{"engine": "z4"}, {"timeout": -1}, {"timeout": float("nan")}, {"explain": -1}]
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(symcheck.InputError):
        named("fig2-a1-merged").run(**options)


def test_a_grid_too_large_to_ground_in_full_is_unknown():
    protocol = symcheck.parse_protocol("p->q:m. " * 2000 + "0")
    result = symcheck.check(protocol, grounding="full")
    assert result.verdict == "unknown" and "--grounding pruned" in result.reason


def test_wildcards_cover_what_a_state_does_not_list_and_the_specific_one_wins():
    protocol = symcheck.parse_protocol("q->p:a. q->p:b. r->p:c. p->q:d. 0")
    machines = symcheck.parse_machines(
        "machine p\n initial s\n s -> any : _?_\n s -> q : q?_\n s -> own : q?a"
    )
    (machine,) = symcheck.refine(protocol, machines, explain=0).machines
    assert {str(x): t.target for x, t in machine.outgoing["s"].items()} == {
        "q?a": "own",
        "q?b": "q",
        "r?c": "any",
    }
