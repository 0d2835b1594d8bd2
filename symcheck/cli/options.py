"""Arguments and groups of options that several commands share."""

import os
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from symcheck.commands.options import Engine, Keywords, Options
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.network import NetworkName
from symcheck.model.question import Grounding, Rules

_INPUT_EXTENSIONS = (
    ".gt",
    ".scr",
    ".nuscr",
    ".csm",
    ".dot",
    ".gv",
    ".kmc",
    ".fsm",
    ".local",
    ".ctx",
    ".txt",
    ".json",
    ".jsonl",
)


def require_report_name(path: str | None) -> None:
    """Someone who takes `--html` for a flag names their next input as the report."""
    if path == "-":
        raise InputError("this report goes to a file", hint="name one, or /dev/stdout")
    if path and os.path.isfile(path) and os.path.splitext(path)[1].lower() in _INPUT_EXTENSIONS:
        raise InputError(
            f"{path} looks like an input, and would be overwritten", hint="name the report after the option"
        )


def option(name: str, metavar: str | None, help: str, **settings: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, **settings)


ProtocolFile = Annotated[
    str,
    typer.Argument(
        metavar="PROTOCOL", help="A .gt, Scribble, nuScr, DOT, JSON or Sprout file; - is standard input."
    ),
]
MACHINES_HELP = "A .csm, DOT, k-MC, JSON, local protocol or local type file, or ROLE=FILE."
MachineFiles = Annotated[list[str], typer.Argument(metavar="MACHINES...", help=MACHINES_HELP)]
Roles = Annotated[list[str] | None, option("--role", "R", "Only this role; may be repeated.")]
Supertype = Annotated[str | None, option("--super", "MACHINES", "The machine that is to be replaced.")]
Timeout = Annotated[float | None, option("--timeout", "S", "Give up after so many seconds.", min=0)]
AsJson = Annotated[bool, option("--json", None, "Print one JSON object.")]
RulesOption = Annotated[Rules, option("--rules", None, "`paper` evaluates the conditions as printed.")]
NetworkOption = Annotated[NetworkName, option("--network", None, "Which messages share a FIFO queue.")]
GroundingOption = Annotated[
    Grounding, option("--grounding", None, "`full` leaves all reasoning to the solver.")
]


@dataclass
class Bounds:
    max_megabytes: Annotated[int, option("--max-megabytes", "N", "Limit on a file.", min=0)] = (
        Limits.megabytes
    )
    max_size: Annotated[int, option("--max-size", "N", "Limit on interactions or transitions.", min=0)] = (
        Limits.size
    )
    max_roles: Annotated[int, option("--max-roles", "N", "Limit on roles.", min=0)] = Limits.roles

    @property
    def limits(self) -> Limits:
        return Limits(self.max_megabytes, self.max_size, self.max_roles)


@dataclass
class Deciding:
    engine: Annotated[Engine, option("--engine", None, "`both` holds each against the other.")] = (
        Options.engine
    )
    network: NetworkOption = Options.network
    rules: RulesOption = Options.rules
    grounding: GroundingOption = Options.grounding
    solver: Annotated[str | None, option("--solver", "NAME", "Solve through pySMT, for example by cvc5.")] = (
        None
    )
    timeout: Timeout = None
    budget: Annotated[
        int, option("--budget", "N", "Steps for exponential work, and for Z3 with data.", min=0)
    ] = Options.budget
    explain: Annotated[
        int, option("--explain", "N", "Give so many violations a core and a trace.", min=0)
    ] = 20
    explain_all: Annotated[bool, option("--explain-all", None, "Explain every violation.")] = False

    def keywords(self, limits: Limits) -> Keywords:
        return Keywords(
            engine=self.engine, rules=self.rules, grounding=self.grounding, solver=self.solver,
            timeout=self.timeout, budget=self.budget, explain=None if self.explain_all else self.explain,
            limits=limits, network=self.network,
        )  # fmt: skip


@dataclass
class Reporting:
    json: AsJson = False
    html: Annotated[str | None, option("--html", "FILE", "Also write a self-contained HTML report.")] = None
    decorations: Annotated[bool, option("--decorations", None, "Print each state's decoration set.")] = False

    def __post_init__(self) -> None:
        require_report_name(self.html)
