"""How an evolution becomes circuits, at each of the times that a study reports."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import block_diag

from qcwalk.exact.evolution import evolutions
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.state import GaussianState
from qcwalk.gaussian.planes import Planes
from qcwalk.models.chain import numeric_chain, parity_sign
from qcwalk.models.ramp import Evolving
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
from qcwalk.synthesis.trotter import (
    MAX_EXPONENTIALS,
    formula_circuit,
    require_circuit_room,
    stepped_circuit,
)
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.published import checked_formula, order_of
from qcwalk.trotter.ramp_steps import step_of
from qcwalk.trotter.splittings import splitting_label
from qcwalk.trotter.step import TrotterStep

_prepared = lru_cache(maxsize=1)(preparation)


def formula_for(chain: Evolving, options: CircuitOptions) -> LayeredFormula:
    """The product formula that the options define."""
    order = order_of(options.formula, options.order)
    return LayeredFormula(chain, order, options.splitting or "brickwork", options.formula)


@dataclass(frozen=True)
class Recipe:
    """Circuits for `samples` times up to `time`, with every choice made.

    `options` hold the choices. Those of a product formula are None unless the circuits apply one.
    """

    chain: Evolving
    time: float
    samples: int
    options: CircuitOptions

    @classmethod
    def from_inputs(cls, chain: Evolving, inputs: dict[str, Any]) -> "Recipe":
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
        return np.array(
            [self.chain._step_time(self.time, mark / self._ticks) for mark in self.marks]
        )

    def exact(self) -> Iterator[Planes]:
        """The exact evolution up to each time."""
        return evolutions(self.chain, self.times.tolist())

    def ideal(self) -> Iterator[Planes]:
        """What the circuit for each time does, up to a phase."""
        if self.steps:
            return step_of(self.formula).evolutions(self.time, self.steps, self.marks)
        return self.exact()

    def cz_count(self) -> int:
        """Of the formula's last circuit."""
        return self.formula.cz_count(self._ticks, self.time)

    def ideal_energies(self) -> tuple[Reals, int]:
        """The quasiparticle energies and the parity sign that the circuits really have."""
        if self.steps:
            return TrotterStep(self.formula).quasiparticle_energies(self.time / self.steps)
        chain = numeric_chain(self.chain)
        return normal_modes(chain, self.time).angles, parity_sign(chain)

    def can_chain(self) -> bool:
        """Whether each circuit is the one before it and some more steps."""
        return self.synthesis == "trotter"

    def _steps(self, first: int, last: int, start: GaussianState) -> QuantumCircuit:
        if start.num_qubits > self.chain.num_qubits:
            circuit = formula_circuit(self.formula, self.time / self._ticks, last - first, True)
        else:
            circuit = stepped_circuit(self.formula, self.time, self._ticks, first, last)
        if self.can_chain():
            return circuit
        return compress(circuit, exact_phase=False).decompose("matchgate")

    def compiled(
        self, start: GaussianState, evolution: Planes, trim: bool = True
    ) -> QuantumCircuit:
        """The circuit from |0…0⟩ for an exact evolution. `trim` is as for `rotation_mesh`."""
        ancilla = start.num_qubits > self.chain.num_qubits
        rotation = block_diag(np.eye(2 * ancilla), evolution.rotation())
        if self.synthesis == "state":
            framed = start._history.framed if ancilla else start._in_shared_frame(self.chain)[1]
            return covariance_circuit(framed.turned(rotation))
        return _prepared(start).compose(rotation_circuit(rotation, self.chain._unitaries, trim))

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
        """The circuit from |0…0⟩ for each time, up to a phase. If `chained`, from one to the next.

        `start` must fit the chain's frame. If it is one qubit longer than the chain, its first
        qubit is an ancilla whose X multiplies the head field, and the frame must be the plain one.
        """
        if not self.steps:
            require_mesh_room(start.num_qubits + 1, self.samples)
            exact = track(self.exact(), "Circuits", self.samples)
            return [self.compiled(start, each) for each in exact]
        spans = list(pairwise([0, *self.marks])) if chained else [(0, mark) for mark in self.marks]
        self._require_room([last - first for first, last in spans])
        circuits, legs = [], dict[int, QuantumCircuit]()
        for first, last in track(spans, "Circuits"):
            if not first:
                circuits.append(_prepared(start).compose(self._steps(first, last, start)))
                continue
            if last - first not in legs or not self.chain._time_invariant:
                legs[last - first] = self._steps(first, last, start)
            circuits.append(legs[last - first])
        return circuits

    def whole_circuit(self, initial: GaussianState) -> QuantumCircuit:
        """The circuit from |0…0⟩ to the last time, with its global phase."""
        infidelity, tolerance = self.options.infidelity, self.options.tolerance
        if self.synthesis == "state" or infidelity:
            return state_circuit(self.chain, self.time, initial, infidelity=infidelity)
        if self.synthesis == "short":
            unitary = compressed_circuit(self.chain, self.time, tolerance=tolerance)
            whole = preparation(initial).compose(unitary)
            whole.metadata = unitary.metadata
            return whole
        if not self.steps:
            return preparation(initial).compose(compressed_circuit(self.chain, self.time))
        self._require_room([self.steps])
        stepped = stepped_circuit(self.formula, self.time, self.steps)
        return preparation(initial).compose(stepped if self.can_chain() else compress(stepped))

    def inputs(self) -> dict[str, Any]:
        """Everything but the chain, as plain JSON values."""
        return {"time": self.time, "samples": self.samples, **self.options.inputs()}


def describe(inputs: dict[str, Any]) -> str:
    """What to tell a reader about the circuits that a recipe's `inputs` stand for."""
    synthesis = inputs["synthesis"]
    if synthesis == "short":
        aim = "whole unitary" if inputs.get("tolerance") else "state"
        return f"Circuit: short, for the {aim}. {COMPILED_NOTE}"
    if synthesis == "trotter" and not inputs.get("steps"):
        return "Circuit: the Floquet cycle, repeated."
    if not inputs.get("steps"):
        met = ", so it meets any tolerance" if inputs.get("tolerance") else ""
        return f"Circuit: {synthesis}, with no Trotter error{met}. {COMPILED_NOTE}"
    steps = counted(inputs["steps"], "step")
    name = f"order {inputs['order']}"
    if scheme := inputs.get("formula"):
        name = f"{scheme} of {name}" if isinstance(scheme, str) else str(checked_formula(scheme))
    formula = f"Trotter, {name}, {splitting_label(inputs['splitting'])}, {steps}."
    return (
        f"Circuit: {formula}"
        if synthesis == "trotter"
        else f"Circuit: compressed {formula} {COMPILED_NOTE}"
    )
