"""The geometry of a trace's sequence chart. Time runs down, so an overtaken message is crossed."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass, field

from symcheck.model.result import Violation
from symcheck.report.phrases import folded

_TOP, _ROW, _MARGIN = 64, 30, 30


@dataclass
class Arrow:
    label: str
    x1: float
    y1: float
    x2: float
    y2: float
    kind: str
    """`received`, `in-flight`, `wrong` or `missing`."""


@dataclass
class Chart:
    lanes: dict[str, float]
    width: float
    height: float = 0
    arrows: list[Arrow] = field(default_factory=list)
    gap: tuple[float, int] | None = None
    """Where steps are left out, and how many."""
    mark: tuple[float, float] = (0, 0)
    """Where it goes wrong."""


def chart(violation: Violation) -> Chart:
    trace = violation.trace or ()
    rows = folded(trace, 8, 36)
    events = [row[1] for row in rows if not isinstance(row, int)]
    roles = dict.fromkeys([*(name for role, x in events for name in (role, x.peer)), violation.role])
    # With the role at fault outermost, the messages to it come from one side, and a race shows as a cross.
    order = sorted(roles, key=lambda role: role == violation.role)
    order[:-1] = sorted(order[:-1], key=lambda role: not trace or role != trace[-1].action.peer)
    lane = max(150, 20 + 8 * max(len(text) for text in [*roles, *(event.action.label for event in events)]))
    drawn = Chart(
        {role: _MARGIN + lane * (n + 0.5) for n, role in enumerate(order)}, 2 * _MARGIN + lane * len(order)
    )

    heights: dict[int, float] = {}
    y: float = _TOP
    for row in rows:
        if isinstance(row, int):
            drawn.gap = y, row
        else:
            heights[row[0]] = y
        y += _ROW
    last = violation.ending != "not-final"
    drawn.mark = drawn.lanes[violation.role], y - _ROW * last
    final_kind = "wrong" if violation.ending == "illegal-step" else "missing"

    def arrow(sent: int, end: float | None, kind: str) -> None:
        role, (peer, _, label) = trace[sent - 1]
        if end is not None and (start := heights.get(sent, drawn.gap[0] if drawn.gap else 0)):
            drawn.arrows.append(Arrow(label, drawn.lanes[role], start, drawn.lanes[peer], end, kind))

    channels: defaultdict[tuple[str, str], deque[int]] = defaultdict(deque)
    for number, (role, action) in enumerate(trace, 1):
        if action.is_send:
            channels[role, action.peer].append(number)
        else:
            kind = final_kind if last and number == len(trace) else "received"
            arrow(channels[action.peer, role].popleft(), heights.get(number), kind)
    for sent in sorted(number for channel in channels.values() for number in channel if number in heights):
        arrow(sent, y, final_kind if last and sent == len(trace) else "in-flight")
        y += _ROW / 2
    drawn.height = y + _ROW
    return drawn
