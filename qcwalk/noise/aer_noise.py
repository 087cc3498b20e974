"""The errors of an Aer `NoiseModel`, as Pauli channels."""

from collections import Counter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.quantum_info import PTM
from qiskit_aer.noise import RelaxationNoisePass

from qcwalk.noise.sources import (
    NoiseSource,
    delay_seconds,
    fault_of,
    faults_once_started,
    relaxation,
)
from qcwalk.programs.flat import Fault, Flat, Kind
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError, warn_accuracy

# Beside the standard gates, what is read as one operation, and on up to how many qubits.
_WHOLE = {"unitary": 2, "initialize": 1, "measure": 1, "reset": 1, "delay": 1}


class AerNoise(NoiseSource):
    """As in Aer, an error follows the gates of its name or label, and a local one comes first.

    Aer has no public way to list a model's errors but `to_dict`, which takes seconds for a device.
    """

    reads_labels = True

    def __init__(self, model: Any) -> None:
        self.model, self._transfers = model, dict[str, Reals]()
        self._twirled: set[str] = set()
        self._waiting = None
        for extra in model._custom_noise_passes:
            if not isinstance(extra, RelaxationNoisePass) or extra._ops != (Delay,):
                raise InputError(
                    f"The noise model has a pass {type(extra).__name__} that cannot be read. "
                    "Give its errors as quantum errors on gates."
                )
            self._waiting = extra

    def _transfer(self, name: str, qubits: tuple[int, ...]) -> Reals | None:
        """The Pauli transfer matrix of the error that follows a gate."""
        model = self.model
        error = model._local_quantum_errors.get(name, {}).get(qubits)
        if error is None and (error := model._default_quantum_errors.get(name)) is None:
            return None
        if error.num_qubits != len(qubits):
            raise InputError(
                f"The noise model's error for {name!r} is on {error.num_qubits} of its "
                f"{len(qubits)} qubits. They must match."
            )
        if error.id not in self._transfers:
            self._transfers[error.id] = PTM(error.to_quantumchannel()).data.real
        return self._transfers[error.id]

    def _error_on(self, name: str, qubits: tuple[int, ...]) -> Fault | None:
        if (transfer := self._transfer(name, qubits)) is None:
            return None
        if abs(transfer - np.diag(keeps := transfer.diagonal())).max() > 1e-12:
            self._twirled.add(name)
        return fault_of(keeps)

    def _on_zero(self, kind: Kind, qubits: tuple[int, ...]) -> Fault | None:
        """An error on |0⟩ is a bit flip, unless it turns the qubit."""
        if (transfer := self._transfer(name := kind.label or kind.name, qubits)) is None:
            return None
        _, x, y, z = transfer[:, 0] + transfer[:, 3]
        if max(abs(x), abs(y)) > 1e-12:
            self._twirled.add(name)
        return fault_of(np.array([1, 1, z, z])) if z < 1 - 1e-12 else None

    def scheduled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit as it is. An operation that is read in parts cannot have an error."""
        noisy = set(self.model.noise_instructions)
        lost = {
            each.label or each.name
            for each in circuit.data
            if (each.label or each.name) in noisy
            and len(each.qubits) > (2 if each.is_standard_gate() else _WHOLE.get(each.name, 0))
        }
        if lost:
            warn_accuracy(
                f"The noise model's errors on {', '.join(sorted(lost))} are left out. Give them "
                "on standard gates or unitaries, of one or two qubits."
            )
        return circuit

    def _fault_after(self, kind: Kind, qubits: tuple[int, ...]) -> Fault | None:
        if kind.name != "delay" or (waiting := self._waiting) is None:
            return self._error_on(kind.label or kind.name, qubits)
        times = waiting._t1s[qubits[0]], waiting._t2s[qubits[0]]
        keeps = relaxation(delay_seconds(kind, waiting._dt), *times)
        self._twirled.add("delay")
        if own := self._error_on(kind.label or kind.name, qubits):
            keeps *= 1 - np.array(own.losses)
        return fault_of(keeps)

    def faults(self, flat: Flat) -> dict[int, Fault]:
        return faults_once_started(flat, self._fault_after, self._on_zero)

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
        self._warn_of_measurements(flat)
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

    def _warn_of_measurements(self, flat: Flat) -> None:
        if any(len(qubits) > 1 for qubits in self.model._local_readout_errors):
            warn_accuracy(
                "The noise model's readout errors on several qubits at once are left out, as Aer "
                "leaves them out of single measurements. Give one for each qubit."
            )
        for wire, times in Counter(flat.measured.values()).items():
            if times > 1 and self.before_measuring(wire):
                warn_accuracy(
                    f"Qubit {wire} is measured {times} times, and the noise model's quantum error "
                    "on 'measure' acts only before the first. Use a ReadoutError."
                )

    def readout(self, wire: int) -> tuple[float, float]:
        error = self.model._local_readout_errors.get((wire,), self.model._default_readout_error)
        if error is None:
            return 0.0, 0.0
        return float(error.probabilities[0][1]), float(error.probabilities[1][0])
