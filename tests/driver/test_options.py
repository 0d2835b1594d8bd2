"""An option is declared once, in `Options`, and the rest follows."""

import json
from typing import get_type_hints

import pytest
from known import EXAMPLES

import symcheck
from symcheck.driver.options import Keywords, Options, as_words

CHOSEN = {"engine": "z3", "network": "bag", "budget": 7, "explain": None, "decorations": True, "solver": None}


def test_the_keywords_are_the_options():
    assert get_type_hints(Keywords) == get_type_hints(Options)


@pytest.mark.parametrize(
    ("name", "value", "demand"),
    [
        ("engine", "steam", "both, z3 or fixpoint"),
        ("budget", -1, "0 or more"),
        ("timeout", -0.5, "0 or more"),
    ],
)
def test_the_library_and_the_command_line_refuse_the_same(cli, name, value, demand):
    with pytest.raises(symcheck.InputError, match=f"{name} is {value!r}, but must be {demand}"):
        Options(**{name: value})
    ran = cli("check", EXAMPLES / "paper/g1.gt", f"--{name}={value}", "--json")
    assert ran.code == 2 and f"--{name}" in json.dumps(ran.json)


def test_options_come_back_from_their_words(cli, monkeypatch):
    given, check = {}, symcheck.check

    def spy(protocol, **options):
        given.update(options)
        return check(protocol)

    monkeypatch.setattr(symcheck, "check", spy)
    cli("check", EXAMPLES / "paper/g1.gt", *as_words(CHOSEN))
    assert Options(**given) == Options(**CHOSEN)
