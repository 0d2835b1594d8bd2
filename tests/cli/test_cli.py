"""The commands, as a script or a person meets them."""

import io
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from known import EXAMPLES, ROOT, SYMCHECK, WHOLE, generated, heed_ctrl_c, pigeonhole, sample, wait_until

from symcheck.cli.app import COMMANDS

PAPER, LOGIN, COMMIT, SHOP = (EXAMPLES / name for name in ("paper", "login", "commit", "checkout"))
CHECKOUT, MACHINES, EAGER = SHOP / "checkout.gt", SHOP / "machines.csm", SHOP / "eager-shop.csm"
SCRIBBLE, CLIENT, GATEWAY = LOGIN / "Login.scr", LOGIN / "Client.dot", LOGIN / "Gateway.dot"


def write(**files):
    for name, text in files.items():
        with open(name.replace("_", "."), "w", encoding="utf-8") as file:
            file.write(text)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (0, ["verify", CHECKOUT, MACHINES]),
        (1, ["verify", CHECKOUT, EAGER, "--role", "shop"]),
        (0, ["verify", SCRIBBLE, CLIENT, GATEWAY, LOGIN / "Directory.dot"]),
        (0, ["verify", SCRIBBLE, f"Client={CLIENT}", GATEWAY, "--role=Client"]),
        (1, ["refine", SCRIBBLE, LOGIN / "trusting-gateway.dot", "--super", GATEWAY]),
        (0, ["verify", COMMIT / "Commit.nuscr", COMMIT / "machines.kmc"]),
        (1, ["refine", COMMIT / "Commit.nuscr", COMMIT / "hasty-west.kmc", COMMIT / "machines.kmc"]),
        (1, ["verify", PAPER / "fig5.gt", PAPER / "fig5.csm"]),
        (0, ["system", PAPER / "fig5.gt", PAPER / "fig5.csm"]),
    ],
)
def test_the_examples_get_their_verdicts(cli, code, words):
    ran = cli(*words, "--json")
    assert (ran.code, ran.json["verdict"]) == (code, ["holds", "fails"][code])
    assert ran.json["cross_checked"] is True


def test_json_has_the_documented_shape(cli):
    write(g_gt="q->p:m. r->p:m. 0", p_csm=(PAPER / "fig1.csm").read_text())
    data = cli("refine", "g.gt", "p.csm", "--json").json
    (violation,) = data.pop("violations")
    assert data == {
        "format": 1, "command": "refine", "rules": "exact", "verdict": "fails", "precondition": None,
        "cross_checked": True, "notes": [], "reason": None, "engines": ["z3", "fixpoint"],
        "network": "p2p", "certified": False,
    }  # fmt: skip
    assert violation["location"] == {"file": "p.csm", "line": 5, "column": 3}
    assert violation["trace"][-1] == {"role": "p", "action": "r?m"}
    assert violation["core"] == [
        {"kind": "transition", "role": "p", "source": "s0", "action": "r?m", "target": "s1",
         "supertype": False, "use": "offending", "location": violation["location"]},
        {"kind": "interaction", "sender": "q", "receiver": "p", "label": "m", "use": "offered",
         "location": {"file": "g.gt", "line": 1, "column": 1}},
        {"kind": "interaction", "sender": "r", "receiver": "p", "label": "m", "use": "race",
         "location": {"file": "g.gt", "line": 1, "column": 9}},
    ]  # fmt: skip


def test_decorations_are_printed_on_request(cli):
    data = cli("verify", PAPER / "g1.gt", PAPER / "g1.csm", "--decorations", "--json").json
    named = {s: [data["subterms"][g]["text"] for g in d] for s, d in data["decorations"]["p"].items()}
    assert named == {"s0": ["p->q:b + ..."], "s1": ["q->p:b", "q->p:m"], "s2": ["end"]}


@pytest.mark.parametrize("rules", ["exact", "paper"])
def test_an_unimplementable_protocol_fails_the_precondition_by_the_exact_rules(cli, rules):
    write(p_csm="machine p\n initial s\n")
    ran = cli("refine", PAPER / "mixed-choice.gt", "p.csm", "--rules", rules, "--json")
    assert (ran.code, ran.json["precondition"]) == (1, "implementable")
    assert [(v["condition"], v["state"]) for v in ran.json["violations"]] == [("no-mixed-choice", None)]


