"""What a release promises. Run with that release on the path, this writes its folder beside this file.

PYTHONPATH=CHECKOUT python tests/released/record.py
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import os
import re
import shutil
from pathlib import Path

import symcheck
from symcheck.cli.app import COMMANDS, run

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND_LINES = [
    "check paper/g1.gt",
    "check paper/mixed-choice.gt",
    "check paper/mixed-choice.gt --rules paper --engine z3 --grounding full",
    "check missing.gt",
    "check checkout/machines.csm",
    "check paper/g1.gt --timeout 0.000001",
    "verify checkout/checkout.gt checkout/machines.csm --decorations",
    "verify checkout/checkout.gt checkout/eager-shop.csm --role shop",
    "verify paper/fig5.gt paper/fig5.csm --explain 1",
    "verify commit/Commit.nuscr commit/machines.kmc",
    "refine login/Login.scr login/trusting-gateway.dot --super login/Gateway.dot",
    "refine paper/merged.gt paper/merged.csm paper/merged-super.csm",
    "system paper/fig5.gt paper/fig5.csm",
    "project paper/g1.gt --smallest --role p",
    "repair checkout/checkout.gt checkout/eager-shop.csm",
    "check networks/trip.gt",
    "check networks/trip.gt --network mailbox",
    "check networks/trip.gt --network senderbox",
    "check networks/trip.gt --network bag",
    "verify checkout/checkout.gt checkout/machines.csm --network mailbox",
    "refine checkout/checkout.gt checkout/eager-shop.csm --network=bag",
    "system checkout/checkout.gt checkout/machines.csm --network senderbox",
    "project paper/g1.gt --network bag",
    "check auction/auction.gt",
    "check auction/relay.gt",
    "verify auction/auction.gt auction/seller.csm --role seller",
    "verify auction/auction.gt auction/greedy-seller.csm --role seller",
    "refine auction/auction.gt auction/seller.csm --network mailbox",
    "repair paper/mixed-choice.gt",
    "repair commit/EarlyAbort.scr",
    "repair networks/trip.gt --network mailbox",
    "compatible crossing/close.csm",
    "compatible crossing/cancel.csm --network mailbox",
    "compatible crossing/time-out.csm --capacity 1",
    "compatible commit/machines.kmc",
    "subtype crossing/ahead.txt crossing/in-turn.txt",
    "subtype crossing/in-turn.txt crossing/ahead.txt",
    "system crossing/gather.gt crossing/hub.csm --reorder",
    "system crossing/calls.gt crossing/window.csm --reorder --capacity 2",
    "monitor checkout/checkout.gt checkout/run.log",
    "monitor checkout/checkout.gt checkout/run.log --role buyer",
    "monitor auction/auction.gt auction/bids.csv --by lot",
    "check checkout commit login",
    "check --each checkout/machines.csm paper/g1.gt",
]
PROTOCOL_FORMATS = {"gt": "gt", "json": "json", "dot": "dot", "scribble": "scr", "nuscr": "nuscr"}
CONVERSIONS = [
    *(f"convert checkout/checkout.gt --to {to}" for to in PROTOCOL_FORMATS),
    *(f"convert login/Login.scr --to {to}" for to in PROTOCOL_FORMATS),
    *(f"convert auction/auction.gt --to {to}" for to in ("gt", "json", "dot")),
]
FAMILIES = (
    "ring", "workers", "votes", "chain", "exponential", "sat", "random", "mixed",
    "fanin", "api", "stages", "directed", "auction", "guarded",
)  # fmt: skip
LATER_FAMILIES = ("counting", "eager-ring", "relay", "gather", "reordered")
SEEDED = [
    *FAMILIES,
    *(f"{family} --network {network}" for family in FAMILIES for network in ("mailbox", "senderbox", "bag")),
    *(f"{family}{network}" for family in LATER_FAMILIES for network in ("", " --network mailbox")),
]
PROTOCOL_WITH_DATA = """
registers n = -3, open = true;
mu t. ( p->q:put(x: int, last: bool) [open and (x > n or x % 2 == 0)] {n := x * 2 - 1, open := not last}. t
      + p->q:put(x: int, last: bool) [not open]. q->r:total(y: int) [y == (n + 1) / 2]. 0 )
