"""Local protocols as machines, by inlining and then the subset construction of `formats/local/`."""

from __future__ import annotations

from collections.abc import Sequence

from symcheck.formats.detect import MACHINES, swapped
from symcheck.formats.local.subsets import Spot, Subsets
from symcheck.formats.names import NO_LABEL
from symcheck.formats.roles import NAME_THE_ROLE, file_stem, renamed, role_named, role_of_stem, unknown_role
from symcheck.formats.scribble.calls import Bodies, enforce_size, notes_on, trace_calls
from symcheck.formats.scribble.inlining import Inlining
from symcheck.formats.scribble.local_modules import load_local_modules, whole_machines
from symcheck.formats.scribble.points import START, Point, PointNumbering
from symcheck.formats.scribble.syntax import SELF, Declaration
from symcheck.model.errors import InputError, Note
from symcheck.model.limits import Limits
from symcheck.model.machine import RECEIVE, SEND, Action, Machine
from symcheck.model.source import Source

_POINTS_PER_STEP = 2  # The rate at which the points of all a file's machines count against the size limit.


def read_local_protocols(
    source: Source,
    role: str | None,
    roles: Sequence[str],
    name: str | None,
    import_paths: Sequence[str],
    encoding: str | None,
    limits: Limits,
) -> list[Machine]:
    modules = load_local_modules(source, import_paths, encoding, limits)
    mains = whole_machines(modules, name, roles)
    if not mains and any(module.has_others for module in modules):
        raise swapped(source, MACHINES)
    subsets, machines, size = Subsets(limits), [], 0
    for main in mains:
        bodies = trace_calls(main, limits)
        own = main.own or _role(main, bodies, role, roles, len(mains) == 1, limits)
        points = PointNumbering(Inlining(main, bodies, own), limits).points
        size += len(points)
        enforce_size(0, size // _POINTS_PER_STEP, main.location, limits)
        spots = [_spot(point, own) for point in points]
        notes = notes_on({declaration: body.live for declaration, body in bodies.items()})
        notes += _misplaced_choice(points, spots, own)
        machine = subsets.outline(spots, START).machine(own, main.location, notes)
        known = {
            name: other for other, name in main.second_names.items() if other in roles and name not in roles
        }
        machines.append(renamed(machine, known.get(own, own), known))
    return machines


def _role(
    main: Declaration, bodies: Bodies, role: str | None, roles: Sequence[str], alone: bool, limits: Limits
) -> str:
    """The role of a protocol whose header has neither `self` nor `at`."""
    points = PointNumbering(Inlining(main, bodies, SELF), limits).points
    messages = [point.message[:2] for point in points if point.message]
    peers = {end for ends in messages if SELF in ends for end in ends}
    # A bare body has no name, and no header that would list its own role.
    silent = [declared for declared in main.roles if main.name and declared not in peers]
    if alone and role is not None and (role in silent or len(silent) != 1):
        return role
    if len(silent) == 1 and main.roles[1:]:
        return silent[0]
    stem = file_stem(main.location.file) if alone else ""
    found = role_named((main.name, stem), silent or roles, peers)
    if not (found or silent or roles):
        found = role_of_stem(stem)
    if found:
        return found
    hint = NAME_THE_ROLE if alone else "mark it in the header: `(self A, role B)`"
    raise unknown_role("the protocol or of the file", main.location, hint, silent or roles)


def _spot(point: Point, own: str) -> Spot:
    step = point.step
    if point.message is None:
        return Spot(step.location, point.next)
    sender, receiver, label, payload = point.message
    label = "" if label == NO_LABEL else label
    if (sender == own) == (receiver == own):
        problem = "to itself" if sender == own else f"to {receiver}, which is no action of {own}"
        hint = f"this local protocol is read as the machine for {own}"
        raise InputError(f"{sender} sends {label or 'a message'} {problem}", step.location, hint=hint)
    action = Action(receiver, SEND, label) if sender == own else Action(sender, RECEIVE, label)
    if not payload and step.signature.types is None:
        return Spot(step.location, point.next, action, None)
    return Spot(step.location, point.next, action, payload)


def _misplaced_choice(points: list[Point], spots: list[Spot], own: str) -> list[Note]:
    """The actions decide who chooses, so a header that says otherwise is worth a remark."""
    for point in points:
        if point.owner is not None:
            openings = (spots[target].action for target in point.next)
            actions = {action for action in openings if action}
            if len(actions) > 1 and all(action.is_send != (point.owner == own) for action in actions):
                truth = "receives, so the sender" if point.owner == own else f"sends, so {own}"
                message = f"this choice is at {point.owner}, but its branches open with {truth} makes it"
                return [Note(message, point.step.location)]
    return []
