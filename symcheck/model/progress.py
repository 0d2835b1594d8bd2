"""What is being worked on, for a display that looks now and then. An update costs only an assignment."""

from __future__ import annotations


class Progress:
    def __init__(self) -> None:
        self.stage = "starting"
        self.step = ""
        self.counted: tuple[int, int | None, str] | None = None
        self.best = ""
        self.has_an_answer = False
        """Whether a search has something to show, should it be stopped."""

    def begin(self, stage: str) -> None:
        self.stage, self.step, self.counted = stage, "", None

    def turn_to(self, step: str) -> None:
        self.step, self.counted = step, None

    def count(self, done: int, total: int | None, noun: str) -> None:
        self.counted = done, total, noun

    def __str__(self) -> str:
        parts = [self.stage, self.step]
        if counted := self.counted:
            done, total, noun = counted
            parts.append(f"{done:,}{'' if total is None else f' of {total:,}'} {noun}")
        return ", ".join(filter(None, parts)) + (self.best and f"; best so far: {self.best}")


PROGRESS = Progress()
TALLY = Progress()
"""The progress through many cases. Once it counts, the display shows it in place of `PROGRESS`."""