def test_a_wrong_supertype_fails_the_precondition(cli):
    ran = cli("refine", CHECKOUT, MACHINES, "--super", EAGER, "--json")
    assert (ran.code, ran.json["precondition"]) == (1, "supertype")
    assert ran.json["violations"][0]["location"]["file"] == str(EAGER)


def test_project_prints_no_machine_for_an_unimplementable_protocol(cli):
    ran = cli("project", PAPER / "mixed-choice.gt")
    assert (ran.code, ran.out) == (1, "") and "no-mixed-choice" in ran.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["verify", CHECKOUT, EAGER], "there is no machine for buyer and bank"),
        (["verify", CHECKOUT, MACHINES, EAGER], "two machines for shop"),
        (["verify", CHECKOUT, MACHINES, "--role", "Shop"], "the protocol has no role Shop"),
        (["verify", CHECKOUT, f"bank={EAGER}"], "has no machine for bank"),
        (["refine", CHECKOUT, MACHINES], "`refine` checks one machine"),
        (["refine", PAPER / "g1.gt", EAGER], "the protocol has no role shop"),
        (
            ["refine", CHECKOUT, MACHINES, "--role", "bank", "--super", EAGER],
            "the supertype has no machine for bank",
        ),
        (["system", CHECKOUT, EAGER], "there is no machine for"),
        (["verify", MACHINES, CHECKOUT], "holds machines, where a protocol should be"),
        (["verify", "-", "-"], "standard input"),
        (["check", "missing.gt"], "missing.gt"),
        (["check", CHECKOUT, "--engine", "magic"], "--engine"),
        (["check", CHECKOUT, "--solver", "nonesuch"], "the solver nonesuch is not installed"),
        (["check", CHECKOUT, "--max-size", "3"], "limit of 3 interactions"),
        (["check", CHECKOUT, "--html", "no/such/folder.html"], "folder.html"),
        (["project", CHECKOUT, "--max-states", "2"], "limit of 2 states"),
        (["repair", CHECKOUT, EAGER, "--out", EAGER], "would be overwritten"),
    ],
)
def test_refusals_name_their_cause_as_text_and_as_json(cli, words, cause):
    text, data = cli(*words), cli(*words, "--json")
    assert text.code == data.code == 2
    assert cause in text.err and cause in data.json["errors"][0]["message"]
    assert data.json["verdict"] == "refused"


def test_a_refusal_shows_the_place_the_line_and_a_hint(cli):
    write(g_gt="mu loop.\n\tp->q:a. lop\n")
    assert cli("check", "g.gt") == (2, "", (
        "g.gt:2:10: error: the variable lop is not bound\n"
        " 2 |     p->q:a. lop\n"
        "   |             ^^^\n"
        "  hint: did you mean loop?\n"
    ))  # fmt: skip


def test_notes_point_out_unknown_names_payloads_and_final_states_that_send(cli):
    write(
        g_scr="global protocol P(role A, role B) { ask(int) from A to B; reply() from B to A; }",
        a_csm="machine A\n initial s\n final s u v\n s -> t : B!ask(i32)\n t -> u : B?reply\n"
        " t -> u : B?repyl\n t -> u : b?reply\n v -> v : B!ask",
    )
    ran = cli("refine", "g.scr", "a.csm", "--json")
    expected = ["(i32) here and (int)", "the nearest is reply", "no role b; the nearest is B"]
    expected.append("state s of A is final")
    assert ran.code == 0 and all(text in note for text, note in zip(expected, ran.json["notes"], strict=True))


def test_a_protocol_may_come_from_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CHECKOUT.read_bytes())))
    assert cli("verify", "-", MACHINES).code == 0


