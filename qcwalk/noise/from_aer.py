"""The errors of an Aer `NoiseModel`.

Aer has no public way to list a model's errors but `to_dict`, which takes seconds for a device.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from qiskit.circuit import Delay
from qiskit.quantum_info import PTM
from qiskit_aer.noise import RelaxationNoisePass

from qcwalk.noise.aer_models import LearnedModel, entries
from qcwalk.noise.channels import relaxation, unless_identity
from qcwalk.noise.model import ErrorModel, Placement, by_operation
from qcwalk.programs.aer_errors import LocalError, UnreadableError, local_errors
from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Operation, Program
from qcwalk.programs.scheduling import delay_seconds
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError, warn_accuracy

# Qiskit labels these gates by itself, which does not hide their names.
_OWN_LABELS = {"xx_plus_yy": "(XX+YY)", "xx_minus_yy": "(XX-YY)"}


class _AerErrors:
    """As in Aer, an error follows the gates of its label or name, and a local one comes first."""

    def __init__(self, model: Any) -> None:
        self._model, self._transfers = model, dict[str, Reals]()
        self._names = set(model.noise_instructions)
        self._relaxation = None
        for extra in model._custom_noise_passes:
            if not isinstance(extra, RelaxationNoisePass) or extra._ops != (Delay,):
                raise InputError(
                    f"The noise model has a pass {type(extra).__name__} that cannot be read. "
                    "Give its errors as quantum errors on gates."
                )
            self._relaxation = extra

    def _key(self, operation: Operation) -> str:
        label = operation.label
        is_own = label == _OWN_LABELS.get(operation.name) and label not in self._names
        return label if label and not is_own else operation.name

    def _found(self, key: str, qubits: tuple[int, ...]) -> Any:
        error = self._model._local_quantum_errors.get(key, {}).get(qubits)
        error = self._model._default_quantum_errors.get(key) if error is None else error
        if error is not None and error.num_qubits != len(qubits):
            raise InputError(
                f"The noise model's error for {key!r} is on {error.num_qubits} of its "
                f"{len(qubits)} qubits. They must match."
            )
        return error

    def _listed(self, key: str, qubits: tuple[int, ...]) -> Reals:
        if (error := self._found(key, qubits)) is None:
            return np.eye(4 ** len(qubits))
        if error.id not in self._transfers:
            self._transfers[error.id] = PTM(error.to_quantumchannel()).data.real
        return self._transfers[error.id]

    def _error(self, operation: Operation, qubits: tuple[int, ...]) -> Channel | None:
        transfer = self._listed(key := self._key(operation), qubits)
        if operation.kind == "delay" and (decay := self._relaxation) is not None:
            seconds, qubit = delay_seconds(operation, decay._dt), qubits[0]
            excited = decay._p1s[qubit]
            relaxing = relaxation(seconds, decay._t1s[qubit], decay._t2s[qubit])
            relaxing[3, 0] *= 1 - 2 * excited
            transfer = relaxing @ transfer
        return unless_identity(transfer, key)

    def _factors(self, key: str, qubits: tuple[int, ...]) -> list[LocalError]:
        try:
            return [] if (error := self._found(key, qubits)) is None else local_errors(error, key)
        except UnreadableError as reason:
            raise InputError(f"The noise model's error for {key!r} {reason}") from None

    def _after_whole_gates(self, program: Program) -> Iterator[Placement]:
        wholes, factors = program.whole_gates, cache(self._factors)
        ends = {e.entry: n for n, e in enumerate(program.instructions) if e.entry in wholes}
        for entry, (key, qubits) in wholes.items():
            if entry not in ends:  # It is the identity, and has no instruction.
                earlier = [n for n, e in enumerate(program.instructions) if 0 <= e.entry < entry]
                ends[entry] = earlier[-1] if earlier else -1
            for channel, on in factors(key, qubits):
                on = tuple(qubits[each] for each in on)
                yield Placement(max(ends[entry], 0), ends[entry] >= 0, channel, on)

    def placements(self, program: Program) -> Iterator[Placement]:
        yield from by_operation(self._error)(program)
        if any(key in self._names for key, _ in program.whole_gates.values()):
            yield from self._after_whole_gates(program)
        for omission in self._omissions(program):
            warn_accuracy(f"The noise model's {omission}")

    def _omissions(self, program: Program) -> Iterator[str]:
        model = self._model
        if lost := sorted(program.opened & self._names):
            yield (
                f"errors on {', '.join(lost)} are left out. Give them on standard gates or "
                "unitaries, of one or two qubits."
            )
        if "pauli" in self._names:
            yield "errors on pauli are left out, as in Aer. Name them by the gate's letters."
        errors = [*model._default_quantum_errors.items()] + [
            (name, next(iter(placed.values())))
            for name, placed in model._local_quantum_errors.items()
        ]
        listed = sorted({name for name, error in errors if error.num_qubits == 2})
        on_pairs = (op for op in program.operations if op.kind == "gate" and len(op.matrix) == 4)
        used = {*map(self._key, on_pairs)}
        used |= {key for key, qubits in program.whole_gates.values() if len(qubits) == 2}
        run = {
            (self._key(operation), qubits)
            for index, qubits in {each[:2] for each in program.instructions}
            if (operation := program.operations[index]).kind in ("gate", "measure")
        }
        if isinstance(model, LearnedModel):
            if lacking := model.unlearned_gates(run):
                yield (
                    f"two-qubit errors were learned for {', '.join(listed)}, so the numbers lack "
                    f"the noise of the circuit's {', '.join(lacking)}. Transpile it for the "
                    "simulator."
                )
        elif (placed := {q for each in entries(model) for q in each.qubits or ()}) and (
            run
            and placed.isdisjoint(qubit for _, qubits in run for qubit in qubits)
            and all(each.qubits for each in entries(model))
        ):
            yield "errors are all on other qubits than the circuit's, so the numbers lack them."
        elif listed and used and not used & set(listed):
            yield (
                f"two-qubit errors are on {', '.join(listed)}, and the circuit has no such gate, "
                "so the numbers lack that noise. Transpile it for the simulator."
            )
        if any(len(qubits) > 1 for qubits in model._local_readout_errors):
            yield (
                "readout errors on several qubits at once are left out, as Aer leaves them out of "
                "single measurements. Give one for each qubit."
            )

    def readout(self, wire: int) -> tuple[float, float]:
        error = self._model._local_readout_errors.get((wire,), self._model._default_readout_error)
        if error is None:
            return 0.0, 0.0
        return float(error.probabilities[0][1]), float(error.probabilities[1][0])


def model_of_aer(model: Any) -> ErrorModel:
    """The model that an Aer `NoiseModel` stands for."""
    errors = _AerErrors(model)
    return ErrorModel((errors.placements,), errors.readout, origin="NoiseModel")
