"""`--plot`: a batch's times against size, with a panel for each family, or as a cactus plot."""

from __future__ import annotations

import io
import math
import os
import textwrap
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from symcheck.campaign.batches import outcomes
from symcheck.campaign.batches.outcomes import ResultRow, outcome
from symcheck.campaign.batches.tools import OURS
from symcheck.model.errors import InputError, counted
from symcheck.report.phrases import printable

_MOST_COLUMNS = 3  # More panels side by side would be too small on a page.
_INCHES = (4.2, 3.4)  # Of a panel.
_LEAST_WIDTH = 7  # In inches, so that the legend and the note fit under a single panel.
_CHARACTERS_IN_AN_INCH = 15  # Of the note, at its font size.
_MOST_TICKS = 6  # Up to so many sizes are each written under the axis.
_CROSS_HEIGHT = 0.035  # Of a panel's height: enough that two crosses do not touch.
_MARKERS = "osD^vPh"  # Lines differ in these too, for a page in black and white.


def plot_format(path: str) -> str:
    """The picture's format. Asked before a batch starts, it refuses a plot that could not be written."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        hint = "install symcheck's extra `plot`: pip install matplotlib"
        raise InputError("a plot needs matplotlib", hint=hint) from None
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in ("svg", "png", "pdf"):
        raise InputError(f"cannot tell the picture format of {path}", hint="end it in .svg, .png or .pdf")
    return suffix


def _size(row: ResultRow) -> tuple[int, str]:
    """A case's size and its unit. Machines that reorder can be of any size, whatever the protocol's."""
    if row.get("reorder"):
        return row["sizes"]["transitions"], "transitions of machines that reorder"
    return row["sizes"]["interactions"], "interactions in the protocol"


def to_plot(
    results: Iterable[ResultRow], picture_format: str, cactus: bool, notify: Callable[[str], None]
) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    rows = list(outcomes.slim(results))
    tools = [OURS, *outcomes.tools_in(rows)]
    # With no other tool to show, there is room for the engines.
    engines = [] if tools[1:] or cactus else sorted({name for row in rows for name in row.get("engines", ())})
    styles: dict[str, Any] = {
        name: {"color": f"C{n}", "marker": _MARKERS[n % len(_MARKERS)], "markersize": 4}
        for n, name in enumerate([*tools, *engines])
    }
    is_swept = [bool(row.get("family")) and row.get("size", 0) > 0 for row in rows]
    families = outcomes.by_family([row for row, swept in zip(rows, is_swept, strict=True) if swept])
    others = [row for row, swept in zip(rows, is_swept, strict=True) if not swept]
    count = 1 if cactus else max(1, len(families) + bool(others))
    columns = min(count, _MOST_COLUMNS)
    lines, width = math.ceil(count / columns), max(_LEAST_WIDTH, columns * _INCHES[0])
    figure = Figure(figsize=(width, lines * _INCHES[1] + 1), layout="constrained")
    panels = [figure.add_subplot(lines, columns, n + 1) for n in range(count)]
    note = outcomes.WHAT_A_TIME_INCLUDES if tools[1:] else outcomes.WHAT_A_TIME_INCLUDES.partition(";")[0]
    if cactus:
        _cactus(panels[0], rows, styles)
    else:
        for axes, (family, sizes) in zip(panels, families.items(), strict=False):
            _sweep(axes, sizes, styles, engines)
            axes.set_title(printable(family), parse_math=False)
        if others:
            _scatter(panels[-1], others, styles, engines)
            panels[-1].set_title("other cases" if families else "Time against size")
        if any(outcome(row, tool).is_miss for row in rows for tool in tools):
            note += ". A cross at the top is a size with a case that the tool tried and did not solve"
        if unplaced := sum(not row.get("sizes") for row in others):
            notify(f"the plot lacks {counted(unplaced, 'case')} whose size is not known")
    for axes in panels:
        axes.set_ylabel("seconds")
        axes.grid(alpha=0.3)
    # The names are set afterwards, since matplotlib hides a label that starts with an underscore.
    handles = [Line2D([], [], **style) for style in styles.values()]
    legend = figure.legend(handles, ["-"] * len(handles), loc="outside upper center", ncols=columns + 2)
    for text, name in zip(legend.get_texts(), styles, strict=True):
        text.set(text=printable(name), parse_math=False)
    figure.supxlabel(textwrap.fill(f"{note}.", int(width * _CHARACTERS_IN_AN_INCH)), fontsize=8)
    picture = io.BytesIO()
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", UserWarning)
        figure.savefig(picture, format=picture_format, dpi=130)
    for complaint in dict.fromkeys(str(one.message) for one in complaints if one.category is UserWarning):
        notify(f"in the plot: {complaint}")
    return picture.getvalue()


def _outcome(row: ResultRow, name: str, engines: list[str]) -> outcomes.Outcome:
    """How a tool did, or how long one of symcheck's engines took."""
    if name not in engines:
        return outcome(row, name)
    seconds = row.get("timings", {}).get(name)
    return outcomes.Outcome(seconds, None if seconds and not outcome(row, OURS).mark else outcomes.NOT_RUN)


