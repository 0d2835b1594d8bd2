"""The summary and the JSON of a `check` on several protocols, such as all those of a folder."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symcheck.model.errors import counted, listing
from symcheck.model.result import Result
from symcheck.model.source import NotChecked
from symcheck.report import data, phrases, terminal
from symcheck.report.excerpts import StyledLine
from symcheck.report.sarif import NoResult

_VERBS = {
    "holds": ("holds", "hold"),
    "fails": ("fails", "fail"),
    "refused": ("is refused", "are refused"),
    "unknown": ("is unknown", "are unknown"),
    "error": ("met a bug in symcheck", "met a bug in symcheck"),
}
_WHY_NOT = {
    "machines": "machines, which are for `verify` or `compatible`",
    "parts": "protocols that all have `aux` or parameters",
    "no-protocol": "not read as protocols; name one alone to see why",
    "unread": "too large or unreadable",
    "left-out": "hidden, linked, or not the repository's own",
}


class Checked(NamedTuple):
    file: str
    name: str | None
    """The protocol's name, if its file has several."""
    outcome: Result | NoResult

    @property
    def title(self) -> str:
        return self.file if self.name is None else f"{self.file}, protocol {self.name}"

    @property
    def verdict(self) -> str:
        if isinstance(self.outcome, Result):
            return self.outcome.verdict
        return str(data.error_to_json(self.outcome.error, None)["verdict"])

    def to_json(self, rules: str, network: str) -> data.Json:
        names: data.Json = {"file": self.file, "name": self.name}
        if isinstance(self.outcome, Result):
            return names | data.to_json(self.outcome)
        return names | data.error_to_json(self.outcome.error, "check", rules, network)


def checked_lines(result: Result, repair_command: str | None) -> Iterator[StyledLine]:
    yield from terminal.finding_lines(result)
    if repair_command:
        yield terminal.labelled(f"{phrases.mending(result)}, run", repair_command, "")
        yield []


def unchecked_sentences(unchecked: Sequence[NotChecked]) -> Iterator[str]:
    """Why files were not checked. Each with a known extension is named, however many there are."""
    for why, reason in _WHY_NOT.items():
        if paths := [one.path for one in unchecked if one.why == why]:
            yield f"not checked ({reason}): {', '.join(paths)}"
    if others := sum(one.why == "other" for one in unchecked):
        yield f"no protocol was found in {counted(others, 'file')} of other kinds"


def summary_lines(
    checked: Sequence[Checked], unchecked: Sequence[NotChecked], verdict: str
) -> Iterator[StyledLine]:
    yield from (terminal.labelled("note", text, "bold cyan") for text in unchecked_sentences(unchecked))
    for one in (one for one in checked if one.verdict != "holds"):
        detail = f": {phrases.headline(one.outcome)}" if isinstance(one.outcome, Result) else ""
        yield [(phrases.printable(f"  {one.title}: {one.verdict}{detail}"), "")]
    counts = Counter(one.verdict for one in checked)
    parts = [f"{counts[kind]:,} {verbs[counts[kind] > 1]}" for kind, verbs in _VERBS.items() if counts[kind]]
    text = "there is no protocol to check"
    if checked:
        text = f"of {counted(len(checked), 'protocol')}, {listing(parts)}"
    yield terminal.labelled(verdict, text, terminal.VERDICT_STYLES.get(verdict, "bold red"))
    results = (one.outcome for one in checked if isinstance(one.outcome, Result))
    assurances = Counter(phrases.assurance(result) for result in results if result.verdict != "unknown")
    for assurance, count in assurances.most_common():
        yield [(phrases.printable(f"{counted(count, 'answer')} {assurance}"), "dim")]


def to_json(
    checked: Sequence[Checked], unchecked: Sequence[NotChecked], verdict: str, rules: str, network: str
) -> data.Json:
    """The keys of one check, for all together; and under `results`, each one's own object."""
    results = [one.to_json(rules, network) for one in checked]
    whole = data.envelope("check", verdict, rules, network)
    for key in ("cross_checked", "certified"):
        whole[key] = bool(results) and all(result[key] for result in results)
    for key in ("notes", "violations", "errors"):
        whole[key] = [entry for result in results for entry in result.get(key, ())]
    reasons = (f"{result['file']}: {result['reason']}" for result in results if result.get("reason"))
    engines = dict.fromkeys(engine for result in results for engine in result.get("engines", ()))
    whole["not_checked"] = [{"file": one.path, "why": one.why} for one in unchecked if one.why != "other"]
    return whole | {"reason": "; ".join(reasons) or None, "engines": list(engines), "results": results}
