"""Finding imported files, and the protocol that a name stands for."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from symcheck.formats.detect import PROTOCOL, swapped
from symcheck.formats.files import load
from symcheck.formats.scribble.parser import parse_module
from symcheck.formats.scribble.syntax import SELF, Declaration, Import, Module, Statement
from symcheck.model.errors import InputError, listing, nearest
from symcheck.model.limits import Limits
from symcheck.model.source import Source

_EXTENSIONS = (".scr", ".nuscr")
_MOST_NAMES = 100  # An error lists nearly all of a file's protocols, since the user must pick one.


def load_modules(source: Source, import_paths: Sequence[str], encoding: str | None, limits: Limits) -> Module:
    """The module in `source`, with its imports resolved. Each file is read once, so cycles end."""
    main = parse_module(source, limits)
    loaded = {os.path.realpath(source.name): main}
    pending = [main]
    while pending:
        module = pending.pop()
        for wanted in module.imports:
            path = find_import(wanted, module, import_paths)
            identity = os.path.realpath(path)
            if identity not in loaded:
                loaded[identity] = parse_module(load(path, encoding, limits), limits)
                pending.append(loaded[identity])
            name = wanted.alias or wanted.name
            if module.visible.setdefault(name, loaded[identity]) is not loaded[identity]:
                raise InputError(f"two imported modules are named {name}", wanted.location)
        add_other_names(module)
    return main


def add_other_names(module: Module) -> None:
    """A module also goes by its full name, and by its last one unless that is taken or ambiguous."""
    names = [(wanted.name, module.visible[wanted.alias or wanted.name]) for wanted in module.imports]
    short: dict[str, set[Module]] = {}
    for name, named in [*names, (module.name, module)]:
        module.visible.setdefault(name, named)
        short.setdefault(name.rpartition(".")[2], set()).add(named)
    for name, candidates in short.items():
        if len(candidates) == 1:
            module.visible.setdefault(name, *candidates)


def find_import(wanted: Import, importer: Module, import_paths: Sequence[str]) -> str:
    relative = os.path.join(*wanted.name.split("."))
    for folder in (*import_paths, *_ancestors(importer)):
        for extension in _EXTENSIONS:
            path = os.path.join(folder, relative + extension)
            if os.path.isfile(path):
                return os.path.normpath(path)
    raise InputError(
        f"cannot find the imported module {wanted.name}",
        wanted.location,
        hint=f"no folder above this file has {relative}.scr; name the one that does with --import-path DIR",
    )


def _ancestors(module: Module) -> Iterator[str]:
    """The folders above a file: first the root that its module's name implies, then nearest first."""
    folder = os.path.dirname(module.source.name)
    yield os.path.join(folder, *[os.pardir] * module.name.count("."))
    for height in range(os.path.abspath(folder).count(os.sep) + 1):
        yield os.path.join(folder, *[os.pardir] * height)


def choose(module: Module, name: str | None) -> Declaration:
    """The protocol to check: the one named, or the only one that can run by itself."""
    everything = list(module.protocols.values())
    if not everything and module.has_others:
        raise swapped(module.source, PROTOCOL)
    if not everything:
        raise InputError(f"{module.source.name} declares no global protocol", module.source.at(0))
    if name is not None:
        if found := _look_up(module, name):
            return found
        guess = nearest(name, module.protocols)
        raise InputError(
            f"there is no protocol {name}: the file declares {listing(module.protocols, _MOST_NAMES)}",
            everything[0].location,
            hint=guess and f"did you mean --protocol {guess}?",
        )
    public = [declaration for declaration in everything if not declaration.aux]
    runnable = [declaration for declaration in public if not declaration.parameters] or public or everything
    # If none could be checked, the cause is more use than the choice.
    if len(runnable) == 1 or all(declaration.problem for declaration in runnable):
        return runnable[0]
    names = listing((declaration.name for declaration in runnable), _MOST_NAMES)
    hint = "pick one with --protocol NAME"
    raise InputError(f"the file has several protocols: {names}", runnable[1].location, hint=hint)


def callee_of(call: Statement, caller: Declaration) -> Declaration:
    name = call.signature.name
    if caller.local and (found := _look_up(caller.module, f"{name}@{_own_part(call, caller)}")):
        return found
    if found := _look_up(caller.module, name):
        return found
    qualifier, _, last = name.rpartition(".")
    home = _home(caller.module, qualifier)
    if home is None and caller.module.missing:
        raise caller.module.missing
    if home is None:
        hint = f"add `import {qualifier};`"
        raise InputError(f"the module {qualifier} is not imported", call.location, hint=hint)
    # A caller that ends with the call may well mean itself. Any other would be refused for that.
    others = (n for n, d in home.protocols.items() if d is not caller or caller.ends_with(call))
    guess = nearest(last, others)
    kind = "local " if caller.local else ""
    raise InputError(
        f"there is no {kind}protocol {name}", call.location, hint=guess and f"did you mean {guess}?"
    )


def _own_part(call: Statement, caller: Declaration) -> str | None:
    """Among local protocols of one name, a call means the one for the part that its caller will play."""
    namesake = _look_up(caller.module, call.signature.name)
    parts = call.parts[len(call.arguments) :] or (None,) * len(call.roles)
    for role, part, positional in zip(call.roles, parts, namesake.roles if namesake else (), strict=False):
        if role in (SELF, caller.own):
            return part or positional
    return caller.own


def _look_up(module: Module, name: str) -> Declaration | None:
    qualifier, _, last = name.rpartition(".")
    home = _home(module, qualifier)
    return home.protocols.get(last) if home else None


def _home(module: Module, qualifier: str) -> Module | None:
    if not qualifier:
        return module
    return module.visible.get(qualifier) or module.siblings.get(qualifier)
