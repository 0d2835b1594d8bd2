"""The tokens of `.gt`."""

import re

from symcheck.formats.names import NAME, QUOTED

GAP = r"(?>\s+|(?:\#|//)[^\n]*)*+"
WORD = f"(?>{NAME})"
_ANY = f"(?>{NAME}|{QUOTED})"
_LABEL = rf"(?>{NAME.removesuffix(']+')}⟨]+|{QUOTED})"
_DATA = r"(?P<data>(?=[\[{]))"
_LAST = r"(?P<last>(?=[,})+]|\Z))"
TOKEN = re.compile(
    rf"""{GAP}(?:
        (?P<message>(?P<sender>{_ANY}){GAP}(?:->|→){GAP}(?P<receiver>{_ANY}){GAP}:{GAP}(?P<label>{_ANY})
          (?:[ ]?\((?P<payload>[^()\n]*)\))?){GAP}(?:\.|{_DATA}|{_LAST})
      | (?P<binder>(?:mu(?=[\s\#/])|[μµ]){GAP}(?P<variable>{WORD})){GAP}\.
      | (?P<braces>(?P<chooser>{_ANY}){GAP}(?:->|→){GAP}(?P<hearer>{_ANY}){GAP}(?::{GAP})?\{{)
      | (?P<bracketed>(?:mu|rec|[μµ])\s*+\(\s*+(?P<enclosed>{WORD})\s*+\))(?:{GAP}\.)?
      | (?P<name>{WORD}|{QUOTED}(?={GAP}(?:->|→)))
      | (?P<other>.|\Z))""",
    re.VERBOSE,
)
BRANCH = rf"""(?x){GAP}(?P<message>(?P<label>{_LABEL})
    (?:\s*+(?:\((?P<payload>[^()\n]*)\)|[<⟨](?P<angled>[^<>⟨⟩\n]*)[>⟩]))?)
    {GAP}(?:[.:]|{_DATA}|{_LAST})"""
"""How one opens between braces. It is compiled when first needed, since few files have any."""
PLAIN_MESSAGE = re.compile(r"\s*+((\w++)->(\w++):(\w++))\.", re.ASCII)
LET = re.compile(rf"{GAP}let\s++(?P<variable>{WORD}){GAP}=")
REGISTERS = re.compile(rf"{GAP}(registers|const(?:ants?)?)(?=\s++[\w#/])(?!{GAP}(?:->|→))")
ARROW = re.compile(rf"{GAP}(?:->|→)")
SKIP = re.compile(GAP)
MESSAGE_PARTS = [
    (re.compile(_ANY), "the receiver's name"),
    (re.compile(":"), "`:` and a label"),
    (re.compile(rf"{_ANY}(?:[ ]?\([^()\n]*\)(?!{GAP}[+)]))?"), "a label"),
    (re.compile(r"\."), "`.` and what follows the message (`0` ends the protocol)"),
]
