"""Where a run's jobs stand, by its folder alone."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from qcwalk.devices.backends.base import UNFINISHED
from qcwalk.results.result import Result, Row
from qcwalk.runs.folder import RunFolder
from qcwalk.runs.plans import Plan

# One try at sending a job, as folder.py lists it. The last of a job's is the one in use.
Attempt: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class DuplicateJob:
    """A second copy of the run's `job`, which the service took although its reply was lost."""

    job: int
    job_id: str
    status: str

    def __str__(self) -> str:
        fate = {
            "done": "ran too, and was billed. Its result is kept beside the other, and is not used",
            "queued": "is still queued. Collect again to cancel it",
            "running": "is still running. Collect again to cancel it",
        }.get(self.status, f"ended as {self.status}")
        return f"Warning: job {self.job} reached the service twice. Its twin {self.job_id} {fate}."


@dataclass(frozen=True, kw_only=True, eq=False)
class RunStatus(Result):
    """Where each job of a run stands, as `Run.status` returns it.

    Attributes:
        statuses: For each job, a word such as "not sent", "sending", "queued", "running", "done",
            "failed", "cancelled" or "lost".
        job_ids: The id of each job on the device, or None if it has none yet.
        reasons: Why a job failed or gave no answer. The text is empty for the others.
        twins: Second copies of jobs, which the service took although its reply was lost. Each has
            its `job`, `job_id` and `status`.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
        >>> status = run.status()
        >>> status.statuses, status.complete, status.missing
        (('done',), True, [])
    """

    kind = "run status"
    statuses: tuple[str, ...]
    job_ids: tuple[str | None, ...]
    reasons: tuple[str, ...]
    twins: tuple[DuplicateJob, ...] = ()

    @property
    def complete(self) -> bool:
        """Whether every job's result is stored."""
        return set(self.statuses) == {"done"}

    @property
    def missing(self) -> list[int]:
        """The jobs that must be sent, for the first time or again."""
        return [n for n, status in enumerate(self.statuses) if status not in ("done", *UNFINISHED)]

    def _rows(self) -> Iterator[Row]:
        for number, row in enumerate(zip(self.statuses, self.job_ids, self.reasons, strict=True)):
            yield {
                "quantity": "jobs",
                "job": number,
                "status": row[0],
                "id": row[1],
                "reason": row[2] or None,
            }

    def summary(self) -> list[str]:
        tally = ", ".join(f"{count} {status}" for status, count in Counter(self.statuses).items())
        advice = " Submit the run again to send only what is missing." if self.missing else ""
        return [f"Jobs: {tally}.{advice}", *self.notes]


def in_doubt(attempt: Attempt) -> bool:
    """Whether the service may have a job of this attempt that it has not shown."""
    unanswered = not attempt["job_id"] and not attempt.get("reason")
    return (unanswered or attempt["status"] == "lost") and not attempt.get("ruled_out")


def is_open(attempt: Attempt) -> bool:
    """Whether the service may still have news of an attempt."""
    return attempt["status"] in UNFINISHED or in_doubt(attempt)


def recorded_status(folder: RunFolder, plan: Plan) -> RunStatus:
    """The jobs as the folder last knew them. No device is asked."""
    statuses, lasts, twins, notes = [], [], [], []
    for number in range(len(plan.jobs)):
        *earlier, last = folder.attempts(number) or [{"status": "not sent", "job_id": None}]
        unstored = "lost" if last["status"] == "done" else last["status"]
        statuses.append("done" if folder.payload(number) else unstored)
        lasts.append(last)
        twins += [
            DuplicateJob(number, one["job_id"], one["status"]) for one in earlier if one.get("twin")
        ]
        if last.get("capped"):
            notes.append(
                f"Job {number} ran out of its device time, which was billed. It is sent again "
                "only with a larger cap (--max-seconds)."
            )
        elif statuses[-1] in ("sending", "not sent") and any(
            map(in_doubt, folder.attempts(number))
        ):
            notes.append(
                f"Job {number} may have arrived and not be listed yet. Collect again later."
            )
    return RunStatus(
        inputs=plan.inputs,
        statuses=tuple(statuses),
        job_ids=tuple(each["job_id"] for each in lasts),
        reasons=tuple(each.get("reason", "") for each in lasts),
        twins=tuple(twins),
        notes=(*map(str, twins), *notes),
    )
