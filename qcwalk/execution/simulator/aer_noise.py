"""The errors of an Aer `NoiseModel`, as Pauli channels."""

from typing import Any

import numpy as np
from qiskit.circuit import Delay
from qiskit.quantum_info import PTM
from qiskit_aer.noise import RelaxationNoisePass

from qcwalk.execution.simulator.sources import (
    NoiseSource,
    delay_seconds,
    fault_of,
    faults_once_started,
    relaxation,
)
from qcwalk.matchgates.flat import Fault, Flat, Kind
from qcwalk.support.errors import InputError, warn_accuracy


class AerNoise(NoiseSource):
    """As in Aer, an error follows the gates of its name or label, and a local one comes first.

    Aer has no public way to list a model's errors but `to_dict`, which takes seconds for a device.
    """

    reads_labels = True

    def __init__(self, model: Any) -> None:
        self.model, self._known = model, dict[str, tuple[Fault | None, bool]]()
        self._twirled: set[str] = set()
        self._waiting = None
        for extra in model._custom_noise_passes:
            if not isinstance(extra, RelaxationNoisePass) or extra._ops != (Delay,):
                raise InputError(
                    f"The noise model has a pass {type(extra).__name__} that cannot be read. "
                    "Give its errors as quantum errors on gates."
                )
            self._waiting = extra

    def _error_on(self, name: str, qubits: tuple[int, ...]) -> Fault | None:
        model = self.model
        error = model._local_quantum_errors.get(name, {}).get(qubits)
        if error is None and (error := model._default_quantum_errors.get(name)) is None:
            return None
        if error.num_qubits != len(qubits):
            raise InputError(
                f"The noise model's error for {name!r} is on {error.num_qubits} of its "
                f"{len(qubits)} qubits. They must match."
            )
        if error.id not in self._known:
            transfer = PTM(error.to_quantumchannel()).data.real
            keeps = transfer.diagonal()
            self._known[error.id] = fault_of(keeps), abs(transfer - np.diag(keeps)).max() < 1e-12
        fault, is_pauli = self._known[error.id]
        if not is_pauli:
            self._twirled.add(name)
        return fault

    def _fault_after(self, kind: Kind, qubits: tuple[int, ...]) -> Fault | None:
        if kind.name != "delay" or (waiting := self._waiting) is None:
            return self._error_on(kind.label or kind.name, qubits)
        times = waiting._t1s[qubits[0]], waiting._t2s[qubits[0]]
        self._twirled.add("delay")
        return fault_of(relaxation(delay_seconds(kind, waiting._dt), *times))

    def faults(self, flat: Flat) -> dict[int, Fault]:
        return faults_once_started(flat, self._fault_after)

    def before_measuring(self, wire: int) -> Fault | None:
        return self._error_on("measure", (wire,))

    def with_faults(self, flat: Flat, wires: list[int]) -> Flat:
        self._twirled = set()
        noisy = super().with_faults(flat, wires)
        self.is_pauli = not self._twirled
        if self._twirled:
            warn_accuracy(
                f"The noise model's errors on {', '.join(sorted(self._twirled))} are no Pauli "
                "channels. Each is replaced by the Pauli channel of the same fidelity, which "
                "twirling would make of it. Compare with Aer on a few qubits."
            )
        self._warn_if_unused(noisy)
        return noisy

    def _warn_if_unused(self, noisy: Flat) -> None:
        model = self.model
        errors = [*model._default_quantum_errors.items()] + [
            (name, next(iter(placed.values())))
            for name, placed in model._local_quantum_errors.items()
        ]
        listed = sorted({name for name, error in errors if error.num_qubits == 2})
        on_pairs = [noisy.kinds[kind] for kind in {g[0] for g in noisy.gates if len(g[1]) == 2}]
        used = {kind.label or kind.name for kind in on_pairs}
        if listed and used and not used & set(listed):
            warn_accuracy(
                f"The noise model's two-qubit errors are on {', '.join(listed)}, and the circuit "
                "has no such gate, so the numbers lack that noise. Transpile it for the simulator."
            )

    def readout(self, wire: int) -> tuple[float, float]:
        error = self.model._local_readout_errors.get((wire,), self.model._default_readout_error)
        if error is None:
            return 0.0, 0.0
        return float(error.probabilities[0][1]), float(error.probabilities[1][0])
