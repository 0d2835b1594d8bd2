"""Mutated files end in a result or a located refusal, never in another exception."""

import os
import random
import re

import pytest
from format_samples import MACHINES, PROTOCOLS, ROLES
from known import how_many

from symcheck.formats import parse_machines, parse_protocol, read_protocol
from symcheck.model.errors import InputError

ROUNDS = int(os.environ.get("SYMCHECK_FUZZ_ROUNDS", how_many(1000)))
SPICE = [
    *"{}()[]<>\"'\\@;:,.!?_=+-#\n\t\x01€→\u0301",
    *("/*", "(*", "*)", "(*)", "--", "->", "null", "true", "1e999", "9" * 5000, "&#99999;", "\\ud800", '""'),
    *("rec", "end", "or", "do", "continue", "aux", "explicit", "import", "subgraph", "node", "mu", "0"),
]


def mutated(text: str, rng: random.Random) -> str:
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(tokens)), rng.randrange(len(tokens))
        match rng.randrange(6):
            case 0:
                tokens[at : at + rng.randint(1, 6)] = [""]
            case 1:
                tokens.insert(at, rng.choice(SPICE))
            case 2:
                tokens[at] = rng.choice(SPICE)
            case 3:
                tokens[at], tokens[other] = tokens[other], tokens[at]
            case 4:
                tokens[at:at] = tokens[other : other + rng.randint(1, 12)]
            case 5:
                del tokens[max(at, other) + 1 :]
    return "".join(tokens)


def is_read(read, *arguments, **options) -> bool:
    try:
        read(*arguments, **options)
    except InputError as error:
        where = error.location
        assert where is not None, arguments
        assert where.column <= len(where.source.line(where.line)) + 1, arguments
        return False
    return True


@pytest.mark.parametrize(
    ("parse", "extension", "text", "options"),
    [
        *((parse_protocol, *sample, {}) for sample in PROTOCOLS.items()),
        *((parse_machines, *sample, {"roles": ROLES}) for sample in MACHINES.items()),
    ],
    ids=[*PROTOCOLS, *MACHINES],
)
def test_mutated_text_is_read_or_refused(parse, extension, text, options):
    rng = random.Random(text)
    files = [f"sample.{extension}"] * 3 + ["sample"]
    outcomes = {is_read(parse, mutated(text, rng), file=rng.choice(files), **options) for _ in range(ROUNDS)}
    assert outcomes == {True, False}


def test_mutated_bytes_are_read_or_refused(tmp_path):
    rng, outcomes = random.Random(0), set()
    for _ in range(ROUNDS // 2):
        data = bytearray(PROTOCOLS["scr"].encode(rng.choice(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
        at = rng.randrange(len(data))
        data[at : at + rng.randrange(3)] = rng.randbytes(rng.randrange(3))
        (tmp_path / "sample").write_bytes(data)
        outcomes.add(is_read(read_protocol, tmp_path / "sample"))
    assert outcomes == {True, False}
