"""The local protocols of a file: where their calls lead, and which of them are whole machines."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress

from symcheck.formats.files import load
from symcheck.formats.scribble.modules import add_other_names, callee_of, find_import
from symcheck.formats.scribble.parser import parse_modules
from symcheck.formats.scribble.syntax import Declaration, Module, StatementKind
from symcheck.model.errors import InputError
from symcheck.model.graphs import reachable
from symcheck.model.limits import Limits
from symcheck.model.source import Source


def load_local_modules(
    source: Source, import_paths: Sequence[str], encoding: str | None, limits: Limits
) -> list[Module]:
    """The modules in `source`. An import is sought among them first, and then as a file."""
    loaded = {os.path.realpath(source.name): parse_modules(source, limits, local=True)}
    files = list(loaded.values())
    for modules in files:
        named = {module.name: module for module in reversed(modules)}
        for module in modules:
            module.siblings = named
            for wanted in module.imports:
                # Scribble imports a projection by the name of its protocol, within its module.
                home = wanted.name.rpartition(".")[0]
                if wanted.name in named or (home and home in named):
                    module.visible[wanted.alias or wanted.name] = named.get(wanted.name) or named[home]
                    continue
                try:
                    path = find_import(wanted, module, import_paths)
                except InputError as error:
                    # It may hold only types or global protocols, which no machine needs.
                    module.missing = module.missing or error
                    continue
                identity = os.path.realpath(path)
                if identity not in loaded:
                    loaded[identity] = parse_modules(load(path, encoding, limits), limits, local=True)
                    files.append(loaded[identity])
                module.visible[wanted.alias or wanted.name] = loaded[identity][0]
            module.imports = [i for i in module.imports if (i.alias or i.name) in module.visible]
            add_other_names(module)
    return files[0]


def whole_machines(modules: list[Module], name: str | None, roles: Sequence[str]) -> list[Declaration]:
    """The local protocols that are more than a part of another. `name` is the global protocol's."""
    # Scribble prints a module again for each projection that calls it.
    distinct: dict[tuple[str, str], Declaration] = {}
    for module in modules:
        for declaration in module.protocols.values():
            distinct.setdefault((module.name, declaration.text), declaration)
    everything = list(distinct.values())
    if asked := {module.heading for module in modules if module.heading}:
        everything = [d for d in everything if (d.projects, d.own) in asked] or everything
        return [d for d in everything if _belongs(d, name)] or everything
    public = [d for d in everything if not d.aux and not d.parameters] or everything
    callees = {declaration: _callees(declaration) for declaration in everything}
    called = {callee for caller in public for callee in callees[caller] if callee is not caller}
    whole = [declaration for declaration in public if declaration not in called]
    reached = set(reachable(whole, lambda caller: callees.get(caller, ())))
    # The rest call one another in a ring. Each role's machine is the first of its protocols there.
    ring = [declaration for declaration in public if declaration not in reached]
    taken = {declaration.own for declaration in whole if declaration.own}
    for declaration in ring:
        fits = declaration.own in roles and declaration.projects == ring[0].projects
        if declaration is ring[0] or (fits and declaration.own not in taken):
            whole.append(declaration)
            taken.add(declaration.own or "")
    return _of_protocol(whole, name)


def _of_protocol(whole: list[Declaration], name: str | None) -> list[Declaration]:
    """Leave out projections of another protocol than `name`, and rivals for the role of one that fits."""
    own = [declaration for declaration in whole if _belongs(declaration, name)]
    if not own:
        return whole
    played, fitting = {declaration.own for declaration in own}, set(own)
    return [d for d in whole if d in fitting or not (d.projects or d.own in played)]


def _belongs(declaration: Declaration, name: str | None) -> bool:
    if name is None:
        return False
    if declaration.projects:
        return declaration.projects.rpartition(".")[2] == name
    return re.search(rf"(?:^|_){re.escape(name)}(?:_|$)", declaration.name) is not None


def _callees(caller: Declaration) -> set[Declaration]:
    callees = set()
    for step in caller.steps:
        if step.kind is StatementKind.DO:
            # A call that leads nowhere is refused later, and only if it runs.
            with suppress(InputError):
                callees.add(callee_of(step, caller))
    return callees
