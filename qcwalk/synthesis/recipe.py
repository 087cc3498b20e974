"""How an evolution becomes circuits, at each of the times that a study reports."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import block_diag

from qcwalk.exact.modes import normal_modes
from qcwalk.exact.state import GaussianState
from qcwalk.gaussian.planes import Planes
from qcwalk.models.chain import Chain, parity_sign
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted
from qcwalk.support.progress import track
from qcwalk.synthesis.compressed import (
    COMPILED_NOTE,
    compress,
    compressed_circuit,
    covariance_circuit,
    preparation,
    require_mesh_room,
    rotation_circuit,
    state_circuit,
)
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.trotter import MAX_EXPONENTIALS, formula_circuit, require_circuit_room
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.step import TrotterStep

_prepared = lru_cache(maxsize=1)(preparation)


def formula_for(chain: Chain, options: CircuitOptions) -> LayeredFormula:
    """The product formula that the options define."""
    return LayeredFormula(chain, options.order or 2, options.splitting or "brickwork")


@dataclass(frozen=True)
class Recipe:
    """Circuits for `samples` times up to `time`, with every choice made.

    `options` hold the choices. Those of a product formula are None unless the circuits apply one.
    """

    chain: Chain
    time: float
    samples: int
    options: CircuitOptions

    @classmethod
    def from_inputs(cls, chain: Chain, inputs: dict[str, Any]) -> "Recipe":
        """The recipe whose `inputs` were stored."""
        return cls(chain, inputs["time"], inputs["samples"], CircuitOptions.picked(inputs))

    @property
    def steps(self) -> int | None:
        return self.options.steps

    @property
    def synthesis(self) -> str | None:
        return self.options.synthesis

    @cached_property
    def formula(self) -> LayeredFormula:
        return formula_for(self.chain, self.options)

    @property
    def _ticks(self) -> int:
        return self.steps or self.samples

    @cached_property
    def marks(self) -> list[int]:
        """The number of whole steps up to each reported time."""
        return [-(-sample * self._ticks // self.samples) for sample in range(1, self.samples + 1)]

    @property
    def times(self) -> Reals:
        return np.array([self.time * (mark / self._ticks) for mark in self.marks])

    @cached_property
    def modes(self) -> Planes:
        """The exact evolution for unit time."""
        return normal_modes(self.chain, self.time)

    @cached_property
    def _step(self) -> Planes:
        return TrotterStep(self.formula).planes(self.time / self._ticks)

    def ideal(self, sample: int) -> Planes:
        """What the circuit for one of the times does, up to a phase."""
        if self.steps:
            return self._step.power(self.marks[sample])
        return self.modes.power(self.time * (self.marks[sample] / self._ticks))

    def ideal_energies(self) -> tuple[Reals, int]:
        """The quasiparticle energies and the parity sign that the circuits really have."""
        if self.steps:
            return TrotterStep(self.formula).quasiparticle_energies(self.time / self.steps)
        return self.modes.angles, parity_sign(self.chain)

    def can_chain(self) -> bool:
        """Whether each circuit is the one before it and some more steps."""
        return self.synthesis == "trotter"

    def _evolution(self, mark: int, ancilla: bool) -> QuantumCircuit:
        circuit = formula_circuit(self.formula, self.time / self._ticks, mark, ancilla)
        if self.can_chain():
            return circuit
        return compress(circuit, exact_phase=False).decompose("matchgate")

    def circuit(self, start: GaussianState, sample: int, trim: bool = True) -> QuantumCircuit:
        """The circuit from |0…0⟩ for one of the times, up to a phase.

        `start` must fit the chain's frame. If it is one qubit longer than the chain, its first
        qubit is an ancilla whose X multiplies the head field, and the frame must be the plain one.
        `trim` is as for `rotation_mesh`.
        """
        ancilla, frame = start.num_qubits > self.chain.num_qubits, self.chain._unitaries
        if self.steps:
            return _prepared(start).compose(self._evolution(self.marks[sample], ancilla))
        rotation = block_diag(np.eye(2 * ancilla), self.ideal(sample).rotation())
        if self.synthesis == "state":
            framed = start._history.framed if ancilla else start._beside(self.chain)[1]
            return covariance_circuit(framed.turned(rotation))
        return _prepared(start).compose(rotation_circuit(rotation, frame, trim))

    def _require_room(self, counts: list[int]) -> None:
        """Refuse circuits of these numbers of steps, and blame what made them too large."""
        shorter = "fewer steps" if self.options.tolerance is None else "a larger tolerance"
        if self._ticks == self.samples:  # Every sample needs a step of its own.
            remedy = "fewer samples" if self.samples > 1 else "a lower order or a shorter chain"
        elif sum(counts) > self._ticks and (
            self.formula.exponentials(self._ticks) <= MAX_EXPONENTIALS
        ):
            remedy = f"fewer samples or {shorter}"
        else:
            remedy = shorter
        size = sum(map(self.formula.exponentials, counts))
        require_circuit_room(size, f"Use {remedy}.")

    def circuits(self, start: GaussianState, chained: bool = False) -> list[QuantumCircuit]:
        """The `circuit` for each time or, if `chained`, from each time to the next."""
        counts = np.diff(self.marks, prepend=0).tolist() if chained else self.marks
        if self.steps:
            self._require_room(counts)
        else:
            require_mesh_room(start.num_qubits + 1, self.samples)
        if not chained:
            return [self.circuit(start, each) for each in track(range(self.samples), "Circuits")]
        legs = {
            n: self._evolution(n, start.num_qubits > self.chain.num_qubits) for n in set(counts)
        }
        return [self.circuit(start, 0), *(legs[count] for count in counts[1:])]

    def whole_circuit(self, initial: GaussianState) -> QuantumCircuit:
        """The circuit from |0…0⟩ to the last time, with its global phase."""
        if self.synthesis == "state":
            return state_circuit(self.chain, self.time, initial)
        if not self.steps:
            return preparation(initial).compose(compressed_circuit(self.chain, self.time))
        self._require_room([self.steps])
        stepped = formula_circuit(self.formula, self.time / self.steps, self.steps)
        return preparation(initial).compose(stepped if self.can_chain() else compress(stepped))

    def inputs(self) -> dict[str, Any]:
        """Everything but the chain, as plain JSON values."""
        return {"time": self.time, "samples": self.samples, **self.options.inputs()}


def describe(inputs: dict[str, Any]) -> str:
    """What to tell a reader about the circuits that a recipe's `inputs` stand for."""
    synthesis = inputs["synthesis"]
    if not inputs.get("steps"):
        met = ", so it meets any tolerance" if inputs.get("tolerance") else ""
        return f"Circuit: {synthesis}, with no Trotter error{met}. {COMPILED_NOTE}"
    steps = counted(inputs["steps"], "step")
    formula = f"Trotter, order {inputs['order']}, {inputs['splitting']}, {steps}."
    return (
        f"Circuit: {formula}"
        if synthesis == "trotter"
        else f"Circuit: compressed {formula} {COMPILED_NOTE}"
    )
