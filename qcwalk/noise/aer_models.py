"""Aer noise models that are given as a noise: learned ones, and their stored form."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import PTM
from qiskit_aer.noise import NoiseModel, QuantumError, ReadoutError

from qcwalk.support.brief import shortened
from qcwalk.support.errors import InputError

Qubits = tuple[int, ...]


class Entry(NamedTuple):
    """One error of a model. `qubits` is None if it follows its gate everywhere."""

    name: str
    qubits: Qubits | None
    error: Any

    @property
    def kind(self) -> int:
        """The width of its gate, or 0 for a measurement."""
        return 0 if self.name == "measure" else self.error.num_qubits


def entries(model: Any) -> Iterator[Entry]:
    """Aer's public `to_dict` spells out every channel, which takes seconds for a device."""
    for name, error in model._default_quantum_errors.items():
        yield Entry(name, None, error)
    for name, errors in model._local_quantum_errors.items():
        yield from (Entry(name, tuple(qubits), error) for qubits, error in errors.items())
    if model._default_readout_error:
        yield Entry("measure", None, model._default_readout_error)
    for qubits, error in model._local_readout_errors.items():
        yield Entry("measure", tuple(qubits), error)


def _filled(model: Any, errors: Iterable[Entry]) -> Any:
    for name, qubits, error in errors:
        if isinstance(error, ReadoutError) and qubits:
            model.add_readout_error(error, qubits, warnings=False)
        elif isinstance(error, ReadoutError):
            model.add_all_qubit_readout_error(error, warnings=False)
        elif qubits:
            model.add_quantum_error(error, name, qubits, warnings=False)
        else:
            model.add_all_qubit_quantum_error(error, name, warnings=False)
    return model


class LearnedModel(NoiseModel):
    """A model of the qubits of one `line`. Where it has no error, the error is unknown."""

    def __init__(self, line: Sequence[int], basis_gates: list[str]) -> None:
        super().__init__(basis_gates=basis_gates)
        self.line = tuple(line)

    def from_zero(self) -> "LearnedModel":
        """The same errors, with qubit j in the place of line[j]."""
        new = {qubit: place for place, qubit in enumerate(self.line)}
        moved = (e._replace(qubits=tuple(new[q] for q in e.qubits or ())) for e in entries(self))
        return _filled(LearnedModel(range(len(new)), self.basis_gates), moved)

    def unlearned_gates(self, operations: Iterable[tuple[str, Qubits]]) -> list[str]:
        """The two-qubit gates with no error here. Refuses a qubit or coupler that it lacks."""
        gates = {each[:2] for each in entries(self) if each.kind == 2}
        known = {qubits for _, qubits in gates} | {(qubit,) for qubit in self.line}
        used = sorted({each for each in operations if each[0] not in ("barrier", "delay")})
        if lacking := next((qubits for _, qubits in used if qubits not in known), None):
            raise InputError(
                f"The noise was learned on the line of qubits {shortened(str([*self.line]))}, and "
                f"the circuit acts on {[*lacking]}. Put the circuit on that line, as with "
                "transpile's initial_layout, or learn the noise of the circuit's own qubits."
            )
        return sorted({name for name, on in used if len(on) == 2 and (name, on) not in gates})


def aer_model(noise: Any) -> Any:
    """The Aer model that `noise` is, or that a `LearnedNoise` holds. Otherwise None."""
    model = noise.noise_model if hasattr(type(noise), "noise_model") else noise
    return model if isinstance(model, NoiseModel) else None


def stored_aer_model(model: Any) -> dict[str, Any]:
    """A model as JSON data: its matrices, and the gates and qubits of each. Passes are left out."""
    stored: dict[int, dict[str, Any]] = {}
    for name, qubits, error in entries(model):
        if id(error) not in stored:
            if isinstance(error, ReadoutError):
                stored[id(error)] = {"readout": error.probabilities.tolist()}
            else:
                stored[id(error)] = {"transfer": PTM(error.to_quantumchannel()).data.real.tolist()}
        stored[id(error)].setdefault("after", []).append([name, qubits and [*map(int, qubits)]])
    return {"basis_gates": model.basis_gates, "errors": [*stored.values()]}


def restored_aer_model(stored: dict[str, Any]) -> Any:
    """The inverse of `stored_aer_model`."""
    model = NoiseModel(basis_gates=stored["basis_gates"])
    for each in stored["errors"]:
        if "readout" in each:
            error = ReadoutError(each["readout"])
        else:
            error = QuantumError(PTM(np.array(each["transfer"])))
        _filled(model, (Entry(name, qubits, error) for name, qubits in each["after"]))
    return model
