"""What can be told of a run's results from their content, where they do not name their run."""

from collections.abc import Iterator, Sequence

from qcwalk.devices.jobs import Job, Payload, shots_taken
from qcwalk.devices.tasks import Readout
from qcwalk.runs.folder import RunFolder, result_name
from qcwalk.runs.plans import Plan
from qcwalk.support.numbers import counted


def _other_shape(payload: Payload, job: Job, readouts: Sequence[Readout]) -> str | None:
    found = payload.get("values" if job.mitigated else "counts")
    if found is None:
        return f"it holds no {'mitigated values' if job.mitigated else 'counts'}"
    if len(found) != len(job.circuits):
        return f"it holds {counted(len(found), 'circuit')}, and the job has {len(job.circuits)}"
    for each, index in zip(found, job.circuits, strict=True):
        if job.mitigated:
            sizes, wanted = {len(each)}, len(readouts[index].observables)
        else:
            sizes, wanted = {len(key.replace(" ", "")) for key in each}, len(readouts[index].basis)
        if others := sizes - {wanted}:
            size = counted(min(others), "value" if job.mitigated else "bit")
            return f"a circuit has {size} there, and {wanted} in the plan"
    return None


def _other_shots(payload: Payload, job: Job) -> str | None:
    """An early plan holds the shots from before twirling rounded them up."""
    for counts in payload.get("counts", ()):
        if (shots := sum(counts.values())) not in (job.shots, shots_taken(job.shots, True)):
            return f"a circuit has {counted(shots, 'shot')} there, and {job.shots:,} in the plan"
    return None


def _is_random(payload: Payload) -> bool:
    return "values" in payload or any(len(counts) > 1 for counts in payload["counts"])


def doubts(
    folder: RunFolder, plan: Plan, readouts: Sequence[Readout], payloads: Sequence[Payload]
) -> Iterator[str]:
    """Refuse a result that cannot be its job's, and warn of one that may not be."""
    is_simulated = plan.device == "aer" or plan.device.startswith("fake_")
    for number, (job, payload) in enumerate(zip(plan.jobs, payloads, strict=True)):
        if (name := result_name(number)) not in folder.unmarked:
            continue
        shots = _other_shots(payload, job)  # A device may really lose some.
        if reason := _other_shape(payload, job, readouts) or (shots if is_simulated else None):
            raise folder.foreign(name, reason)
        if shots:
            yield f"Warning: {name} may be from another run: {shots}."
        if (first := payloads.index(payload)) < number and _is_random(payload):
            yield f"Warning: {name} is the same as {result_name(first)}. One may be a copy."
    if folder.has_other_circuits():
        yield "Warning: circuits.qpy has changed, or is from another run. It was not used."
    if folder.manifest.get("marks_files") and folder.unmarked:
        yield (
            f"Warning: {', '.join(sorted(folder.unmarked)[:4])} may be from another run. Files "
            "that an earlier release wrote do not name their run."
        )
