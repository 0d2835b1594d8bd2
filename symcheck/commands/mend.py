"""`repair` of a protocol: the user's text, with messages that make it implementable."""

from __future__ import annotations

from dataclasses import replace

from symcheck.commands.advice.protocols import Adviser
from symcheck.commands.referee import Referee
from symcheck.commands.synthesis import Made, confirm, synthesis_of
from symcheck.commands.task import Task
from symcheck.explain.mending.search import Mender
from symcheck.explain.wording import in_any_order
from symcheck.formats.insertion import Editable, editable
from symcheck.model.additions import Line
from symcheck.model.errors import Note, Undecided, counted, listing, why_undecided
from symcheck.model.progress import PROGRESS
from symcheck.model.question import Question
from symcheck.model.result import Mend, Synthesis, Violation


def mend(task: Task) -> Synthesis:
    protocol, options = task.question.protocol, task.options
    mends: list[Mend] = []
    cut_short: list[str] = []

    def search(referee: Referee, text: Editable, reread: bool = False) -> Mend | None:
        best: list[Line] | None = None
        mender = Mender(task.question, text.place, referee.deadline)
        if reread:
            mender.judge.admits = text.with_lines
        try:
            with referee.timed("search"):
                for best in mender.ever_fewer():
                    PROGRESS.best = counted(len(best), "message")
                    PROGRESS.has_an_answer = True
        except (Undecided, MemoryError) as error:
            if best is None:
                raise
            cut_short.append(why_undecided(error))
        return None if best is None else text.with_lines(best)

    def fewest_messages(referee: Referee) -> list[Violation]:
        text = editable(protocol, options.limits)
        if not (faults := referee.decide(task.question).faults):
            mends.append(Mend(protocol, (), text.original, text.original, text.file))
            return []
        PROGRESS.begin("mending the protocol")
        free = Adviser(referee, task.question, faults).free_to_reorder
        if gathering := [role for role in protocol.roles if role in free]:
            turns = f"the mend makes those who send to {listing(gathering, most=4)} take turns"
            referee.notes.append(Note(f"{turns}. {in_any_order('each' if gathering[1:] else gathering[0])}"))
        if (found := search(referee, text) or search(referee, text, reread=True)) is None:
            referee.notes.append(
                Note("the text has no place for the messages that it needs, so it is written anew")
            )
            found = search(referee, text.anew())
        if found is None:
            raise Undecided("no mend was found")
        confirm(referee, Question("check", found.protocol))
        mends.append(found)
        return []

    result = task.run(fewest_messages)
    answer = replace(synthesis_of("repair", result, Made(), [], ""), mend=mends[0] if mends else None)
    if mends and cut_short:
        reason = f"{cut_short[0]}: implementable, but some of the added messages may be needless"
        return replace(answer, verdict="unknown", reason=reason, cross_checked=False)
    return answer
