"""With no protocol, the files that are given settle one another's roles."""

import pytest

from symcheck.formats.roles import peers_of
from symcheck.formats.together import MachineFile, read_pair, read_system
from symcheck.model.errors import InputError


def graph(*labels: str, name: str = "G") -> str:
    edges = (f'{number} -> {number + 1} [label="{label}"];' for number, label in enumerate(labels))
    return f"digraph {name} {{ {' '.join(edges)} }}"


def block(action: str) -> str:
    return f".outputs\n.state graph\nq0 {action} q1\n.marking q0\n.end\n"


@pytest.fixture
def given(tmp_path):
    def write(texts: dict[str, str], **options) -> list[MachineFile]:
        files = []
        for word, text in texts.items():
            role, _, name = word.rpartition("=")
            (tmp_path / name).write_text(text, encoding="utf-8")
            files.append(MachineFile(tmp_path / name, role or None, **options))
        return files

    return write


def cast(machines) -> str:
    return " ".join(f"{machine.role}>{','.join(sorted(peers_of(machine)))}" for machine in machines)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"P__A.dot": graph("B!m"), "B@P.dot": graph("A?m")}, "A>B B>A"),
        ({"one.dot": graph("B!m"), "the other.dot": graph("A?m")}, "A>B B>A"),
        ({"x.dot": graph("B!m", name="fsm"), "y.txt": "A?m. end"}, "A>B B>A"),
        ({"x.dot": graph("B!m", "C!m"), "new-b.txt": "A?m. end", "C_v2.dot": graph("A?m")}, "A>B,C B>A C>A"),
        ({"x.scr": "m() to B;", "B.txt": "A?m. end"}, "A>B B>A"),
        ({"A.dot": graph("B!m"), "C.dot": graph("B?m", "D!m")}, "A>B C>B,D"),
        ({"x.csm": "machine X\ninitial a\na -> b : B!m", "B.txt": "A?m. end"}, "X>B B>A"),
        ({"x.kmc": block("1 ! m"), "y.kmc": block("0 ? m")}, "0>1 1>0"),
        ({"A=x.kmc": block("1 ! m"), "B=y.kmc": block("0 ? m")}, "A>B B>A"),
        ({"1=y.kmc": block("0 ? m"), "0=x.kmc": block("1 ! m")}, "1>0 0>1"),
        ({"x.kmc": "SHOP: BANK!m; end", "Bank.dot": graph("Shop?m")}, "Shop>Bank Bank>Shop"),
        ({"a.txt": "!m; end", "b.txt": "?m; end"}, "a>b b>a"),
        ({"a.txt": "!m; end", "a.local": "?m; end"}, "self>peer peer>self"),
        ({"C=a.txt": "!m; end", "S=b.txt": "?m; end"}, "C>S S>C"),
        ({"a.txt": "!m; end", "S.dot": graph("C?m")}, "C>S S>C"),
    ],
)
def test_roles_are_told_from_the_other_machines(given, texts, expected):
    assert cast(read_system(given(texts))) == expected


def test_kmc_roles_number_the_blocks_of_all_files(given):
    files = given({"x.kmc": block("1 ! m"), "y.kmc": block("0 ? m")}, kmc_roles="AB")
    assert cast(read_system(files)) == "A>B B>A"


@pytest.mark.parametrize(
    ("texts", "advice"),
    [
        ({"A.dot": graph("B!m", "C!m"), "x.dot": graph("A?m"), "y.dot": graph("A?m")}, "ROLE=FILE"),
        ({"y.kmc": block("0 ? m"), "x.kmc": block("1 ! m")}, "NUMBER=FILE"),
        ({"a.txt": "!m; end"}, "the other end"),
        ({"a.txt": "!m; end", "b.txt": "?m; end", "c.txt": "?m; end"}, "the other role"),
    ],
)
def test_a_refusal_says_how_to_name_the_role(given, texts, advice):
    with pytest.raises(InputError) as refusal:
        read_system(given(texts))
    assert advice in refusal.value.hint
    assert refusal.value.location is not None


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"a.txt": "!m; end", "b.txt": "!m; end"}, "self>peer self>peer"),
        ({"a-1.txt": "q!m. end", "a-2.txt": "q!m. end"}, "self>q self>q"),
        ({"a.txt": "!m; end", "b.dot": graph("q!m", name="p")}, "p>q p>q"),
    ],
)
def test_a_pair_shares_its_role_and_its_peer(given, texts, expected):
    below, above = read_pair(*given(texts))
    assert cast([*below, *above]) == expected


def test_two_peers_are_no_pair(given):
    with pytest.raises(InputError, match="since it talks to A"):
        read_pair(*given({"A.dot": graph("B!m"), "B.dot": graph("A?m")}))


def test_an_scm_system_is_refused_by_name(given):
    with pytest.raises(InputError, match="SCM files are not supported"):
        read_system(given({"system.txt": "automaton left :\ninitial : 0\n"}))


def test_a_protocol_among_the_machines_is_told_that_none_is_taken():
    with pytest.raises(InputError) as refusal:
        read_system([MachineFile("p.gt", text="p->q:m. 0")])
    assert "take no protocol" in refusal.value.hint
