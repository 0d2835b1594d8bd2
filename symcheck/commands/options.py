"""The options that the checks share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from symcheck.model.errors import InputError, listing
from symcheck.model.limits import DEFAULT_LIMITS, Limits
from symcheck.model.network import NetworkName
from symcheck.model.question import Grounding, Rules

Engine = Literal["both", "z3", "fixpoint"]


class Keywords(TypedDict, total=False):
    """The fields of `Options`, as the keyword arguments of the library's functions."""

    engine: Engine
    rules: Rules
    grounding: Grounding
    solver: str | None
    decorations: bool
    timeout: float | None
    explain: int | None
    budget: int
    limits: Limits
    network: NetworkName


@dataclass(frozen=True)
class Options:
    engine: Engine = "both"
    rules: Rules = "exact"
    grounding: Grounding = "auto"
    solver: str | None = None
    """A solver that pySMT knows, to use instead of Z3's own interface."""
    decorations: bool = False
    timeout: float | None = None
    explain: int | None = 20
    """How many violations get a core and a trace; None is all."""
    budget: int = 10_000_000
    """Bounds exponential work: each engine's search in `system`, and availability in the fixpoint
    engine while the solver is there to answer."""
    limits: Limits = DEFAULT_LIMITS
    network: NetworkName = "p2p"

    def __post_init__(self) -> None:
        for name, kind in (
            ("engine", Engine),
            ("rules", Rules),
            ("grounding", Grounding),
            ("network", NetworkName),
        ):
            if (value := getattr(self, name)) not in get_args(kind):
                raise InputError(f"{name} is {value!r}, but must be {listing(get_args(kind), last='or')}")
        for name in ("timeout", "explain", "budget"):
            if (value := getattr(self, name)) is not None and not value >= 0:
                raise InputError(f"{name} is {value}, but must be 0 or more")
        if self.rules == "paper" and self.network != "p2p":
            raise InputError(
                f"the paper's conditions are about p2p only, and not about {self.network}",
                hint="leave out --rules or --network",
            )
        if self.solver is not None and self.engine == "fixpoint":
            raise InputError("the fixpoint engine uses no solver", hint="leave out --solver or --engine")
