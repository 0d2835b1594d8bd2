"""The options that `batch` and `crosscheck` share, for running a decider that is not symcheck."""

from dataclasses import dataclass
from typing import Annotated, Literal

from symcheck.cli.options import option


@dataclass
class Foreign:
    """The options that adapt `batch` or `crosscheck` to a decider that was not written for it."""

    peer: Annotated[
        Literal["scribble", "nuscr"] | None,
        option("--peer", None, "Set all up for this tool; --decider is then its path."),
    ] = None
    to: Annotated[
        Literal["gt", "scribble", "nuscr", "json", "dot"] | None,
        option("--to", None, "The format of {protocol}."),
    ] = None
    commands: Annotated[
        list[str] | None, option("--command", "NAME", "Ask only this question; may be repeated.")
    ] = None
    fails_exit: Annotated[
        list[int] | None,
        option("--fails-exit", "CODE", "This exit means fails, instead of 1; may be repeated."),
    ] = None
    error_pattern: Annotated[
        str | None,
        option("--error-pattern", "REGEX", "With such output, a failure is an error and no verdict."),
    ] = None
    machine: Annotated[
        str | None, option("--machine", "COMMAND", "Prints the machine for {role}, which must pass `verify`.")
    ] = None
    incomplete: Annotated[bool, option("--incomplete", None, "The decider may reject what holds.")] = False
