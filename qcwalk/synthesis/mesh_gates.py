"""A mesh of Majorana rotations as standard gates: each matchgate is two CZ."""

from itertools import islice

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.gaussian.frames import (
    HEAD_AXES,
    IDENTITY,
    X,
    Y,
    Z,
    adjoint,
    uniform_frame,
    unitaries_of,
)
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.progress import track
from qcwalk.synthesis.elimination import Mesh, Window

_NO_ENTANGLEMENT = 1e-14
# CZ (RX ⊗ RX) CZ evolves X ⊗ Z and Z ⊗ X. These frames take them to XX and YY.
_FRAMES = np.array([(IDENTITY + 1j * X) / np.sqrt(2), (IDENTITY - 1j * (X + Y + Z)) / 2])


def _quaternion_units(sign: int) -> Reals:
    """1, z, x and zx on four Majoranas: for sign +1 on even parity, for −1 on odd parity."""
    z, x = np.zeros((2, 4, 4))
    z[0, 1], z[2, 3], x[1, 2], x[0, 3] = 1, sign, 1, sign
    z, x = z - z.T, x - x.T
    return np.array([np.eye(4), z, x, z @ x])


_UNIT_PRODUCTS = np.einsum("iab,jbc->ijac", _quaternion_units(1), _quaternion_units(-1))


def _euler_angles(quaternions: Reals) -> Reals:
    """(α, β, γ) with quaternion = exp(−αz) exp(−βx) exp(−γz)."""
    one, z, x, zx = quaternions.T
    total, difference = np.arctan2(-z, one), np.arctan2(zx, -x)
    tilt = np.arctan2(np.hypot(x, zx), np.hypot(one, z))
    return np.array([(total + difference) / 2, tilt, (total - difference) / 2])


def _matchgate_angles(rotations: Reals) -> Reals:
    """For each rotation, the pairs of angles of (RZ ⊗ RZ)(RXX RYY)(RZ ⊗ RZ), leftmost first."""
    # A rotation in four dimensions is a pair of quaternions, and this is their outer product.
    outer = np.einsum("ijab,nab->nij", _UNIT_PRODUCTS, rotations) / 4
    odd = outer[np.arange(len(outer)), np.linalg.norm(outer, axis=2).argmax(axis=1)]
    odd /= np.linalg.norm(odd, axis=1, keepdims=True)
    on_even, on_odd = _euler_angles(np.einsum("nij,nj->ni", outer, odd)), _euler_angles(odd)
    angles = np.array([on_even + on_odd, on_even - on_odd]).transpose(2, 1, 0)
    angles[:, 1, 1] *= -1
    return angles


def _end_gate(window: Window) -> Complexes:
    bloch = window.rotation if window.place else HEAD_AXES @ window.rotation @ HEAD_AXES
    return unitaries_of(bloch)


def _pauli_string(signs: Reals) -> Complexes:
    """For each qubit, its factor of the string whose rotation is diag(signs), with det 1."""
    turned = np.cumprod(signs)[:-1] < 0  # Which of the M_{a,a+1} the string is a product of.
    flips, phases = turned[0:-1:2] != turned[2::2], turned[1::2]
    return np.array([[IDENTITY, 1j * Z], [1j * X, 1j * Y]])[flips.astype(int), phases.astype(int)]


def u_angles(matrices: Complexes) -> list[list[float]]:
    """The angles of Qiskit's U gate for each unitary, up to a phase."""
    up, down = matrices[:, :, 0].T / np.sqrt(np.linalg.det(matrices))
    first, second = np.angle(up), np.angle(down)
    return np.transpose(
        [2 * np.arctan2(abs(down), abs(up)), second - first, -second - first]
    ).tolist()


def mesh_circuit(
    mesh: Mesh,
    name: str,
    entry: Complexes | None = None,
    exit: Complexes | None = None,
) -> QuantumCircuit:
    """The mesh, up to a phase, in ``cz``, ``rx`` and ``u`` gates.

    The circuit goes from the frame `entry` to the frame `exit`, which are plain by default.
    """
    length, windows = len(mesh.signs) // 2 - 1, [*mesh.before, None, *mesh.after]
    inner = [each.rotation for each in windows if each and len(each.rotation) == 4]
    angles = _matchgate_angles(np.array(inner).reshape(-1, 4, 4))
    turns = np.exp(0.5j * angles[..., None] * [-1, 1])  # The diagonals of the RZ gates.
    leaving = turns[:, 0, :, :, None] * _FRAMES
    entering = _FRAMES.conj().transpose(0, 2, 1) * turns[:, 2, :, None, :]
    pending, index = uniform_frame(length) if entry is None else adjoint(entry), -1
    cores: list[tuple[int, list[float]]] = []
    singles = []
    for window in windows:
        if window is None:
            pending = _pauli_string(mesh.signs) @ pending
        elif len(window.rotation) == 3:
            qubit = max(0, window.place - 1)
            pending[qubit] = _end_gate(window) @ pending[qubit]
        else:
            index, pair = index + 1, slice(window.place - 1, window.place + 1)
            entered, core = entering[index] @ pending[pair], angles[index, 1].tolist()
            if max(map(abs, core)) < _NO_ENTANGLEMENT:
                pending[pair] = leaving[index] @ entered
            else:
                cores.append((pair.start, core))
                singles.append(entered)
                pending[pair] = leaving[index]
    pending = pending if exit is None else exit @ pending
    singles_angles = iter(u_angles(np.concatenate([*singles, pending])))
    circuit = QuantumCircuit(length, name=name)
    for low, core in track(cores, "Writing gates"):
        for qubit in (low, low + 1):
            circuit.u(*next(singles_angles), qubit)
        _add_core(circuit, low, core)
    for qubit, last in enumerate(singles_angles):
        circuit.u(*last, qubit)
    return circuit


def _add_core(circuit: QuantumCircuit, low: int, angles: list[float]) -> None:
    circuit.cz(low, low + 1)
    circuit.rx(angles[0], low)
    circuit.rx(angles[1], low + 1)
    circuit.cz(low, low + 1)


def boxed(circuit: QuantumCircuit) -> QuantumCircuit:
    """A `mesh_circuit` with the two CZ of each matchgate wrapped into one two-qubit gate."""
    wrapped, gates = circuit.copy_empty_like(), iter(circuit.data)
    for gate in gates:
        if gate.name == "cz":
            box, (first, second, _) = QuantumCircuit(2, name="matchgate"), islice(gates, 3)
            _add_core(box, 0, [*first.params, *second.params])
            wrapped.append(box.to_gate(), gate.qubits)
        else:
            wrapped.append(gate)
    return wrapped
