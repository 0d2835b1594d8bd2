"""The geometry of a protocol's sequence chart."""

from __future__ import annotations

from dataclasses import dataclass, field

from symcheck.report.chart import MARGIN, ROW, TOP, Arrow
from symcheck.report.excerpts import width
from symcheck.report.outline import ChartOutline

LONGEST_LABEL = 90
_INSET, _MOST_INSETS = 7, 6


@dataclass
class Frame:
    """A choice."""

    title: str
    inset: float
    top: float
    bottom: float = 0
    dividers: list[float] = field(default_factory=list)


@dataclass
class ProtocolChart:
    lanes: dict[str, float]
    width: float
    height: float = 0
    arrows: list[Arrow] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    remarks: list[tuple[str, str, float]] = field(default_factory=list)
    """The kind of each mark, jump or end, its text and its height."""


def protocol_chart(outline: ChartOutline) -> ProtocolChart:
    texts = [*outline.roles, *(row.text for row in outline.rows if row.kind == "message")]
    lane = max(120, 20 + 7 * min(LONGEST_LABEL, max(map(width, texts), default=0)))
    # The outer lanes need no room for a label beside them.
    side = MARGIN + 100
    lanes: dict[str, float] = {role: side + lane * number for number, role in enumerate(outline.roles)}
    drawn = ProtocolChart(lanes, 2 * side + lane * max(1, len(lanes) - 1))
    y: float = TOP
    inside: list[Frame] = []
    for row in outline.rows:
        if row.kind == "message":
            drawn.arrows.append(Arrow(row.text, lanes[row.sender], y, lanes[row.receiver], y, "received"))
        elif row.kind == "choice":
            inside.append(Frame(row.text, MARGIN + _INSET * min(len(inside), _MOST_INSETS), y - 16))
            drawn.frames.append(inside[-1])
        elif row.kind == "or":
            inside[-1].dividers.append(y - 18)
        elif row.kind == "close":
            inside.pop().bottom = y - 18
        else:
            drawn.remarks.append((row.kind, row.text, y - 4))
        y += {"message": ROW, "choice": ROW * 0.8, "or": ROW * 0.4, "close": ROW * 0.3}.get(
            row.kind, ROW * 0.8
        )
    drawn.height = y
    return drawn
