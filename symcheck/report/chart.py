"""The geometry of a trace's sequence chart. Time runs down, so an overtaken message is crossed."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace

from symcheck.model.protocol import Interaction
from symcheck.model.result import Event, Trace, Violation

TOP, ROW, MARGIN = 64, 30, 10
_MOST_LANES, _MOST_ROWS, _LONGEST_TEXT = 4, 20, 24


@dataclass
class Arrow:
    label: str
    x1: float
    y1: float
    x2: float
    y2: float
    kind: str
    """`received`, `in-flight`, `wrong` or `missing`."""

    @property
    def degrees(self) -> int:
        return round(math.degrees(math.atan2(self.y2 - self.y1, self.x2 - self.x1)))


@dataclass
class Chart:
    lanes: dict[str, float]
    width: float
    height: float = 0
    arrows: list[Arrow] = field(default_factory=list)
    gaps: list[tuple[float, int]] = field(default_factory=list)
    """Where steps are left out, and how many."""
    silent_steps: list[tuple[str, float, float]] = field(default_factory=list)
    mark: tuple[float, float] = (0, 0)
    """Where it goes wrong."""


def chart(violation: Violation) -> Chart:
    # A silent step has no arrow, so it stands beside its role's lane.
    trace = tuple(
        Event(role, action._replace(peer=role)) if action.is_silent else Event(role, action)
        for role, action in violation.trace or ()
    )
    violation = replace(violation, trace=trace)
    lane_of, order = _lanes(violation)
    rows = _rows(trace, lane_of, violation.role)
    labels = (trace[number - 1].action.label for number in rows if number > 0)
    lane = max(120, 20 + 8 * min(_LONGEST_TEXT, max(len(text) for text in [*order, *labels])))
    drawn = Chart(
        {name: MARGIN + lane * (n + 0.5) for n, name in enumerate(order)}, 2 * MARGIN + lane * len(order)
    )

    heights: dict[int, float] = {}
    y: float = TOP
    passed = 0
    for row in rows:
        if row < 0:
            drawn.gaps.append((y - 6, -row))
            y += ROW * 0.7
        # A message that was sent in a folded stretch comes out of that.
        events = 1 if row > 0 else -row
        heights |= dict.fromkeys(range(passed + 1, passed + events + 1), y)
        passed += events
        y += ROW
    shown = set(rows)
    last = not violation.ends_at_rest
    drawn.mark = drawn.lanes[violation.role], y - ROW * last
    final_kind = "wrong" if violation.ending == "illegal-step" else "missing"

    def arrow(sent: int, end: float | None, kind: str) -> None:
        role, (peer, _, label) = trace[sent - 1]
        if end is not None:
            drawn.arrows.append(
                Arrow(label, drawn.lanes[lane_of[role]], heights[sent], drawn.lanes[lane_of[peer]], end, kind)
            )

    # On every network, messages that are alike keep their order.
    channels: defaultdict[tuple[str, str, str], deque[int]] = defaultdict(deque)
    for number, (role, action) in enumerate(trace, 1):
        if action.is_silent:
            if number in shown:
                drawn.silent_steps.append((action.label, drawn.lanes[lane_of[role]], heights[number]))
        elif action.is_send:
            channels[role, action.peer, action.label].append(number)
        else:
            kind = final_kind if last and number == len(trace) else "received"
            if channel := channels[action.peer, role, action.label]:
                arrow(channel.popleft(), heights[number] if number in shown else None, kind)
            elif number in shown:  # A log need not have the send.
                start, end = drawn.lanes[lane_of[action.peer]], drawn.lanes[lane_of[role]]
                drawn.arrows.append(Arrow(action.label, start, heights[number], end, heights[number], kind))
    for sent in sorted(number for channel in channels.values() for number in channel if number in shown):
        arrow(sent, y, final_kind if last and sent == len(trace) else "in-flight")
        if violation.ending == "overtaken":
            drawn.mark = drawn.mark[0], y
        y += ROW / 2
    drawn.height = y + ROW
    return drawn


def _lanes(violation: Violation) -> tuple[dict[str, str], list[str]]:
    """Each role's lane, and the lanes in order. The roles that matter are those of the last steps."""
    trace, role = violation.trace or (), violation.role
    due = [item.element for item in violation.core or () if item.use == "offered"]
    named = [name for edge in due if isinstance(edge, Interaction) for name in (edge.sender, edge.receiver)]
    recent = [name for actor, x in reversed(trace) for name in (actor, x.peer)]
    roles = list(dict.fromkeys([role, *recent[:2], *named, *recent]))
    kept = roles if len(roles) <= _MOST_LANES + 1 else roles[:_MOST_LANES]
    rest = f"{len(roles) - len(kept):,} other roles"
    # With the role at fault outermost, the messages to it come from one side, and a race shows as a cross.
    order = [role, *reversed(kept[1:])]
    if kept != roles:
        order.append(rest)
    return {name: name if name in kept else rest for name in roles}, order


def _rows(trace: Trace, lane_of: dict[str, str], role: str) -> list[int]:
    """The number of each step that is drawn, and between them minus the count of those that are folded."""
    visible = [n for n, (actor, x) in enumerate(trace, 1) if lane_of[actor] != lane_of[x.peer] or x.is_silent]
    if len(visible) > _MOST_ROWS + 3:
        # The last steps, and the last of those between each two lanes, which may still be under way.
        latest = {
            (lane_of[actor], x.direction, lane_of[x.peer]): n for n in visible for actor, x in [trace[n - 1]]
        }
        own = [n for (actor, _, peer), n in latest.items() if role in (actor, peer)]
        visible = sorted({*visible[:2], *own, *visible[2 + len(own) - _MOST_ROWS :]})
    rows: list[int] = []
    for before, number in zip([0, *visible], [*visible, len(trace) + 1], strict=True):
        folded = number - before - 1
        if folded > 0:
            rows.append(-folded)
        if number <= len(trace):
            rows.append(number)
    return rows
