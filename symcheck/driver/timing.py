"""How long each part of a check takes."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from symcheck.model.progress import PROGRESS


@contextmanager
def timed(timings: dict[str, float], part: str) -> Iterator[None]:
    """Add the block's seconds to the part's, even if it raises."""
    start = time.perf_counter()
    PROGRESS.turn_to(part)
    try:
        yield
    finally:
        timings[part] = timings.get(part, 0.0) + time.perf_counter() - start
