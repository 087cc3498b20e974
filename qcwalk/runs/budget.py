"""A cap on device time, as a budget for all the attempts of a run."""

import math

from qcwalk.runs.folder import RunFolder
from qcwalk.runs.plans import Plan
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import LimitError
from qcwalk.support.remedies import Remedy, advice, fewer

# IBM's own rule of thumb is 350 µs a shot, 1.4 times the usual repetition delay.
HEADROOM = 1.5
_LONGEST_JOB = 3 * 3600
_RAISE_CAP = Remedy("max_seconds", words="raise {}", python="raise the cap")


def on_ibm(plan: Plan) -> bool:
    """Whether the jobs go to IBM's service, which keeps them, lists them and stops them in time."""
    return plan.billed and "qiskit-ibm-runtime" in plan.versions


def require_budget(plan: Plan, max_seconds: float | None) -> None:
    """Refuse a cap that is below the plan's estimate."""
    need = sum(math.ceil(job.seconds) for job in plan.jobs)
    if max_seconds is not None and need > positive_number("max_seconds", max_seconds):
        less_work = advice("use {}", fewer("shots"), fewer("samples"))
        raise LimitError(
            f"The run needs about {need} s of device time, and the cap is {max_seconds:g} s. "
            + advice("{}.", less_work, _RAISE_CAP, joint=", or ")
        )


def committed_seconds(folder: RunFolder, plan: Plan) -> float:
    """The time billed so far. A job whose bill is not known counts with all that it may use."""
    return sum(
        attempt.get("used", attempt.get("limit") or math.ceil(job.seconds))
        for number, job in enumerate(plan.jobs)
        for attempt in folder.attempts(number)
        if attempt["job_id"]
    )


def _seconds_needed(folder: RunFolder, plan: Plan, number: int) -> tuple[int, bool]:
    """The least time that a job should get, and whether it has run out of time before."""
    estimate = math.ceil(plan.jobs[number].seconds)
    spent = [one.get("limit") or estimate for one in folder.attempts(number) if one.get("capped")]
    if max(spent, default=0) >= _LONGEST_JOB:
        raise LimitError(
            f"Job {number} ran for the 3 hours that the service allows. Plan a smaller run."
        )
    return max([estimate, *(math.ceil(HEADROOM * each) for each in spent)]), bool(spent)


def _earlier_limit(folder: RunFolder, number: int) -> int | None:
    """Version 1 stored no cap, but the service tells what limit the job had."""
    if folder.manifest["format_version"] > 1:
        return None
    limits = [one["limit"] for one in folder.attempts(number) if one.get("limit")]
    return min(limits[-1], _LONGEST_JOB) if limits else None


def time_limits(
    folder: RunFolder, plan: Plan, numbers: list[int], budget: float | None
) -> dict[int, int | None]:
    """These jobs' shares of what is left of the budget. The service stops one that goes over."""
    needs = {number: _seconds_needed(folder, plan, number) for number in numbers}
    need, committed = sum(each for each, _ in needs.values()), committed_seconds(folder, plan)
    enough = advice(f"{{}} to {math.ceil(committed + HEADROOM * need)} s.", _RAISE_CAP)
    capped = [number for number in numbers if needs[number][1]]
    if capped and (budget is None or committed + need > budget):
        raise LimitError(
            f"Job {capped[0]} ran out of device time (error 1305), and needs more than before. "
            f"The run has taken up {committed:g} s. " + enough
        )
    if budget is None or not numbers:
        return {number: _earlier_limit(folder, number) for number in numbers}
    if committed + need > budget:
        raise LimitError(
            f"The run has taken up {committed:g} s of its cap of {budget:g} s, and the missing "
            f"jobs need about {need} s. " + enough
        )
    return {
        number: int(min((budget - committed) * needs[number][0] / need, _LONGEST_JOB))
        for number in numbers
    }


def cap_warning(
    plan: Plan, numbers: list[int], budget: float | None, committed: float = 0.0
) -> str | None:
    """What the user should know of the cap before these jobs are sent."""
    if budget is None or not numbers or not plan.billed:
        return None
    if not on_ibm(plan):
        return f"{plan.device} is not told of the cap on device time: only the estimate is checked."
    safe = committed + HEADROOM * sum(math.ceil(plan.jobs[each].seconds) for each in numbers)
    if budget < safe:
        return (
            f"A cap of {budget:g} s leaves little headroom, and a job that runs out of time is "
            f"billed without a result. {math.ceil(safe)} s would be safer."
        )
    return None
