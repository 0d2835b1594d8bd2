"""Two aids for making very many small objects: a quick constructor, and a pause in garbage collection."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, make_dataclass
from typing import Any, TypeVar

Record = TypeVar("Record")


def quick(frozen: type[Record]) -> Callable[..., Record]:
    """A constructor that takes every field in order, for a frozen dataclass with slots.

    The dataclass's own constructor sets each field through a function call, which was a third of reading a
    large file. This one fills in a twin that is not frozen, and then changes its class.
    """
    twin: Any = None

    def make(*values: object) -> Record:
        nonlocal twin
        if twin is None:
            names = [part.name for part in fields(frozen)]  # type: ignore[arg-type]
            twin = make_dataclass(frozen.__name__, names, slots=True, eq=False, repr=False)
        record: Record = twin(*values)
        record.__class__ = frozen
        return record

    return make


@contextmanager
def collector_paused() -> Iterator[None]:
    """Stop the garbage collector, which would scan what a reader or an engine keeps again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
