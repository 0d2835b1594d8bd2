"""A decider that behaves as Scribble or nuScr, by the first argument, and with one planted fault.

It rejects any protocol with a loop and a fourth role. `lax` overlooks races, and `lossy` drops a transition.
"""

import re
import sys
from pathlib import Path

import symcheck

peer, fault, path, *options = sys.argv[1:]
text, rejected = Path(path).read_text(), 1 if peer == "scribble" else 124
module = re.search(r"module (\w+);", text)
if "global protocol" not in text or (module and module[1]) != (
    Path(path).stem if peer == "scribble" else None
):
    print(
        "line 1:0 mismatched input" if peer == "scribble" else "nuscr: User error: Parser error",
        file=sys.stderr,
    )
    sys.exit(rejected)
protocol = symcheck.read_protocol(path)
found = {
    violation.condition for violation in symcheck.check(protocol, engine="fixpoint", explain=0).violations
}
if found - ({"receive-validity"} if fault == "lax" else set()) or (
    len(protocol.roles) > 3 and "rec " in text
):
    print("cannot merge", file=sys.stderr)
    sys.exit(rejected)
for role in options[2::3] if peer == "scribble" else [re.split("[=@]", option)[1] for option in options]:
    (machine,) = symcheck.project(protocol, role, engine="fixpoint").machines
    kept = machine.transitions[: 2 if fault == "lossy" else None]
    print(symcheck.format_machines(machine.with_transitions(kept), "dot"))