def _sweep(axes: Any, sizes: dict[Any, list[ResultRow]], styles: dict[str, Any], engines: list[str]) -> None:
    """A line of medians for each tool. It has a gap where there is no median."""
    for place, (name, style) in enumerate(styles.items()):
        found = {size: [_outcome(row, name, engines) for row in group] for size, group in sizes.items()}
        axes.plot(
            list(found), [outcomes.median_seconds(some) or math.nan for some in found.values()], **style
        )
        if name not in engines:
            _cross(axes, [size for size, some in found.items() if any(one.is_miss for one in some)], place)
    _logarithmic(axes)
    axes.set_xlabel("size")
    if len(sizes) <= _MOST_TICKS:
        axes.set_xticks(list(sizes), [f"{size:,}" for size in sizes])
        axes.set_xticks([], minor=True)


def _scatter(axes: Any, rows: list[ResultRow], styles: dict[str, Any], engines: list[str]) -> None:
    """A point for each case and tool. Cases of no family have nothing to do with each other, so no line."""
    sized = [(max(1, _size(row)[0]), row) for row in rows if row.get("sizes")]
    for place, (name, style) in enumerate(styles.items()):
        found = [(size, _outcome(row, name, engines)) for size, row in sized]
        if points := [(size, one.seconds) for size, one in found if one.seconds and not one.mark]:
            axes.plot(*zip(*points, strict=True), linestyle="none", alpha=0.6, **style)
        if name not in engines:
            _cross(axes, [size for size, one in found if one.is_miss], place)
    _logarithmic(axes)
    axes.set_xlabel(",\nor ".join(sorted({_size(row)[1] for _, row in sized})) or "size")


def _cross(axes: Any, sizes: list[int], place: int) -> None:
    """Crosses along the top, at a height of the tool's own so that none hides another's."""
    if sizes:
        heights = [1 - _CROSS_HEIGHT * (place + 1)] * len(sizes)
        axes.plot(sizes, heights, "x", color=f"C{place}", transform=axes.get_xaxis_transform())


def _logarithmic(axes: Any) -> None:
    """Both axes, as far as they have anything on them: matplotlib cannot take the logarithm of nothing."""
    if any(len(line.get_xdata()) for line in axes.lines):
        axes.set_xscale("log")
    if any(y > 0 for line in axes.lines if line.get_marker() != "x" for y in line.get_ydata()):
        axes.set_yscale("log")
        if crosses := [line.get_ydata()[0] for line in axes.lines if line.get_marker() == "x"]:
            # The times are squeezed into the part under the crosses, which is never less than half.
            bottom, top = axes.get_ylim()
            axes.set_ylim(bottom, bottom * (top / bottom) ** (1 / max(0.5, min(crosses) - _CROSS_HEIGHT)))
    else:
        axes.set_yticks([])


def _cactus(axes: Any, rows: list[ResultRow], styles: dict[str, Any]) -> None:
    """Each tool's solved cases, from its fastest on: a point (n, t) says that n take at most t each."""
    from matplotlib.ticker import MaxNLocator

    for name, style in styles.items():
        found = (outcome(row, name) for row in rows)
        if times := sorted(one.seconds for one in found if one.seconds and not one.mark):
            axes.semilogy(range(1, len(times) + 1), times, **style)
    axes.set(xlabel=f"cases solved, of {len(rows):,}", xlim=(0, len(rows) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
