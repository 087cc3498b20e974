"""A run's device options, and its circuits split into jobs that a service accepts.

``qcwalk --help`` reads the options, so this module imports neither NumPy nor Qiskit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias

from qcwalk.support.errors import InputError
from qcwalk.support.options import Option, Options, among, switch

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qcwalk.devices.tasks import Readout

MAX_EXECUTIONS = 10_000_000
MAX_CIRCUITS = 300
MAX_GATES = 5_000_000
# The service stops a job after 3 hours. Half of that leaves room for an estimate that is low.
MAX_SECONDS = 5400.0
LARGEST_PAYLOAD = 300_000_000
MAX_BYTES = LARGEST_PAYLOAD // 3
_BYTES_PER_GATE = 20
_BYTES_PER_TWIRLED_GATE = 500
_SECONDS_PER_JOB = 2.0
EVERY_GATE = "every gate"
ZNE_FACTORS = (1, 3, 5)

# {"counts": [one dict for each circuit]}, or {"values": [...], "stderr": [...]} when mitigated.
# Counts that free fermions drew also name their "simulator", and the errors that it "twirled".
Payload: TypeAlias = dict[str, Any]


def twirled_errors(payloads: Sequence[Payload]) -> list[str]:
    """What the errors are on that the shots of some jobs took as Pauli errors."""
    # Payloads that list none are from releases that twirled every error.
    drawn = (each.get("twirled", [EVERY_GATE]) for each in payloads if "simulator" in each)
    return sorted({name for each in drawn for name in each})


def twirling_notes(payloads: Sequence[Payload]) -> tuple[str, ...]:
    """A note on the `twirled_errors`, if there are any."""
    names = twirled_errors(payloads)
    note = (
        f"In the shots, the errors on {', '.join(names)} were twirled into Pauli errors, so "
        "measured can differ from predicted, which needs no twirl."
    )
    return (note,) * bool(names)


@dataclass(frozen=True)
class DeviceOptions(Options):
    """Options of IBM's devices, real or fake. All are carried out by the Runtime client."""

    fractional_gates: Annotated[
        bool, switch("Use IBM's rx and rzz. It excludes twirling and mitigation.")
    ] = False
    twirling: Annotated[bool, switch("Randomise the gates and the readout.")] = False
    dynamical_decoupling: Annotated[bool, switch("Put pairs of X gates in idle time.")] = False
    mitigation: Annotated[
        str | None,
        Option(
            "word",
            "readout, or zne to extrapolate to zero noise. It adds jobs beside the raw ones.",
            among(("readout", "zne")),
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fractional_gates and (self.twirling or self.mitigation):
            raise InputError(
                "Fractional gates cannot be twirled or folded. Leave out one or the other."
            )

    @property
    def obstacle(self) -> str | None:
        """Why free fermions cannot simulate such a run: mitigation is the Runtime's, on Aer."""
        kind = self.mitigation
        return kind and f"The simulator free_fermion cannot do {kind} mitigation."


@dataclass(frozen=True, kw_only=True)
class Job:
    """Some of the `circuits`, with equal `shots`. It gives counts, or `mitigated` values."""

    circuits: tuple[int, ...]
    shots: int
    mitigated: bool
    seconds: float


class Work(NamedTuple):
    """All that a device needs to start one job. `obstacle` is why free fermions cannot do it."""

    job: Job
    circuits: list["QuantumCircuit"]
    readouts: list["Readout"]
    seeds: list[int]
    options: DeviceOptions
    tags: tuple[str, ...] = ()
    most_seconds: int | None = None
    obstacle: str | None = None


def shot_shares(shots: int, most: int) -> list[int]:
    """The fewest nearly equal parts of at most `most` shots."""
    parts = -(-shots // most)
    return [shots // parts + (part < shots % parts) for part in range(parts)]


def shots_taken(shots: int, twirled: bool) -> int:
    """The Runtime rounds the shots of a twirled or mitigated job up to whole randomisations."""
    each = max(64, -(-shots // 32))
    return -(-shots // each) * each if twirled else shots


def _groups(costs: list[tuple[float, ...]], limits: tuple[float, ...]) -> list[list[int]]:
    """Consecutive circuits whose costs add up to no more than the limits."""
    groups: list[list[int]] = []
    totals = [math.inf] * len(limits)
    for index, cost in enumerate(costs):
        totals = [total + part for total, part in zip(totals, cost, strict=True)]
        if any(total > limit for total, limit in zip(totals, limits, strict=True)):
            groups.append([])
            totals = list(cost)
        groups[-1].append(index)
    return groups


def split_jobs(
    sizes: list[int],
    durations: list[float],
    shots: int,
    options: DeviceOptions,
    repetition_delay: float,
    most_circuits: int | None,
    twirled_sizes: list[int] | None = None,
) -> list[Job]:
    """Jobs within the limits, for circuits with these gate counts and durations.

    `twirled_sizes` are the gate counts after twirling, if that adds gates.
    """
    jobs = []
    for mitigated in (False, True)[: 1 + bool(options.mitigation)]:
        folds = ZNE_FACTORS if mitigated and options.mitigation == "zne" else (1,)
        twirled = mitigated or options.twirling
        gates = [sum(folds) * size for size in twirled_sizes or sizes]
        bytes_per_gate = _BYTES_PER_TWIRLED_GATE if options.twirling else _BYTES_PER_GATE
        busy = [len(folds) * repetition_delay + sum(folds) * each for each in durations]
        # A mitigated job also calibrates its readout, with as many shots as one circuit has.
        calibrating, room = mitigated * repetition_delay, MAX_SECONDS - _SECONDS_PER_JOB
        most = (MAX_EXECUTIONS - 64) // (len(folds) + mitigated)
        if slowest := max(busy) + calibrating:
            most = max(1, min(most, int(room / slowest) - 64))
        for share in shot_shares(shots, most):
            taken = shots_taken(share, twirled)
            limits = (
                min(most_circuits or MAX_CIRCUITS, MAX_CIRCUITS),
                MAX_EXECUTIONS // taken - mitigated,
                min(MAX_GATES, MAX_BYTES / bytes_per_gate),
                room / taken - calibrating,
            )
            costs = [(1, len(folds), *each) for each in zip(gates, busy, strict=True)]
            for group in _groups([*costs], limits):
                seconds = _SECONDS_PER_JOB + taken * (sum(busy[i] for i in group) + calibrating)
                jobs.append(
                    Job(circuits=tuple(group), shots=taken, mitigated=mitigated, seconds=seconds)
                )
    return jobs
