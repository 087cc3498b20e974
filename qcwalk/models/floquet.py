"""A periodic drive: one free circuit, repeated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.formats.circuit_files import given_circuit
from qcwalk.gaussian.frames import bloch_rotations, uniform_frame, unitaries_of
from qcwalk.gaussian.planes import Planes
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit, read_matchgates
from qcwalk.matchgates.cycles import cycle_text, outer_sign, returning_demands, returning_frame
from qcwalk.models.evolution import Evolution
from qcwalk.programs.text import circuit_of_text
from qcwalk.support.arrays import EPSILON, Complexes, Reals
from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike
from qcwalk.support.limits import require_memory
from qcwalk.support.numbers import counted


@dataclass(frozen=True, init=False, repr=False)
class Floquet(Evolution):
    """A periodic drive: one free circuit, its *cycle*, applied again and again.

    It goes wherever a chain is evolved. A time is then a whole number of cycles, and a negative
    one undoes them. Any number of cycles costs as much as one. For a curve under noise, such as
    that of an edge spin under T1, see `noisy_expectation`.

    Args:
        cycle: A circuit of matchgates in any frame, or its file. It may be transpiled, and is then
            read on its logical qubits. Final measurements are dropped. Each inner qubit's free
            axis must end as it starts, or flipped. OpenQASM files hold no global phase.

    Raises:
        InputError: For a gate that is not free, or a qubit whose axis does not come back. Either
            is named.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> cycle = QuantumCircuit(8)
        >>> _ = cycle.rx(2.9, range(8)), cycle.rzz(1.5, range(7), range(1, 8))
        >>> qw.expectation(qw.Floquet(cycle), [0, 1, 100, 101], "Z0").round(1)
        array([ 1., -1.,  1., -1.])
    """

    _length: int
    _gates: str
    _phase: float
    _frame: tuple[Any, ...] | None

    def __init__(self, cycle: QuantumCircuit | PathLike) -> None:
        length, gates, phase = cycle_text(given_circuit(cycle))
        require_memory(64 * (2 * length + 2) ** 2, "The rotation of a cycle", "Use fewer qubits.")
        vars(self).update(_length=length, _gates=gates, _phase=phase)
        vars(self)["_frame"] = _plain(bloch_rotations(returning_frame(self._read)))
        _ = self._once

    @classmethod
    def _from_dict(cls, fields: dict[str, Any]) -> "Floquet":
        drive = object.__new__(cls)
        vars(drive).update(
            _length=fields["num_qubits"],
            _gates=fields["cycle"],
            _phase=fields["phase"],
            _frame=_plain(fields["frame"]),
        )
        return drive

    def __repr__(self) -> str:
        return f"<Floquet cycle on {counted(self._length, 'qubit')}>"

    @property
    def cycle(self) -> QuantumCircuit:
        """A new copy of the cycle, on its logical qubits and without measurements."""
        circuit = circuit_of_text(self._gates, self._length)
        circuit.global_phase = self._phase
        return circuit

    @property
    def num_qubits(self) -> int:
        """L."""
        return self._length

    @property
    def num_modes(self) -> int:
        """N = L + 1."""
        return self._length + 1

    @property
    def frame(self) -> tuple[Any, ...] | None:
        """The frame in which the cycle is free, as for a `Chain`."""
        return self._frame

    def quasi_energies(self) -> Reals:
        """The angle ε_k by which one cycle turns each fermion mode.

        Up to one global phase, the cycle's eigenphases are ½ Σ ±ε_k, with an even or else an odd
        number of minus signs. As in `quasiparticle_energies`, the first is exactly 0 unless both
        ends have a field across their axis. An edge mode is a further 0, or a π, up to a splitting
        that falls exponentially with the length.

        Returns:
            N = L + 1 angles in [0, π], rising.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> cycle = QuantumCircuit(8)
            >>> _ = cycle.rx(2.9, range(8)), cycle.rzz(1.5, range(7), range(1, 8))
            >>> qw.Floquet(cycle).quasi_energies()[-2:].round(2)  # The band's top, and a π mode
            array([1.86, 3.14])
        """
        self._once.report("the quasi-energies may be off by twice that")
        angles = 2 * np.abs(self._planes.angles)
        return np.sort(angles if outer_sign(self._once.rotation()) > 0 else np.pi - angles)

    @cached_property
    def _unitaries(self) -> Complexes | None:
        return None if self._frame is None else unitaries_of(np.array(self._frame))

    @cached_property
    def _read(self) -> MatchgateCircuit:
        return read_matchgates(self.cycle)

    @cached_property
    def _once(self) -> CircuitEvolution:
        frame = uniform_frame(self._length) if self._unitaries is None else self._unitaries
        return self._read.evolution(frame).ending_in(frame)

    @cached_property
    def _planes(self) -> Planes:
        return self._once.planes(exact_phase=False)

    @cached_property
    def _phased_planes(self) -> Planes:
        return self._once.planes()

    def _end_time(self, time: Any) -> float:
        cycles = real_number("time", time)
        if abs(cycles - round(cycles)) > 8 * EPSILON * max(1, abs(cycles)):
            raise InputError(
                f"A Floquet drive's time is a whole number of cycles; got {cycles:.15g}. A circuit "
                "has no fractional power: to look inside a cycle, evolve a GaussianState by its "
                "first gates."
            )
        return float(round(cycles))

    def _step_time(self, time: float, share: float) -> float:
        return float(round(time * share))

    @property
    def _hamiltonians(self) -> NoReturn:
        self._hamiltonian()

    def _hamiltonian(self, time: float | None = None) -> NoReturn:
        raise InputError(
            "A Floquet cycle is a circuit, with no Hamiltonian that it approximates. So it has no "
            "Trotter formula, Trotter error or energy levels. Use its quasi_energies(), or set the "
            "cycle beside a Chain with circuit_error."
        )

    def _demands(self) -> Reals:
        return returning_demands(self._read, self._once.entry)

    def _in_frame(self, frame: Reals) -> "Floquet":
        return self._from_dict(self._to_dict() | {"frame": frame})

    def _to_dict(self) -> dict[str, Any]:
        frame = self._frame and np.array(self._frame).tolist()
        stored = {"cycle": self._gates, "phase": self._phase, "frame": frame}
        return {"num_qubits": self._length, **stored}


def _plain(frame: Any) -> tuple[Any, ...] | None:
    """Rotations as nested tuples, or None if they are all the identity."""
    if frame is None or (np.asarray(frame) == np.eye(3)).all():
        return None
    return tuple(tuple(map(tuple, each)) for each in np.asarray(frame).tolist())