"""
MACHINE_WITH_DATA = """
machine q
  registers n = -3, open = true
  initial s
  final u
  s -> s : p?put(x: int, last: bool) [open and (x > n or x % 2 == 0)] {n := x * 2 - 1, open := not last}
  s -> t : p?put(x: int, last: bool) [not open]
  t -> u : r!total(y: int) [y == (n + 1) / 2]
"""
MACHINE_WITH_A_SILENT_STEP = "machine p\n initial s\n final t\n s -> t : q?m\n s -> t : give_up"
LOGGED_PROTOCOL = """
registers best = 0;
mu t. ( buyer->seller:bid(x: int, note: str) [x > best] {best := x}. t
      + buyer->seller:stop. seller->bank:charge(y: int, ok: bool) [y == best and ok]. 0 )
"""
LOGS = {
    "text.log": '# lot 7\n10:00 [id=7] buyer -> seller: bid(0x10, "a, b")\n\n'
    "buyer→seller:stop. id=7 // done\n"
    "INFO:root:seller ->> bank: charge(ok=TRUE, y=16.0) id=7\n",
    "steps.log": "id=7 buyer: seller!bid(3, x)\nid=7 seller: buyer?bid\nid=7 buyer: seller!bid(3, x)\n",
    "lines.jsonl": '{"Sender": "buyer", "to": "seller", "message": "bid", "args": ["3", 1], "id": 7}\n'
    '{"role": "x", "action": "Pay!", "from": "buyer", "to": "seller", "label": "bid(2e1)", "id": "7"}\n',
    "array.json": '[\n{"role": "buyer",\n "action": "seller!bid", "payload": {"x": 4}, "id": {"n": 1}}\n]',
    "table.csv": 'sep=;\nn;id;From;To;Label;Value;why\n#1;7;buyer;seller;bid;5.0;"a\nb"\n'
    "# end\n;;;\n#2;7;buyer;seller;stop\n",
    "table.md": "| id | role | action |\n|---|---|---|\n| 7 | buyer | seller!stop |\n",
}


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        return run([*map(str, words)]), out.getvalue()


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else _plain(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _plain(value):
    return repr(value) if isinstance(value, str | int | float | tuple | None) else "some"


def signatures():
    found = {}
    for name in symcheck.__all__:
        value = getattr(symcheck, name)
        if inspect.isclass(value):
            own = [base for base in value.__mro__ if base.__module__.startswith("symcheck")]
            members = {key: m for base in own for key, m in vars(base).items() if not key.startswith("_")}
            found |= {f"{name}.{key}": parameters(m) for key, m in members.items() if inspect.isfunction(m)}
        with contextlib.suppress(ValueError, TypeError):
            found[name] = parameters(value) if name != "Condition" else []
    return found


def names():
    found = set(symcheck.__all__)
    protocol = symcheck.parse_protocol("p->q:m. 0")
    samples = {
        "Protocol": protocol,
        "Machine": symcheck.Machine("p", "s"),
        "InputError": symcheck.InputError(""),
    }
    for name in symcheck.__all__:
        if inspect.isclass(value := getattr(symcheck, name)):
            own = [base for base in value.__mro__ if base.__module__.startswith("symcheck")]
            keys = {key for base in own for key in vars(base)} | {*getattr(samples.get(name), "__dict__", ())}
            keys |= {f.name for f in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
            found |= {f"{name}.{key}" for key in keys if not key.startswith("_")}
            found |= {f"{name} is {base.__name__}" for base in value.__mro__[1:]}
    return sorted(found)


def tuples():
    """A tuple that grows can no longer be unpacked."""
    classes = {name: getattr(symcheck, name) for name in symcheck.__all__}
    classes["Case.read()"] = type(symcheck.Case(1, "check", "0").read())
    return {name: list(kind._fields) for name, kind in classes.items() if hasattr(kind, "_fields")}


def flags():
    helps = {name: command(name, "--help")[1] for name in COMMANDS}
    return sorted(
        f"{name} {flag}" for name, text in helps.items() for flag in re.findall(r"(?m)^  (--[\w-]+)", text)
    )


def shape(value, path=""):
    """Each key's path, with the type of its value."""
    if isinstance(value, dict):
        return {entry for key, part in value.items() for entry in shape(part, f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path}: list"}.union(*(shape(part, f"{path}[]") for part in value))
    return {f"{path}: {type(value).__name__}"}


def answer(line):
    with contextlib.chdir(EXAMPLES):
        code, printed = command(*line.split(), "--json")
    data = json.loads(printed)
    violations = [[v["condition"], v["role"], v["state"]] for v in data["violations"]]
    return {
        "exit": code,
        "verdict": data["verdict"],
        "rules": data["rules"],
        "network": data["network"],
        "violations": violations,
        "keys": sorted(shape(data)),
    }


def converted(line):
    """The exit code, and what the printed protocol holds."""
    with contextlib.chdir(EXAMPLES):
        code, printed = command(*line.split())
    return [code, _protocol_contents(symcheck.parse_protocol(printed))]


def seeded(words):
    """`words` are a family, and any options. `family` and `size` only label a case, and are left out."""
    printed = "".join(
        command("generate", *words.split(), size, "--seed", seed, "--count", 12)[1]
        for size, seed in ((5, 0), (11, 7))
    )
    cases = (
        {key: value for key, value in json.loads(line).items() if key not in ("family", "size")}
        for line in printed.splitlines()
    )
    return hashlib.sha256("".join(json.dumps(case) + "\n" for case in cases).encode()).hexdigest()


def followed(log):
    """What `monitor` makes of a log, whose protocol is beside it."""
    data = json.loads(command("monitor", log.with_name("protocol.gt"), log, "--by", "id", "--json")[1])
    return [data["verdict"], data.get("events"), data.get("conversations"), data.get("unfinished")]


def contents(path):
    """All that a written file holds."""
    if ".protocol." in path.name:
        return _protocol_contents(symcheck.read_protocol(path))
    return [_machine_contents(machine) for machine in symcheck.read_machines(path)]


def _protocol_contents(protocol):
    edges = [
        [e.source, e.sender, e.receiver, e.label, e.payload, e.target, *_data(e)]
        for e in protocol.interactions
    ]
    return [protocol.name, list(protocol.roles), edges, *_registers(protocol)]


def _machine_contents(machine):
    steps = [[t.source, *t.action, t.payload, t.target, *_data(t)] for t in machine.transitions]
    wildcards = [[w.source, w.peer, w.target] for w in machine.wildcards]
    return [machine.role, machine.initial, sorted(machine.finals), steps, wildcards, *_registers(machine)]


def _data(step):
    """Nothing for a step without, so that this also fits the record of a release that has no data."""
    if step.data is None:
        return []
    variables = [list(variable) for variable in step.data.variables]
    guard = None if step.data.guard is None else str(step.data.guard)
    updates = {register: str(term) for register, term in step.data.updates}
    return [{"variables": variables, "guard": guard, "updates": updates}]


def _registers(holder):
    """As text, since True equals 1."""
    if not holder.registers:
        return []
    return [{name: repr(value) for name, value in holder.registers.items()}]


def _write_files(folder):
    odd = ["a&b", "&amp;", 'say "hi"', "back\\slash", "two\nlines", "größe", "node", "1.", "_", "<b>"]
    steps = [
        symcheck.Transition(a, symcheck.Action(b, "!?"[n % 2], a), b, "int, str" if n % 3 else None)
        for n, (a, b) in enumerate(zip(odd, [*odd[1:], odd[0]], strict=True))
    ]
    wildcards = [symcheck.Wildcard(odd[0], None, odd[1]), symcheck.Wildcard(odd[1], "q", odd[1])]
    for to, extension in PROTOCOL_FORMATS.items():
        for name, source in (("login", "login/Login.scr"), ("checkout", "checkout/checkout.gt")):
            out = folder / f"{name}.protocol.{extension}"
            command("convert", EXAMPLES / source, "--to", to, "--module", name, "--out", out)
    command("repair", EXAMPLES / "commit/EarlyAbort.scr", "--out", folder / "mended.protocol.scr")
    for to in ("csm", "dot", "json", "kmc"):
        command("project", EXAMPLES / "login/Login.scr", "--out", folder / f"login.machines.{to}")
        if to != "kmc":
            machine = symcheck.Machine("r&d", odd[0], odd[3:5], steps, wildcards=wildcards)
            (folder / f"odd.machines.{to}").write_text(symcheck.format_machines(machine, to))


def _write_files_with_data(folder):
    protocol = symcheck.parse_protocol(PROTOCOL_WITH_DATA)
    machines = symcheck.parse_machines(MACHINE_WITH_DATA)
    for to in ("gt", "json", "dot"):
        (folder / f"data.protocol.{to}").write_text(symcheck.format_protocol(protocol, to))
    for to in ("csm", "json", "dot"):
        (folder / f"data.machines.{to}").write_text(symcheck.format_machines(machines, to))
        silent = symcheck.parse_machines(MACHINE_WITH_A_SILENT_STEP)
        (folder / f"silent.machines.{to}").write_text(symcheck.format_machines(silent, to))


def _manifest_lines(*words):
    return command("generate", *words)[1].encode().splitlines(keepends=True)


def _write_half_a_batch(folder):
    with contextlib.chdir(folder):
        manifest = Path("manifest.jsonl")
        command("generate", "votes", 2, "--count", 2, "--network", "bag", "--out", ".")
        on_a_network = manifest.read_bytes().splitlines(keepends=True)
        manifest.unlink()
        command("generate", "random", 5, "--count", 3, "--out", ".")
        files = manifest.read_bytes().splitlines(keepends=True)
        inline = _manifest_lines("mixed", 4, "--count", 4)
        with_data = _manifest_lines("auction", 2, "--count", 2, "--network", "mailbox")
        legacy = '{"id": "größe", "command": "check", "protocol": "p->q:m. 0"}\n'.encode("cp1252")
        done = [*files[:2], *inline[:2], *inline[:2], b"{\n", legacy, on_a_network[0], with_data[0]]
        crossing = _manifest_lines("reordered", 4, "--count", 6)
        done += crossing[:4]
        manifest.write_bytes(b"".join(done))
        command("batch", "manifest.jsonl", "--out", "results.jsonl", "--jobs", 1, "--csv", "results.csv")
        manifest.write_bytes(
            b"".join([*done, files[2], *inline[2:], on_a_network[1], with_data[1], *crossing[4:]])
        )
        with open("results.jsonl", "a") as results:
            results.write('{"id": "random-5-0-2", "sizes": {"ro')


def record():
    folder = Path(__file__).absolute().parent / symcheck.__version__
    shutil.rmtree(folder, ignore_errors=True)
    for part in ("files", "batch", "logs"):
        os.makedirs(folder / part)
    _write_files(folder / "files")
    _write_files_with_data(folder / "files")
    _write_half_a_batch(folder / "batch")
    for name, text in {"protocol.gt": LOGGED_PROTOCOL, **LOGS}.items():
        (folder / "logs" / name).write_text(text)
    promises = {
        "names": names(),
        "signatures": signatures(),
        "tuples": tuples(),
        "flags": flags(),
        "answers": {line: answer(line) for line in COMMAND_LINES},
        "conversions": {line: converted(line) for line in CONVERSIONS},
        "seeds": {words: seeded(words) for words in SEEDED},
        "files": {path.name: contents(path) for path in sorted((folder / "files").iterdir())},
        "logs": {name: followed(folder / "logs" / name) for name in LOGS},
    }
    sections = (
        f" {json.dumps(key)}: " + json.dumps(part).replace("]], ", "]],\n  ").replace("}, ", "},\n  ")
        for key, part in promises.items()
    )
    (folder / "promises.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record()
