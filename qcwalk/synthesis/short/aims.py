"""What a short circuit aims at, and its true error, read from its own gates."""

import cmath
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.exact.distances import Quotient, infidelity_of
from qcwalk.gaussian.frames import adjoint, turns_to, uniform_frame
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.product import preparing_planes
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.compiler import read_between
from qcwalk.models.ramp import Evolving
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.synthesis.elimination import Mesh, Watch, rotation_mesh, state_mesh
from qcwalk.synthesis.mesh_gates import mesh_circuit


class CheckedCircuit(NamedTuple):
    """A circuit, its true error, and what it does: a state's covariance, or a rotation."""

    circuit: QuantumCircuit
    error: float
    outcome: Reals


@dataclass(frozen=True, eq=False)
class Origin:
    """The evolution that leads to an aim. A state has a `start`, and the circuit that makes it.

    `bloch` is the start in the chain's frame, if it is a product state.
    """

    chain: Evolving
    time: float
    start: FramedState | None = None
    preparation: QuantumCircuit | None = None
    bloch: Reals | None = None


@dataclass(frozen=True, eq=False)
class StateAim:
    """A state to make from |0…0⟩. If its phase matters, it is `evolution` on `spinors`."""

    state: FramedState
    origin: Origin | None = None
    evolution: Planes | None = None
    spinors: Complexes | None = None
    measure = "infidelity"

    @property
    def matrix(self) -> Reals:
        return self.state.covariance

    def exact_mesh(self, watch: Watch = None) -> Mesh:
        return state_mesh(self.matrix, watch)

    def _error(self, covariance: Reals) -> float:
        return infidelity_of((covariance - self.matrix) / 2)

    def _phase(self, built: Planes, first: Complexes, start: FramedState) -> float:
        """Of the overlap of the aim with `built` on the spinors `first`, which are `start`."""
        assert self.evolution is not None and self.spinors is not None
        there_and_back = built.inverse() @ self.evolution
        overlaps = (first.conj() * self.spinors).sum(axis=1)
        if np.abs(overlaps).min() > 1 - 1e-14:
            own = float(np.angle(overlaps).sum())
            return own + cmath.phase(there_and_back.expectation(start.covariance))
        moved = preparing_planes(self.spinors) @ preparing_planes(first).inverse()
        return cmath.phase((there_and_back @ moved).expectation(start.covariance))

    def checked(self, mesh: Mesh, bloch: Reals | None, most: float = 1.0) -> CheckedCircuit:
        """The mesh after a product state, with its phase unless the error is above `most`."""
        length, frame = self.state.length, self.state.unitaries
        turns = uniform_frame(length) if bloch is None else turns_to(bloch)
        start = (
            FramedState(np.ones(length)) if bloch is None else FramedState.of_product(bloch, None)
        )
        circuit = mesh_circuit(mesh, "state", adjoint(turns), frame)
        read = read_between(circuit, adjoint(turns), frame)
        covariance = start.turned(read.rotation()).covariance
        if (error := self._error(covariance)) <= most and self.spinors is not None:
            circuit.global_phase += self._phase(read.planes(), turns[:, :, 0], start)
        return CheckedCircuit(circuit, error, covariance)

    def checked_formula(self, stepped: QuantumCircuit) -> CheckedCircuit:
        """A Trotter circuit of the `origin`, after the preparation of its start."""
        assert self.origin and self.origin.start and self.origin.preparation is not None
        rotation = read_between(stepped, self.state.frame).rotation()
        covariance = self.origin.start.turned(rotation).covariance
        return CheckedCircuit(
            self.origin.preparation.compose(stepped), self._error(covariance), covariance
        )


@dataclass(frozen=True, eq=False)
class UnitaryAim:
    """A unitary from the frame `entry` to the frame `exit`."""

    evolution: Planes
    entry: Complexes | None
    exit: Complexes | None
    exact_phase: bool
    origin: Origin | None = None

    @property
    def measure(self) -> str:
        return "spectral" if self.exact_phase else "phase-free"

    @cached_property
    def matrix(self) -> Reals:
        return self.evolution.rotation()

    def exact_mesh(self, watch: Watch = None) -> Mesh:
        return rotation_mesh(self.matrix, watch=watch)

    def checked(self, mesh: Mesh, bloch: Reals | None = None, most: float = 2.0) -> CheckedCircuit:
        return self.checked_formula(mesh_circuit(mesh, "compressed", self.entry, self.exit))

    def checked_formula(self, stepped: QuantumCircuit) -> CheckedCircuit:
        """Any circuit between the two frames, which is given the best phase."""
        built = read_between(stepped, self.entry, self.exit).planes(self.exact_phase)
        quotient = Quotient(self.evolution, built)
        if self.exact_phase:
            phase, distance = quotient.at_best_phase()
            stepped.global_phase += phase
        else:
            distance = quotient.distance("phase-free")
        return CheckedCircuit(
            stepped, 2.0 if distance.saturated else distance.value, built.rotation()
        )


Aim = StateAim | UnitaryAim
