"""What a solver is asked to confirm."""

from __future__ import annotations

from typing import NamedTuple

from symcheck.model.errors import InternalError


class Claim(NamedTuple):
    """The answer that a formula must have, and what the formula is about."""

    topic: str
    asks: str
    satisfiable: bool
    is_lemma: bool = False
    """Whether it only supports another claim, and says nothing of the verdict by itself."""

    def require(self, satisfiable: bool) -> None:
        if satisfiable != self.satisfiable:
            answer = "yes" if satisfiable else "no"
            raise InternalError(
                f'the solver refutes what the walk found: to "{self.asks}" it answers {answer}'
            )
