"""Any circuit of matchgates and end-qubit rotations, read as a product of plane rotations.

A transpiler splits matchgates into CX gates, and merges the one-qubit gates between them. So the
reader multiplies each run of gates on a pair into one block, splits the block into a matchgate
and one-qubit *frames*, and hands the frames on to the next blocks. The circuit is in the family
if every block splits, and the last frames are in the family too.
"""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qcwalk.gaussian.planes import Planes, planes_of
from qcwalk.gaussian.products import Piece, coordinate_piece
from qcwalk.matchgates.gate_counts import any_circuit
from qcwalk.matchgates.two_qubits import IDENTITY, X, on_pair, rotation_of, turn_z_to, unitary_of
from qcwalk.support.arrays import Complexes
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track

_TOLERANCE = 1e-9
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
_FAMILY = (
    "The family is matchgates on neighbours (rxx, ryy, xx_plus_yy, …), rz and Pauli gates "
    "anywhere, and any one-qubit gate on the two end qubits."
)
_EULER = OneQubitEulerDecomposer("ZYZ")


class FlatGate(NamedTuple):
    """A gate on one or two qubits, or with no qubits a global phase as a 1 × 1 matrix."""

    name: str
    qubits: tuple[int, ...]
    matrix: Complexes


def flat_gates(circuit: QuantumCircuit, places: list[int], within: str = "") -> Iterator[FlatGate]:
    """The gates of a circuit whose qubits sit at `places`, with composite ones opened."""
    yield FlatGate("", (), np.array([[cmath.exp(1j * float(circuit.global_phase))]]))
    place_of = dict(zip(circuit.qubits, places, strict=True))
    for each in circuit.data if within else track(circuit.data, "Reading gates"):
        if each.name in ("barrier", "delay"):
            continue
        qubits, name = tuple(place_of[qubit] for qubit in each.qubits), within or each.name
        # Only these matrices are trusted: that of a PauliEvolutionGate is the exact exponential.
        if len(qubits) <= 2 and (
            each.is_standard_gate() or isinstance(each.operation, UnitaryGate)
        ):
            yield FlatGate(
                name, qubits, each.matrix if each.matrix is not None else each.operation.to_matrix()
            )
        elif not each.clbits and getattr(each.operation, "definition", None) is not None:
            yield from flat_gates(each.operation.definition, list(qubits), name)
        else:
            advice = (
                ""
                if isinstance(each.operation, Gate)
                else " Remove it: the circuit must be unitary."
            )
            raise InputError(f"The operation {_named(name, qubits)} is outside the family.{advice}")


def _named(name: str, qubits: tuple[int, ...]) -> str:
    return f"{name!r} on qubit{'s' * (len(qubits) > 1)} {', '.join(map(str, qubits))}"


def _off_axis(matrix: Complexes) -> float:
    """How far a one-qubit gate is from a Z rotation, with or without a flip."""
    return min(abs(matrix[0, 1]), abs(matrix[0, 0]))


@dataclass
class _Pending:
    """A product of gates that has not become a rotation yet."""

    matrix: Complexes
    gates: list[FlatGate] = field(default_factory=list)