def test_a_failing_check_names_a_repair_command_that_works(cli):
    shutil.copy(EAGER, "my shop's.csm")
    command = cli("refine", CHECKOUT, "my shop's.csm").out.splitlines()[-1].split("run: ")[1]
    mended = cli(*shlex.split(command)[1:])
    write(mended_csm=mended.out)
    assert mended.code == 0 and "-  waiting -> packing : buyer?address" in mended.err
    assert cli("refine", CHECKOUT, "mended.csm").code == 0


def test_html_taken_for_a_flag_destroys_no_machine(cli, tmp_path):
    write(a_csm="precious")
    assert cli("verify", CHECKOUT, "--html", "a.csm", MACHINES).code == 2
    assert (tmp_path / "a.csm").read_text() == "precious"


@pytest.mark.parametrize("name", ["m.csm", "m.dot", "m.json", "m.kmc", "m"])
def test_out_takes_its_format_from_its_extension(cli, name):
    assert cli("project", CHECKOUT, "--out", name) == (0, "", "")
    assert cli("verify", CHECKOUT, name).code == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    ran = cli(command, "--help")
    assert ran.code == 0 and f"symcheck {command}" in ran.out and command in cli("--help").out


def pigeonhole_files(folder):
    instance = pigeonhole(12)
    (folder / "g.gt").write_text(instance.protocol)
    (folder / "p.csm").write_text(instance.machines)
    return "refine", folder / "g.gt", folder / "p.csm"


@pytest.mark.parametrize("option", sample(["--engine=z3", "--engine=fixpoint", "--solver=cvc5"], 3))
def test_a_time_out_is_unknown(cli, tmp_path, option):
    ran = cli(*pigeonhole_files(tmp_path), option, "--timeout", "2", "--json")
    assert (ran.code, ran.json["verdict"], ran.json["cross_checked"]) == (3, "unknown", False)
    assert "time limit" in ran.json["reason"]


def test_a_time_out_covers_input_that_never_ends():
    command = [*SYMCHECK, "check", "-", "--timeout", "0.2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=ROOT) as process:
        assert process.wait(60) == 3


def test_ctrl_c_stops_a_solve(tmp_path):
    command = [*SYMCHECK, *pigeonhole_files(tmp_path), "--engine", "z3"]

    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, cwd=ROOT, preexec_fn=heed_ctrl_c
    ) as process:
        try:
            wait_until(psutil.Process(process.pid).children)
            (child,) = psutil.Process(process.pid).children()
            seconds = 1 if WHOLE else 0.2
            wait_until(lambda: any(t.id != child.pid and t.user_time > seconds for t in child.threads()))
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (130, "interrupted\n")
        finally:
            process.kill()


def test_a_closed_pipe_and_an_ascii_locale_change_no_verdict(tmp_path):
    case = generated("chain", 3000)
    (tmp_path / "ä.gt").write_text(case.protocol.replace("m", "ü"), encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [*SYMCHECK, "project", tmp_path / "ä.gt"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment, cwd=ROOT
    ) as process:
        assert "ü0" in process.stdout.read(100).decode(errors="ignore")
        process.stdout.close()
        assert b"Error" not in process.stderr.read() and process.wait() == 0


def test_the_fixpoint_engine_alone_never_loads_a_solver():
    script = "import sys; from symcheck.cli.app import run; print(run(sys.argv[1:]), 'z3' in sys.modules)"
    words = ["refine", CHECKOUT, EAGER, "--engine", "fixpoint"]
    ran = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, cwd=ROOT)
    assert ran.stdout.endswith("1 False\n")


def test_a_projection_for_kmc_keeps_the_payloads_that_kmc_reads(cli):
    write(g_scr="global protocol P(role p, role q) { a(int, str) from p to q; b(int) from q to p; }")
    ran = cli("project", "g.scr", "--to", "kmc")
    assert "! a s1" in ran.out and "? b<int> s2" in ran.out and "(int, str)" in ran.err


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_in_its_own_options_and_explains_its_networks(cli, command):
    options, _, rest = cli(command, "--help").out.partition("Example")
    examples = re.findall(rf"symcheck {command} .*", rest)
    assert examples and all(flag in options for flag in re.findall(r"--[\w-]+", " ".join(examples)))
    assert ("senderbox  One queue for each sender" in rest) == ("--network" in options)
