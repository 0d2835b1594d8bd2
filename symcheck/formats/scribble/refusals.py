"""The refusals of what Scribble or nuScr can say and a global type cannot, by a construct or a pragma."""

from __future__ import annotations

import re

from symcheck.model.errors import InputError, nearest
from symcheck.model.source import Location, Source

# What `NestedProtocols` and `ParTypes` permit is refused where it is used.
_HARMLESS = (
    "RefinementTypes",
    "NestedProtocols",
    "ParTypes",
    "ShowPragmas",
    "PrintUsage",
    "ConvertToGlobalTypesOnly",
    "SenderValidateRefinements",
    "ReceiverValidateRefinements",
    "ValidateRefinementSatisfiability",
    "ValidateRefinementProgress",
)
_REFUSED = {
    "ErrorHandlingCrashBranch": (
        "crashes and their handling",
        "under this pragma `crash` is no message, but here every role is reliable",
    ),
    "MixedStateChoice": (
        "mixed choices",
        "one role makes each choice; for the others, ask `symcheck compatible`",
    ),
}
# A comment may also be framed in `#`. It is then no list of names such as `SomeName`.
_PRAGMA = r"[A-Z]\w*+\s*+(?::[^,#]*+)?"
_LIST = re.compile(rf"\(\*#\s*+{_PRAGMA}(?>,\s*+{_PRAGMA})*+#\*\)")


class Unsupported(InputError):
    """A construct that has a meaning in Scribble or nuScr, and none in a global type."""


def refinement(what: str, location: Location) -> Unsupported:
    hint = "docs/data.md lists the forms that are read; leaving a refinement out can change the verdict"
    return Unsupported(f"refinements of this kind are not supported: {what}", location, hint=hint)


def nested_protocol(location: Location) -> Unsupported:
    hint = "a protocol that creates no roles can be declared `aux global protocol` and run with `do`"
    return Unsupported("nested protocols (`nested protocol`, `calls`) are not supported", location, hint=hint)


def connection(keyword: str, location: Location) -> Unsupported:
    hint = "every pair of roles is connected from the start: remove `explicit`, `connect` and `disconnect`"
    return Unsupported(f"explicit connections (`{keyword}`) are not supported", location, hint=hint)


def timed(keyword: str, location: Location) -> Unsupported:
    hint = "time can rule out executions; remove all its constraints to check the bare protocol"
    return Unsupported(f"timed protocols (`{keyword}`) are not supported", location, hint=hint)


def pragmas_in(source: Source, start: int, end: int) -> list[str]:
    """The names in a comment that opens with `(*#`. A pragma that may change the meaning refuses the file."""
    names = list(re.compile(r"\w+").finditer(source.text, start, end))
    if refused := next((found for found in names if found[0] in _REFUSED), None):
        subject, hint = _REFUSED[refused[0]]
        message = f"{subject} (`{refused[0]}`) are not supported"
        raise InputError(message, source.at(*refused.span()), hint=hint)
    if _LIST.fullmatch(source.text, start, end):
        for found in re.compile(r"[#,]\s*+(\w+)").finditer(source.text, start, end):
            if found[1] not in _HARMLESS:
                guess = nearest(found[1], _HARMLESS)
                raise InputError(
                    f"the pragma {found[1]} is not supported: it may change what the protocol means",
                    source.at(*found.span(1)),
                    hint=f"did you mean {guess}?" if guess else "remove it if it does not",
                )
    return [found[0] for found in names]
