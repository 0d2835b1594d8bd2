"""A parameter of a command may stand for several flags: as a dataclass of them, or as `Flags`."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from inspect import Parameter, signature
from typing import Any, get_args

from symcheck.cli.flags import Flags


def flat_parameters(function: Callable[..., Any]) -> list[Parameter]:
    """The parameters as typer takes them, with each group's in its place."""
    flat = []
    for parameter in signature(function).parameters.values():
        if flags := _flags_of(parameter):
            flat += flags.parameters()
        elif _is_group(parameter):
            flat += flat_parameters(parameter.annotation)
        else:
            flat.append(parameter.replace(kind=Parameter.KEYWORD_ONLY))
    return flat


def grouped(function: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The function's arguments, from the values of its flat parameters."""
    arguments: dict[str, Any] = {}
    for name, parameter in signature(function).parameters.items():
        if flags := _flags_of(parameter):
            arguments[name] = flags.keywords(values)
        elif _is_group(parameter):
            arguments[name] = parameter.annotation(**grouped(parameter.annotation, values))
        else:
            arguments[name] = values[name]
    return arguments


def _flags_of(parameter: Parameter) -> Flags | None:
    return next((mark for mark in get_args(parameter.annotation) if isinstance(mark, Flags)), None)


def _is_group(parameter: Parameter) -> bool:
    return is_dataclass(parameter.annotation)
