"""The library's options as flags, made from their declarations."""

from collections.abc import Mapping
from inspect import Parameter
from typing import Annotated, Any, cast

import typer

from symcheck.driver.options import DECLARED, Keywords


class Flags:
    """A command's parameter `how: Annotated[Keywords, Flags("network", "timeout")]` stands for those flags.

    The command gets their values as keywords for the library.
    """

    def __init__(self, *names: str) -> None:
        self.names = names

    def parameters(self) -> list[Parameter]:
        parameters = []
        for name in self.names:
            declared = DECLARED[name]
            parameters.append(_parameter(name, _annotation(name), declared.default))
            if declared.flag.for_none:
                flag, help = declared.flag.for_none
                switch = Annotated[bool, typer.Option(flag, help=help)]
                parameters.append(_parameter(f"{name}_is_none", switch, False))
        return parameters

    def keywords(self, values: Mapping[str, Any]) -> Keywords:
        """From the values of `parameters`."""
        chosen = {name: None if values.get(f"{name}_is_none") else values[name] for name in self.names}
        return cast(Keywords, chosen)


def _annotation(name: str) -> Any:
    kind, flag, _ = DECLARED[name]
    return Annotated[kind, typer.Option(flag.name, metavar=flag.metavar, help=flag.help, min=flag.least)]


def _parameter(name: str, annotation: Any, default: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
