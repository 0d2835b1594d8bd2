"""Another decider, as a command or a Python callable, and what its answer comes to."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from symcheck.campaign.case import Case
from symcheck.campaign.files import write_parts
from symcheck.model.errors import InputError
from symcheck.model.result import Result
from symcheck.report.data import to_json

Decider = Callable[[Case], bool | str | Result | Mapping[str, Any] | None]
"""Given a case with its parts as text: True or "holds", False or "fails", a result, or one as JSON."""
_PLACEHOLDER = re.compile(r"\{(command|protocol|machines|super|role)\}")


class Opinion(NamedTuple):
    verdict: str
    """`holds`, `fails`, or else why there is neither."""
    states: frozenset[tuple[str, str | None]] | None = None
    """The violating roles and states, if the decider names them."""
    precondition: str | None = None

    @property
    def decided(self) -> bool:
        return self.verdict in ("holds", "fails")

    def __str__(self) -> str:
        if self.precondition:
            return f"{self.verdict} (the precondition `{self.precondition}`)"
        places = sorted(role if state is None else f"{role} in {state}" for role, state in self.states or ())
        return self.verdict + (f" ({', '.join(places)})" if places else "")


def opinion(decider: Decider, case: Case) -> Opinion:
    try:
        answer = decider(case)
    except Exception as error:
        return Opinion(f"raised {type(error).__name__}")
    if isinstance(answer, bool):
        return Opinion("holds" if answer else "fails")
    if isinstance(answer, Result):
        answer = to_json(answer)
    if not isinstance(answer, Mapping):
        return Opinion(answer if isinstance(answer, str) else "no answer")
    verdict, states = str(answer.get("verdict")), None
    # A system has one violation of the many that may exist, so only its verdict can be compared.
    if case.command != "system":
        with suppress(KeyError, TypeError):
            found = ((entry["role"], entry["state"]) for entry in answer["violations"])
            states = frozenset((str(role), None if state is None else str(state)) for role, state in found)
    return Opinion(verdict, states or None)


class Command:
    """A command line with placeholders. It is split once, before any name goes in, and no shell runs it."""

    def __init__(self, template: str, timeout: float | None) -> None:
        try:
            self.words = shlex.split(template)
        except ValueError as error:
            raise InputError(f"cannot split the decider's command: {error}") from None
        if not any("{protocol}" in word for word in self.words):
            hint = "for example: --decider 'mytool {command} {protocol} {machines} {super}'"
            raise InputError("the decider's command has no {protocol}", hint=hint)
        if shutil.which(self.words[0]) is None:
            raise InputError(f"the decider {self.words[0]} is not a program that can be run")
        self.timeout = timeout
        self._running: set[subprocess.Popen[bytes]] = set()
        self._starting, self._stopped = threading.Lock(), False

    def arguments(self, case: Case, files: Mapping[str, str]) -> list[str]:
        """A word for a part that the case lacks is left out, and so is an option of that name before it."""
        values, words = {"command": case.command, **files}, list[str]()
        if case.role is not None:
            values["role"] = case.role
        for word in self.words:
            if absent := [name for name in _PLACEHOLDER.findall(word) if name not in values]:
                if words[-1:] == [f"--{absent[0]}"]:
                    words.pop()
            else:
                words.append(_PLACEHOLDER.sub(lambda match: values[match[1]], word))
        return words

    def __call__(self, case: Case) -> str | dict[str, Any]:
        with tempfile.TemporaryDirectory(prefix="symcheck-") as folder, tempfile.TemporaryFile() as output:
            words = self.arguments(case, write_parts(case, Path(folder)))
            quiet = subprocess.DEVNULL
            with self._starting:
                if self._stopped:
                    return "stopped"
                process = subprocess.Popen(
                    words, stdin=quiet, stdout=output, stderr=quiet, start_new_session=True
                )
                self._running.add(process)
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                return "time-out"
            finally:
                self._kill(process)
            if status not in (0, 1):
                return f"exit {status}"
            output.seek(0)
            try:
                violations = json.loads(output.read(64_000_000))["violations"]
            except (ValueError, KeyError, TypeError, RecursionError):
                violations = None
            return {"verdict": "fails" if status else "holds", "violations": violations}

    def stop(self) -> None:
        with self._starting:
            self._stopped = True
        for process in list(self._running):
            self._kill(process)

    def _kill(self, process: subprocess.Popen[bytes]) -> None:
        """With whatever it started, since a decider is often a script around a solver."""
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
        self._running.discard(process)
