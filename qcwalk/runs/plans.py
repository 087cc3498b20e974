"""What a run will cost, before anything is sent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import Device
from qcwalk.devices.jobs import Job, shots_taken
from qcwalk.devices.truncation import Truncation
from qcwalk.results.result import Result, Row
from qcwalk.runs.spec import RunSpec
from qcwalk.studies.short.record import ShortCircuits, circuit_labels
from qcwalk.support.numbers import counted
from qcwalk.support.remedies import Remedy, advice
from qcwalk.synthesis.recipe import describe

FAINT_SIGNAL = 0.5
_DEEP_CZ = 100
_CIRCUITS = {
    "circuits": "Circuits: your own.",
    "calibration": "Circuits: each coupler's gate, repeated on pairs of qubits side by side.",
}
_TAKE_SHORT = ("dynamics", "eigenstates", "spectroscopy")


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Result):
    """What a run will cost, as `plan_run` returns it. Read it, and then pass it to `submit`.

    The `signal` is the factor that best takes the ideal means to the predicted ones, by least
    squares, over the Pauli strings that the largest circuit measures. An occupation counts as ⟨Z⟩.
    If the squares of the ideal means add up to less than 1, the next largest circuits are pooled
    with it, up to 12.

    Attributes:
        study: The kind of experiment, such as "dynamics".
        device: The name of the backend.
        billed: Whether submitting it spends time on a real device.
        qubits: The device's qubits that are used.
        num_circuits: How many circuits there are.
        cz_count: The most two-qubit gates in a circuit, on the device.
        logical_cz_count: The most CZ gates in a circuit, before transpiling.
        depth: The largest depth of a circuit.
        fidelity: The chance that no gate and no readout of the worst circuit fails, by the
            calibration. Idling is left out. It is NaN for the backend "aer".
        seconds: The estimated device time of all the jobs.
        jobs: Each job's `circuits`, `shots` and `seconds`, and whether it is `mitigated`.
        calibration: The errors and coherence times of the qubits and couplers in use, if known.
            An Aer model that was given as the noise is under "noise_model".
        cut: Where the backend cuts a matrix product state. It is None for other backends.
        instance: On IBM's real devices, the instance that pays for the jobs.
        pricing_plan: That instance's plan.
        shots: What each circuit takes. Twirling rounds it up from ``inputs["shots"]``, which is
            what was asked for.
        mitigated_shots: The same for the mitigated jobs, or 0 if there are none.
        signal: The share of the measured means that the noise is predicted to leave, in the largest
            circuits. It is None for a walk or a calibration, with no noise model, and where the
            ideal means are all zero.
        short: With the synthesis "short", the `cz_count` and the true `error` of each circuit.
            Otherwise None.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> plan = qw.plan_run(experiment, shots=100)
        >>> plan.device, plan.billed, plan.qubits, plan.cz_count
        ('aer', False, (0, 1), 4)
    """

    kind = "plan"
    study: str
    device: str
    billed: bool
    qubits: tuple[int, ...]
    num_circuits: int
    cz_count: int
    logical_cz_count: int
    depth: int
    fidelity: float
    seconds: float
    jobs: tuple[Job, ...]
    calibration: dict[str, Any]
    cut: Truncation | None = None
    instance: str | None = None
    pricing_plan: str | None = None
    shots: int = 0
    mitigated_shots: int = 0
    signal: float | None = None
    short: ShortCircuits | None = None
    _circuits: list[QuantumCircuit] = field(default_factory=list, repr=False)
    _device: Device | None = field(default=None, repr=False)
    _obstacle: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # Worked out from the jobs, because a stored plan may hold only what was asked for.
        first = [job for job in self.jobs if 0 in job.circuits]
        for name, mitigated in (("shots", False), ("mitigated_shots", True)):
            vars(self)[name] = sum(self._taken(job) for job in first if job.mitigated == mitigated)

    @property
    def _spec(self) -> RunSpec:
        return RunSpec(self.study, self.inputs, self.short)

    def _taken(self, job: Job) -> int:
        return shots_taken(job.shots, job.mitigated or self._spec.options.twirling)

    def _rows(self) -> Iterator[Row]:
        for number, job in enumerate(self.jobs):
            yield {
                "quantity": "jobs",
                "job": number,
                "gives": "mitigated values" if job.mitigated else "counts",
                "circuits": len(job.circuits),
                "shots": self._taken(job),
                "seconds": math.ceil(job.seconds) if "qubits" in self.calibration else None,
            }
        if self.short:
            yield from self.short.rows(circuit_labels(self.inputs))

    def summary(self) -> list[str]:
        lines = [
            f"Plan for {self.study} on {self.device}: "
            f"{counted(self.num_circuits, 'circuit')} of {counted(self.shots, 'shot')}.",
            _CIRCUITS.get(self.study) or describe(self.inputs),
            *(self.short.summary() if self.short else ()),
            f"Qubits ({len(self.qubits)}): {' '.join(map(str, self.qubits))}.",
            f"Largest circuit: {self.cz_count:,} CZ on the device ({self.logical_cz_count:,} "
            f"before transpiling), depth {self.depth:,}.",
        ]
        if chosen := self._spec.options.given():
            words = (name if value is True else f"{value} {name}" for name, value in chosen.items())
            lines.append(f"With {', '.join(words).replace('_', ' ')}.")
        if self.shots != (asked := self._spec.shots):
            lines.append(f"Twirling rounds the shots up from {asked:,} to {self.shots:,}.")
        if self.mitigated_shots not in (0, self.shots):
            lines.append(f"Mitigated jobs take {self.mitigated_shots:,} shots for each circuit.")
        if "qubits" in self.calibration:
            lines.append(
                f"Estimated device time: {sum(math.ceil(job.seconds) for job in self.jobs):,} s."
            )
            lines.append(
                f"Estimated fidelity of the worst circuit: {self.fidelity:.2g}. "
                "That is the share of its shots with no fault anywhere."
            )
        if self.signal is not None:
            lines.append(f"Predicted to survive the noise: {self.signal:.0%} of the signal.")
        if self.instance:
            lines.append(f"Instance: {self.instance} (plan: {self.pricing_plan or 'unknown'}).")
        return [*lines, *self.notes, *self._advice()]

    def _advice(self) -> Iterator[str]:
        """Advice is kept out of `notes`, where a program may take it as a reason not to submit."""
        cz, faint = self.logical_cz_count, self.signal is not None and self.signal < FAINT_SIGNAL
        if (cz >= _DEEP_CZ or (cz and faint)) and self.study in _TAKE_SHORT and not self.short:
            yield "These circuits are deep." + advice(
                " {} may need far fewer CZ: it picks the depth with the least predicted error, or "
                "keeps to an infidelity.",
                Remedy("synthesis", "short", python="the synthesis short"),
            )
