"""Makes the family `distinguishing` again: `make cases`, or `make cases SETS="p2p-check p2p-subtype"`.

This is mutation-guided fuzzing, followed by greedy set multicover. A pool starts with random cases, and gains
each near miss that kills a mutant which few of its cases kill. A small set is then chosen from the pool, so
that every mutant is killed several times, by cases of different descent. It takes no time limit, so it is
repeatable.
"""

from __future__ import annotations

import json
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from multiprocessing import Pool
from random import Random
from typing import NamedTuple

from symcheck.campaign.case import REORDERING, Case
from symcheck.campaign.generators.distinguishing import DIRECTED, MOST_INTERACTIONS, path_of
from symcheck.campaign.generators.near_misses import near_miss
from symcheck.campaign.mutants.answers import MutantAnswers, Undecidable
from symcheck.campaign.mutants.conditions import faults
from symcheck.campaign.mutants.mistakes import Mistakes
from symcheck.model.errors import InputError
from symcheck.model.network import NETWORKS
from tools.starts import starts

KILLS_IN_THE_POOL = 14  # A mutant is sought until so many cases kill it, which leaves a choice.
KILLS_BY_ONE_FAMILY = 2  # Descendants of one random case are alike, so more of them do not count.
# Many mutants can only miss a violation. After so many holding cases in vain, they get one in so many.
_PATIENCE, _ONE_IN = 60, 12


class Plan(NamedTuple):
    kept: int
    edits: int
    """How many near misses are tried."""


PLANS = {
    **{f"p2p-{command}": Plan(360, 13_000) for command in ("check", "verify", "refine")},
    **{
        f"{network}-{command}": Plan(140, 2_000)
        for network, command in product(list(NETWORKS)[1:], ("check", "verify", "refine"))
    },
    f"p2p-{DIRECTED}": Plan(120, 2_000),
    **{
        f"{network}-{command}": Plan(50, 400)
        for network, command in product(NETWORKS, ("system", "compatible"))
    },
    "p2p-subtype": Plan(50, 400),
}


class Member(NamedTuple):
    case: Case
    family: int
    killed: list[str]


def killed_by(answers: MutantAnswers, mistakes: Iterable[str]) -> Iterator[str]:
    holds = answers.of(None) is None
    for mistake in mistakes:
        with suppress(Undecidable):
            if (answers.of(mistake) is None) != holds:
                yield mistake


def is_usable(answers: MutantAnswers, kind: str) -> bool:
    """Whether the case meets the preconditions, and fails at one state at most, so that a slip hides it."""
    if not answers.are_known:
        return False
    if kind == DIRECTED and any(
        len({edge.receiver for edge in choice}) > 1 for choice in answers.inputs.protocol.edges
    ):
        return False
    if kind in REORDERING:
        return not answers.case.run(engine="fixpoint", explain=0, budget=1).precondition
    question = answers.question
    needed = [replace(question, command="check", machines=(), supertype=None)] if question.machines else []
    needed += (
        [replace(question, machines=(question.supertype,), supertype=None)] if question.supertype else []
    )
    if any(next(faults(one, Mistakes()), None) for one in needed):
        return False
    return len({fault[1:] for fault in answers.faults}) <= 1


class Fuzzer:
    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.pool: list[Member] = []
        self.killers: dict[str, list[Member]] = defaultdict(list)
        self._by_family: Counter[tuple[str, int]] = Counter()
        self._spared: Counter[str] = Counter()
        """For each mutant, how many holding cases in a row it was right on."""
        self._seen: set[Case] = set()

    def offer(self, case: Case, family: int) -> bool:
        """Keep the case if it kills a mutant that is still sought. Returns whether it is usable."""
        if (key := replace(case, id="")) in self._seen:
            return False
        self._seen.add(key)
        try:
            answers = MutantAnswers(case)
            if not is_usable(answers, self.kind):
                return False
            sought = [mistake for mistake in answers.mistakes if self._is_sought(mistake, family)]
            if answers.of(None) is None and len(self._seen) % _ONE_IN:
                sought = [mistake for mistake in sought if self._spared[mistake] < _PATIENCE]
            killed = list(killed_by(answers, sought))
        except (InputError, Undecidable):
            return False
        if answers.of(None) is None:
            self._spared.update(set(sought).difference(killed))
            for mistake in killed:
                self._spared[mistake] = 0
        if killed:
            self.pool.append(Member(case, family, killed))
        for mistake in killed:
            self.killers[mistake].append(self.pool[-1])
            self._by_family[mistake, family] += 1
        return True

    def _is_sought(self, mistake: str, family: int) -> bool:
        is_rare = len(self.killers.get(mistake, ())) < KILLS_IN_THE_POOL
        return is_rare and self._by_family[mistake, family] < KILLS_BY_ONE_FAMILY

    def run(self, first: list[Case], edits: int, rng: Random) -> None:
        """Take random walks of a few edits, often from the cases kept last, which are the rarest."""
        usable = [Member(case, family, []) for family, case in enumerate(first) if self.offer(case, family)]
        while edits > 0:
            newest = self.pool[-max(1, len(self.pool) // 3) :]
            case, family, _ = rng.choice(rng.choice([usable, usable, self.pool, newest]))
            for _ in range(rng.choice((2, 6, 20))):
                edits -= 1
                other = near_miss(case, rng, MOST_INTERACTIONS)
                case = other if other and self.offer(other, family) else case


def chosen(pool: list[Member], count: int) -> list[Member]:
    """Greedy multicover: each next case is worth most to the mutants that the earlier ones kill least."""
    members = [member._replace(killed=all_killed_by(member.case)) for member in pool]
    kills: Counter[str] = Counter()
    families: set[tuple[str, int]] = set()

    def worth(member: Member) -> float:
        return sum(0.5 ** (kills[m] + 2 * ((m, member.family) in families)) for m in member.killed)

    taken: list[Member] = []
    while members and len(taken) < count:
        taken.append(best := max(members, key=worth))
        members.remove(best)
        kills.update(best.killed)
        families.update((mistake, best.family) for mistake in best.killed)
    return taken


def all_killed_by(case: Case) -> list[str]:
    answers = MutantAnswers(case)
    return list(killed_by(answers, answers.mistakes))


def make(name: str) -> str:
    network, kind = name.split("-")
    fuzzer = Fuzzer(kind)
    fuzzer.run(list(starts(network, kind)), PLANS[name].edits, Random(name))
    members = chosen(fuzzer.pool, PLANS[name].kept)
    cases = (replace(member.case, id=f"{name}-{number}") for number, member in enumerate(members))
    path_of(network, kind).write_text("".join(json.dumps(case.to_json()) + "\n" for case in cases))
    kills = Counter(mistake for member in members for mistake in member.killed)
    rare = sum(count < 3 for count in kills.values())
    return f"{name}: {len(members)} cases kill {len(kills)} mutants, {rare} of them less than three times"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PLANS.keys():
        raise SystemExit(f"there is no set {min(unknown)}; the sets are {', '.join(PLANS)}")
    with Pool() as workers:
        for line in workers.imap(make, sys.argv[1:] or PLANS):
            print(line, flush=True)
