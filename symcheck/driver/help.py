"""What a check hands over to get help for its violations.

Help is worked out in `mend/`, which runs checks of its own and so stands above the driver. A command
therefore passes it in, as a function.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from symcheck.driver.cross_checker import CrossChecker
from symcheck.model.question import Fault, Question
from symcheck.model.result import Violation

if TYPE_CHECKING:
    from symcheck.explain.witness import Scene


class Explained(NamedTuple):
    """The violations of one question, once they have their traces and cores."""

    cross_checker: CrossChecker
    question: Question
    violations: list[Violation]
    scenes: Mapping[Fault, Scene]
    """How each machine came to its faults, for those that were explained."""
    is_of_a_system: bool = False


Help = Callable[[Explained], list[Violation]]
"""Returns the same violations, with a `fix` and a `remedy` where it finds them."""
