"""Which tool each of `batch`'s options is for: the `--decider` or `--peer` before it, or else all of them.

Typer keeps no order among options, so the command line is cut at each tool, and each piece parsed alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from inspect import Signature
from typing import Any

import typer

from symcheck.cli.flags import flat_parameters
from symcheck.cli.foreign import Foreign
from symcheck.model.errors import InputError

Settings = dict[str, Any]


def deciders_of(command: Callable[..., int], arguments: list[str]) -> tuple[dict[str, Settings], Settings]:
    """Each tool's own keywords for the library, by its name, and the keywords that are for all."""
    parser = _parser(Foreign)
    foreign = {flag for parameter in parser.params for flag in parameter.opts}
    shared: list[str] = []
    tools: dict[str, tuple[str, list[str]]] = {}
    words, awaits_peer = shared, False

    def add(name: str, decider: str) -> list[str]:
        if name in tools:
            raise InputError(f"two deciders are named {name}", hint="give each a name of its own")
        tools[name] = decider, []
        return tools[name][1]

    for flag, value in _options(_parser(command), arguments):
        if flag == "--decider":
            name, equals, decider = (value or "").partition("=")
            if not equals or "{protocol}" in name or "{machines}" in name:
                hint = "for example: --decider 'mine=mytool {command} {protocol} {machines}'"
                raise InputError(f"--decider takes NAME=COMMAND, and {value!r} has no name", hint=hint)
            # With no placeholder, the command can only be the path of a peer.
            words, awaits_peer = add(name.strip(), decider), "{" not in decider
        elif flag in foreign:
            if flag == "--peer":
                words, awaits_peer = words if awaits_peer else add(value or "", ""), False
            words.append(flag if value is None else f"{flag}={value}")
    own = {name: {"decider": decider, **_parsed(parser, given)} for name, (decider, given) in tools.items()}
    return own, _parsed(parser, shared)


def _parser(function: Callable[..., Any]) -> Any:
    """A typer command with the function's options, which returns their values."""

    def values(**given: Any) -> Settings:
        return given

    parameters = flat_parameters(function)
    values.__dict__["__signature__"] = Signature(parameters)
    values.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = typer.Typer(add_completion=False)
    app.command()(values)
    return typer.main.get_command(app)


def _options(parser: Any, arguments: list[str]) -> Iterator[tuple[str, str | None]]:
    """Each option in its order, with its value if it takes one."""
    switches = {flag for one in parser.params if getattr(one, "is_flag", False) for flag in one.opts}
    rest = iter(arguments[arguments.index("batch") :])
    for word in rest:
        flag, equals, value = word.partition("=")
        if word == "--":
            return
        if word.startswith("--"):
            yield flag, value if equals else None if flag in switches else next(rest)


def _parsed(parser: Any, words: list[str]) -> Settings:
    try:
        foreign = Foreign(**parser.main(words, "symcheck batch", standalone_mode=False))
    except typer.TyperException as error:
        raise InputError(error.format_message(), hint="see `symcheck batch --help`") from None
    return {key: value for key, value in asdict(foreign).items() if value}
