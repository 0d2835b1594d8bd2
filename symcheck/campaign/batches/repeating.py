"""`--repeat`: runs a job several times, and makes one result with the medians."""

from __future__ import annotations

import json
from collections.abc import Callable
from statistics import median
from typing import Any

from symcheck.campaign.batches.jobs import Job
from symcheck.campaign.batches.outcomes import DECIDED, NO_ANSWER, disagreement


def repeated(job: Job, run: Callable[[], str | None]) -> str | None:
    """The job's line, from `job.runs` calls of `run`.

    A run with no verdict or a wrong one ends the series and is the result: a median must not hide it.
    """
    answers: list[dict[str, Any]] = []
    for _ in range(job.runs):
        if (line := run()) is None:
            return None
        row = json.loads(line)
        answer = row["deciders"][job.tool.name] if job.tool else row
        if answer["verdict"] not in DECIDED or (job.tool and disagreement(row, answer)):
            return line
        if answers and answer["verdict"] != answers[0]["verdict"]:
            answer |= {"verdict": "unknown", "reason": "its verdict changes from run to run"}
            answer |= {"cause": NO_ANSWER} if job.tool else {"verdict": "error"}
            return json.dumps(row)
        answers.append(answer)
    if job.tool:
        answer["runs"] = [one["seconds"] for one in answers]
        answer |= _medians(answers, ["seconds", "megabytes"])
    else:
        timings = [one["timings"] for one in answers]
        answer |= {"runs": [one["total"] for one in timings], "timings": _medians(timings, list(timings[-1]))}
    return json.dumps(row)


def _medians(runs: list[dict[str, Any]], keys: list[str]) -> dict[str, float]:
    return {key: round(median(run[key] for run in runs if key in run), 6) for key in keys}
