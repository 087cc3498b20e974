"""The simulator's job, and the parts of its result as Qiskit lays them out."""

from collections import Counter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import JobStatus, JobV1

from qcwalk.engines.simulation import Simulation
from qcwalk.support.shots import as_integers


class FinishedJob(JobV1):
    """A job that ran when it was made."""

    _async = False

    def __init__(self, backend: Any, result: Any) -> None:
        super().__init__(backend, result.job_id)
        self._result = result

    def submit(self) -> None:
        """There is nothing left to send."""

    def cancel(self) -> bool:
        """False, as for a finished job of Aer's: it is too late."""
        return False

    def result(self, timeout: float | None = None) -> Any:
        return self._result

    def status(self) -> Any:
        return JobStatus.DONE


def header_of(circuit: QuantumCircuit) -> dict[str, Any]:
    """What a result needs to find a circuit by its name, and to cut keys into registers."""
    header = {
        "name": circuit.name,
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "metadata": circuit.metadata,
    }
    # Qiskit cuts a key into registers by their sizes alone, which fails for bits outside them.
    if [bit for register in circuit.cregs for bit in register] == list(circuit.clbits):
        header["creg_sizes"] = [[register.name, register.size] for register in circuit.cregs]
    return header


def sampled_data(
    noisy: Simulation, shots: int, seed: np.random.SeedSequence, threads: int | None, keep: bool
) -> dict[str, Any]:
    """The counts under hexadecimal keys, and each shot too if they are to be kept."""
    if not noisy.is_measured:
        return {}
    counts, memory = Counter[str](), []
    for bits in noisy.shots(shots, seed, threads):
        keys = list(map(hex, as_integers(bits)))
        counts.update(keys)
        if keep:
            memory += keys
    return {"counts": dict(counts)} | ({"memory": memory} if keep else {})
