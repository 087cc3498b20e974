"""The free-fermion simulator on 100 qubits, timed from the Qiskit circuit to the answer."""

from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, pauli_basis
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, PauliLindbladError, depolarizing_error
from scipy.linalg import expm

import qcwalk as qw
from benchmarks.case import Case, within

QUBITS, STEPS, SHOTS, AER_SHOTS = 100, 20, 1000, 3
NOISE = qw.Noise(0.005, one_qubit=0)
# Each bond's rxx and ryy take two CZ together.
KEPT = (1 - NOISE.depolarising) ** 2


def bonds(qubits):
    return [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]


def brickwork(step, qubits=QUBITS, error=None):
    """First-order steps of (XX + YY)/2, with `error` after each bond."""
    circuit = QuantumCircuit(qubits)
    for low in bonds(qubits) * STEPS:
        circuit.rxx(step, low, low + 1)
        circuit.ryy(step, low, low + 1)
        if error is not None:
            circuit.append(error, [low, low + 1])
    return circuit


def quench(step, qubits=QUBITS):
    circuit = QuantumCircuit(qubits)
    circuit.x(range(0, qubits, 2))
    return circuit.compose(brickwork(step, qubits)).measure_all(inplace=False)


def ready_quench(step, qubits=QUBITS):
    """The quench, once the kernels are loaded: a first use compiles them, and is not the work."""
    for noise in (None, NOISE):
        simulator, small = qw.FreeFermionSimulator(noise), quench(step, 4)
        simulator.run(small, shots=1)
        simulator.occupations(small)
    return quench(step, qubits)


def spins(noise):
    circuit, simulator = ready_quench(0.25), qw.FreeFermionSimulator(noise)
    return lambda: 1 - 2 * simulator.occupations(circuit)


def propagated_spins(noisy, tolerance):
    from pauli_prop import circuit_to_rotation_gates, propagate_through_rotation_gates

    # Eight of the fifteen Paulis anticommute with any one, and each takes exp(−2 rate) from it.
    error = PauliLindbladError(pauli_basis(2)[1:], [-np.log(KEPT) / 16] * 15)
    circuit = brickwork(0.25, error=error if noisy else None)

    def spin(gates, qubit):
        start = SparsePauliOp.from_sparse_list([("Z", [qubit], 1)], QUBITS)
        end, _ = propagate_through_rotation_gates(start, gates, 100_000, tolerance, "h")
        signs = (-1.0) ** end.paulis.z[:, 0::2].sum(axis=1)
        return (end.coeffs.real * signs)[~end.paulis.x.any(axis=1)].sum()

    def work():
        gates = circuit_to_rotation_gates(circuit)
        return [spin(gates, qubit) for qubit in range(QUBITS)]

    return work


def counting(simulator, circuit, shots):
    return lambda: simulator.run(circuit, shots=shots, seed_simulator=1).result().get_counts()


def shots(step, noise):
    return counting(
        qw.FreeFermionSimulator(noise, max_parallel_threads=1), ready_quench(step), SHOTS
    )


def slater_shots():
    from ffsim import sample_slater

    orbitals, hop = np.eye(QUBITS, dtype=complex), expm(-0.25j * np.array([[0, 1], [1, 0]]))
    for low in bonds(QUBITS) * STEPS:
        orbitals[low : low + 2] = hop @ orbitals[low : low + 2]
    return lambda: sample_slater(QUBITS, list(range(0, QUBITS, 2)), orbitals, shots=SHOTS, seed=1)


def matrix_product_shots():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1 - KEPT, 2), "ryy")
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=32,
        noise_model=model,
        max_parallel_threads=1,
        max_memory_mb=-1,  # Aer's estimate of the memory ignores the bond dimension.
    )
    return counting(simulator, quench(0.1), AER_SHOTS)


def features(drawn):
    """For each shot, every Z and every product of two neighbours."""
    keys = [key for key in drawn for _ in range(drawn[key] if isinstance(drawn, dict) else 1)]
    signs = 1.0 - 2 * np.array([[int(bit) for bit in key[::-1]] for key in keys])
    return np.hstack([signs, signs[:, 1:] * signs[:, :-1]])


def alike(ours, theirs):
    """Whether the means of the features differ as shot noise makes them, and by no more."""
    ours, theirs = features(ours), features(theirs)
    variances = ours.var(axis=0) * (1 / len(ours) + 1 / len(theirs))
    return bool(np.mean((ours.mean(axis=0) - theirs.mean(axis=0)) ** 2 / variances) < 1.5)


def alike_and_unbiased(ours, theirs):
    """Aer's few shots show little, so ours must also give the exact means under the noise."""
    exact = 1 - 2 * qw.FreeFermionSimulator(NOISE).occupations(quench(0.1))
    misses = features(ours)[:, :QUBITS].mean(axis=0) - exact
    return alike(ours, theirs) and bool(np.mean(misses**2 / (1 - exact**2)) * SHOTS < 1.5)


CASES = [
    Case(
        "spins",
        "All ⟨Z⟩ of a circuit, 100 qubits",
        "pauli-prop, atol 1e-12",
        100,
        partial(spins, None),
        partial(propagated_spins, False, 1e-12),
        within(1e-8),
    ),
    Case(
        "noisy-spins",
        "The same under noise",
        "pauli-prop, atol 1e-8",
        300,
        partial(spins, NOISE),
        partial(propagated_spins, True, 1e-8),
        within(1e-5),
    ),
    Case(
        "shots",
        "1,000 shots",
        "ffsim `sample_slater`, handed the orbitals",
        2,
        partial(shots, 0.25, None),
        slater_shots,
        alike,
    ),
    Case(
        "noisy-shots",
        "1,000 noisy shots",
        f"Aer's matrix product state, bond dimension 32, from {AER_SHOTS} shots",
        2000,
        partial(shots, 0.1, NOISE),
        matrix_product_shots,
        alike_and_unbiased,
        peer_share=AER_SHOTS / SHOTS,
    ),
]
