"""The keys of a manifest's line, and those that were probably meant to be one."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from symcheck.campaign.case import CASE_OPTIONS, meaningless_options
from symcheck.driver.options import DECLARED, Keywords
from symcheck.model.commands import PARTS, TAKES

KINDS: dict[str, type] = {
    **dict.fromkeys(("command", "verdict", "role", "protocol_name"), str),
    **{name: DECLARED[name].plain_kind for name in CASE_OPTIONS},
    **dict.fromkeys(PARTS, str),
    **{f"{part}_file": str for part in PARTS},
}
"""The keys whose value must be of one class. With another, the line is no case."""
_KEYS = ("id", "smallest", *KINDS)
_OTHER_WORDS = {
    "id": "name case caseid",
    "command": "cmd mode",
    "verdict": "expected expect expects expectedverdict expectedresult result answer outcome",
    "role": "participant",
    "protocol": "global globaltype gt",
    "protocol_file": "file path protocolpath",
    "machines": "csm fsm subtype",
    "machines_file": "machinespath machinepath",
    "super": "supertype supertypes sup supermachine",
    "super_file": "supertypefile superpath",
    "network": "net architecture",
    "reorder": "reordering anyorder",
    "capacity": "bound buffer buffersize queuesize",
    "smallest": "minimal minimize minimise",
}
_WITH_SUPERTYPE = [name for name, takes in TAKES.items() if "super" in takes.parts]
_WITH_PROTOCOL = [name for name, takes in TAKES.items() if "protocol" in takes.parts]
# The commands that a key means something to, where that is not all of them.
_USED_BY = {
    "protocol": _WITH_PROTOCOL,
    "protocol_file": _WITH_PROTOCOL,
    "super": _WITH_SUPERTYPE,
    "super_file": _WITH_SUPERTYPE,
    "smallest": ["project"],
    "role": [name for name, takes in TAKES.items() if takes.roles != "none"],
}


def ignored_keys(line: dict[str, Any]) -> Iterator[str]:
    """A warning for each key that is ignored, although it looks meant to count."""
    command = line.get("command")
    for key, value in line.items():
        if key not in _KEYS:
            meant = _meant(key)
            if meant and not (meant == "id" and meant in line):
                yield f'the key {json.dumps(key)} is ignored; did you mean "{meant}"?'
            elif key in Keywords.__annotations__ or key in ("memory", "refine"):
                yield f'the key "{key}" is ignored: a case has no options of its own'
        elif value is None or value is False:
            continue
        elif key == "smallest" and value is not True:
            yield 'the key "smallest" is ignored unless it is true, without quotes'
        elif key == "id" and type(value) not in (str, int):
            yield 'the key "id" is ignored unless it is a string or a whole number'
        elif key == "capacity" and command == "system" and not line.get("reorder"):
            yield 'the key "capacity" means nothing to "system" unless it reorders, and is otherwise ignored'
        elif isinstance(command, str) and _means_nothing(key, value, command):
            yield f'the key "{key}" means nothing to {json.dumps(command)}, and is ignored'


def _means_nothing(key: str, value: Any, command: str) -> bool:
    if command not in TAKES:
        return False  # The line is refused for that.
    if key in meaningless_options(command, reorder=True):
        return bool(value != DECLARED[key].default)
    return command not in _USED_BY.get(key, TAKES)


@lru_cache(maxsize=256)
def _meant(key: str) -> str | None:
    from difflib import get_close_matches

    spellings = {known.replace("_", ""): known for known in _KEYS}
    spellings |= {word: known for known, words in _OTHER_WORDS.items() for word in words.split()}
    folded = re.sub(r"[\W_]", "", key[:100].casefold())
    # A longer name that ends in a key, such as paper_verdict, is another thing on purpose.
    close = get_close_matches(folded, [s for s in spellings if abs(len(s) - len(folded)) <= 2], 1, 0.75)
    return spellings[close[0]] if close else None
