"""nuScr's pragmas. One that may change what a protocol means refuses the file."""

from __future__ import annotations

import re

from symcheck.model.errors import InputError, nearest
from symcheck.model.source import Source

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


def pragmas_in(source: Source, start: int, end: int) -> list[str]:
    """Those of a comment that opens with `(*#`."""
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