class _Reader:
    def __init__(self, length: int) -> None:
        self.last = length - 1
        self.pieces: list[Piece] = []
        self.frames = [_Pending(IDENTITY) for _ in range(length)]
        self.blocks: dict[int, _Pending] = {}
        self.phase = 0.0

    def take(self, gate: FlatGate) -> None:
        if not gate.qubits:
            self.phase += cmath.phase(gate.matrix[0, 0])
        elif len(gate.qubits) == 1:
            frame = self.frames[gate.qubits[0]]
            frame.matrix = gate.matrix @ frame.matrix
            frame.gates.append(gate)
        else:
            self._take_pair(gate)

    def _take_pair(self, gate: FlatGate) -> None:
        low, high = sorted(gate.qubits)
        if high != low + 1:
            raise InputError(f"The gate {_named(*gate[:2])} does not join neighbours. {_FAMILY}")
        self._close(low - 1)
        self._close(high)
        block = self.blocks.setdefault(low, _Pending(np.eye(4, dtype=complex)))
        lower, upper = self.frames[low], self.frames[high]
        matrix = gate.matrix if gate.qubits[0] == low else gate.matrix[_SWAPPED]
        block.matrix = matrix @ on_pair(lower.matrix, upper.matrix) @ block.matrix
        block.gates += [*lower.gates, *upper.gates, gate]
        self.frames[low], self.frames[high] = _Pending(IDENTITY), _Pending(IDENTITY)

    def _close(self, low: int) -> None:
        """Split the open block on (low, low + 1), if there is one."""
        if (block := self.blocks.pop(low, None)) is None:
            return
        rotation, at_head, at_tail = rotation_of(block.matrix), low == 0, low + 1 == self.last
        leaks = [0 if at_head else rotation[3:, 0], 0 if at_tail else rotation[:3, 5]]
        if max(np.abs(leak).max() for leak in leaks) > _TOLERANCE:
            raise self._outside(block.gates)
        lower = IDENTITY if at_head else turn_z_to(rotation[2, 0], -rotation[1, 0], rotation[0, 0])
        upper = IDENTITY if at_tail else turn_z_to(*rotation[3:, 5])
        matchgate = on_pair(lower, upper).conj().T @ block.matrix
        self.pieces.append(_block_piece(matchgate, low, at_head, at_tail))
        for frame, matrix in ((self.frames[low], lower), (self.frames[low + 1], upper)):
            frame.matrix = frame.matrix @ matrix
            if _off_axis(matrix) > _TOLERANCE:
                frame.gates += block.gates[-8:]

    def _is_outside(self, gate: FlatGate) -> bool:
        if len(gate.qubits) == 1:
            return gate.qubits[0] not in (0, self.last) and _off_axis(gate.matrix) > _TOLERANCE
        corners = rotation_of(gate.matrix)[[0, 5], [0, 5]]
        return bool(np.abs(corners).min() < 1 - _TOLERANCE**2 - 1e-14)

    def _outside(self, gates: list[FlatGate]) -> InputError:
        suspects = {gate.name: gate.qubits for gate in filter(self._is_outside, gates)}
        names = [_named(*each) for each in (suspects or dict([gates[-1][:2]])).items()]
        family = _FAMILY + " For ZZ and X rotations, pass hadamard=True." * ("rzz" in suspects)
        if len(names) == 1:
            return InputError(f"The gate {names[0]} is outside the family. {family}")
        return InputError(f"The gates {'; '.join(names)} do not merge into a matchgate. {family}")

    def finish(self) -> list[Piece]:
        for low in list(self.blocks):
            self._close(low)
        flips = np.zeros(self.last + 1, dtype=int)
        for qubit, frame in enumerate(self.frames):
            matrix, odd = frame.matrix, 2 * qubit + 1
            if qubit in (0, self.last):
                tilt, after, before, phase = _EULER.angles_and_phase(matrix)
                y_plane = (odd + 2, odd) if qubit else (0, 2)
                self.pieces += [
                    coordinate_piece(odd, odd + 1, before / 2),
                    coordinate_piece(*y_plane, tilt / 2),
                    coordinate_piece(odd, odd + 1, after / 2, phase),
                ]
                continue
            if _off_axis(matrix) > _TOLERANCE:
                raise self._outside(frame.gates)
            flips[qubit] = abs(matrix[0, 0]) < 0.5
            up, down = np.angle((X @ matrix if flips[qubit] else matrix).diagonal())
            self.pieces.append(coordinate_piece(odd, odd + 1, (down - up) / 2, (down + up) / 2))
        # X_j = X_0 (X_0 X_1) … (X_{j−1} X_j), and each factor is i exp(−iπM/2).
        for site in np.flatnonzero(np.cumsum(flips[::-1])[::-1] % 2).tolist():
            self.pieces.append(coordinate_piece(2 * site, 2 * site + 1, np.pi / 2, np.pi / 2))
        return [*self.pieces, coordinate_piece(0, 1, 0.0, self.phase)]


def _block_piece(unitary: Complexes, low: int, at_head: bool, at_tail: bool) -> Piece:
    start, stop = (0, 6) if at_head or at_tail else (1, 5)
    rotation = rotation_of(unitary)
    if at_head != at_tail:  # The outer Majorana on the other side belongs to the next qubit.
        rotation *= np.sign(rotation[5, 5] if at_head else rotation[0, 0])
    planes = planes_of(rotation[start:stop, start:stop] - np.eye(stop - start))
    phase = cmath.phase(np.vdot(unitary_of(planes, start), unitary))
    return Piece(2 * low + start, Planes(planes.vectors, planes.angles, phase))


def qubit_places(circuit: Any) -> list[int]:
    """The place on the chain of each qubit of a bound circuit, with any layout undone."""
    if not any_circuit(circuit).num_qubits:
        raise InputError("circuit must be a QuantumCircuit with qubits; it has none.")
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:4])
        raise InputError(f"The circuit has unbound parameters ({names}). Bind them first.")
    if circuit.layout is None:
        return list(range(circuit.num_qubits))
    physical = circuit.layout.initial_index_layout(filter_ancillas=True)
    if len(physical) < circuit.num_qubits or physical != circuit.layout.final_index_layout():
        raise InputError(
            "The circuit has been routed, or laid out on a larger device. Pass it as it was before."
        )
    return np.argsort(physical).tolist()


def read_pieces(circuit: QuantumCircuit) -> list[Piece]:
    """The circuit as rotations, phase included. A gate outside the family is named in the error."""
    places = qubit_places(circuit)
    reader = _Reader(len(places))
    for gate in flat_gates(circuit, places):
        reader.take(gate)
    return reader.finish()


def between_hadamards(circuit: QuantumCircuit, controls: int = 0) -> QuantumCircuit:
    """The circuit in the basis where X and Z have changed places, apart from its `controls`."""
    qubits, turned = range(controls, len(qubit_places(circuit))), circuit.copy()
    layer = QuantumCircuit(len(qubits))
    layer.h(layer.qubits)
    for front in (True, False):
        turned.compose(layer, qubits, front=front, inplace=True)
    return turned
