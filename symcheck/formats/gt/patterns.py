"""The tokens of `.gt`."""

import re

from symcheck.formats.names import NAME, QUOTED

GAP = r"(?>\s+|(?:\#|//)[^\n]*)*+"
WORD = f"(?>{NAME})"
_ANY = f"(?>{NAME}|{QUOTED})"
_LABEL = rf"(?>{NAME.removesuffix(']+')}⟨]+|{QUOTED})"
_DATA = r"(?P<data>(?=[\[{]))"
_LAST = r"(?P<last>(?=[,})+]|\Z))"
# With no colon, a label opens with a letter, as in mpstk. So `A->B 0` stays an error.
_BEFORE_LABEL = rf"(?::{GAP}|(?=[A-Za-z]))"
# A parenthesis that stands apart from the label and holds an arrow is a choice whose `.` is missing.
_BEFORE_PAYLOAD = rf"(?:[ ]?|{GAP}(?!\([^()]*?(?:->|→)))"
# A payload's parentheses may stand on other lines, but a comment must not pass for a part of it.
_PAYLOAD = r"\((?![^()\#/]*+[\#/][^()\n]*+\n)\s*+(?P<payload>[^()\n]*+)\s*+\)"
TOKEN = re.compile(
    rf"""{GAP}(?:
        (?P<message>(?P<sender>{_ANY}){GAP}(?:->|→){GAP}(?P<receiver>{_ANY}){GAP}{_BEFORE_LABEL}
          (?P<label>{_ANY})(?:{_BEFORE_PAYLOAD}{_PAYLOAD})?){GAP}(?:\.|{_DATA}|{_LAST})
      | (?P<binder>(?:mu(?=[\s\#/])|[μµ]){GAP}(?P<variable>{WORD})){GAP}\.
      | (?P<braces>(?P<chooser>{_ANY}){GAP}(?:->|→){GAP}(?P<hearer>{_ANY}){GAP}(?::{GAP})?\{{)
      | (?P<bracketed>(?:mu|rec|[μµ])\s*+\(\s*+(?P<enclosed>{WORD})\s*+\))(?:{GAP}\.)?
      | (?P<name>{WORD}|{QUOTED}(?={GAP}(?:->|→)))
      | (?P<other>.|\Z))""",
    re.VERBOSE,
)
BRANCH = rf"""(?x){GAP}(?P<message>(?P<label>{_LABEL})
    (?:\s*+(?:{_PAYLOAD}|[<⟨](?P<angled>[^<>⟨⟩\n]*)[>⟩]))?)
    {GAP}(?:[.:]|{_DATA}|{_LAST})"""
"""How one opens between braces. It is compiled when first needed, since few files have any."""
PLAIN_MESSAGE = re.compile(r"\s*+((\w++)->(\w++):(\w++))\.", re.ASCII)
LET = re.compile(rf"{GAP}let\s++(?P<variable>{WORD}){GAP}=")
REGISTERS = re.compile(rf"{GAP}(registers|const(?:ants?)?)(?=\s++[\w#/])(?!{GAP}(?:->|→))")
ARROW = re.compile(rf"{GAP}(?:->|→)")
SKIP = re.compile(GAP)
MESSAGE_PARTS = [
    (_ANY, "the receiver's name"),
    (rf":|(?={WORD}{GAP}(?:[(.]|\Z)){_BEFORE_LABEL}", "`:` and a label"),
    (rf"{_ANY}(?:{_BEFORE_PAYLOAD}{_PAYLOAD}(?!{GAP}[+)]))?", "a label"),
    (r"\.", "`.` and what follows the message (`0` ends the protocol)"),
]
SESSION_PAYLOAD = r"\((?>[\s(]|(?:rec|[μµ])\s*+\(\s*+\w++\s*+\))*+\w++\s*+(?:[⊕&]|\(\+\))"
"""How a payload opens if it is a session type of mpstk's."""
