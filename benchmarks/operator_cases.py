"""Means by matrix products: their speed, and how often their estimated error holds."""

import os
from functools import partial

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector, pauli_basis
from qiskit_aer.noise import PauliLindbladError

import qcwalk as qw
from benchmarks.case import Case
from benchmarks.simulator_cases import bonds, counting
from qcwalk.engines.estimate import Effort
from qcwalk.engines.simulation import Simulation

STEPS, XXZ_SPIN, ISING_SPIN = 20, -0.14430, 0.24613
NOISE = qw.Noise(0.003, one_qubit=0)
# This many shots would give the Ising spin a standard error of 0.001.
NEEDED_SHOTS, SHOTS = (1 - ISING_SPIN**2) / 1e-3**2, 4000


def xxz(qubits, steps=STEPS, angle=0.2, anisotropy=0.1):
    circuit = QuantumCircuit(qubits)
    for low in bonds(qubits) * steps:
        circuit.rxx(angle, low, low + 1)
        circuit.ryy(angle, low, low + 1)
        circuit.rzz(anisotropy * angle, low, low + 1)
    return circuit


def ising(qubits, steps=STEPS, angle=0.4, field=0.7, tilt=0.0, error=None):
    circuit = QuantumCircuit(qubits)
    for _ in range(steps):
        circuit.rx(field * angle, range(qubits))
        if tilt:
            circuit.rz(tilt * angle, range(qubits))
        for low in bonds(qubits):
            circuit.rzz(angle, low, low + 1)
            if error is not None:
                circuit.append(error, [low, low + 1])
    return circuit


def xxz_quench(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.x(range(0, qubits, 2))
    return circuit.compose(xxz(qubits))


def middle_measured(circuit):
    circuit.add_register(ClassicalRegister(1))
    circuit.measure(circuit.num_qubits // 2, 0)
    return circuit


def spin(model, qubits, noise, tolerance):
    circuit, simulator = middle_measured(model(qubits)), qw.FreeFermionSimulator(noise)
    simulator.occupations(circuit, tolerance=0.1)  # A first use compiles the kernels.
    return lambda: 1 - 2 * simulator.occupations(circuit, tolerance=tolerance / 2)[0]


def monomial_spin():
    os.environ.update(monoprop_NUM_THREADS="1")
    from monoprop import PauliPropagator
    from monoprop.qiskit_conversion import from_qiskit_circuit, from_qiskit_operator

    circuit = xxz(50)
    start = from_qiskit_operator(SparsePauliOp.from_sparse_list([("Z", [25], 1)], 50))
    return lambda: PauliPropagator.from_circuit(
        from_qiskit_circuit(circuit, [*range(0, 50, 2)]), start, cutoff=50, lower_atol=3e-6
    ).expectation_value()


def propagated_spin():
    from pauli_prop import circuit_to_rotation_gates, propagate_through_rotation_gates

    # An rzz takes two CZ. Eight Paulis anticommute with any one, and each takes exp(−2 rate).
    rates = [-2 * np.log(1 - NOISE.depolarising) / 16] * 15
    circuit = ising(100, error=PauliLindbladError(pauli_basis(2)[1:], rates))
    start = SparsePauliOp.from_sparse_list([("Z", [50], 1)], 100)

    def work():
        gates = circuit_to_rotation_gates(circuit)
        end, _ = propagate_through_rotation_gates(start, gates, 500_000, 8e-5, "h")
        return end.coeffs.real[~end.paulis.x.any(axis=1)].sum()

    return work


def sampled_spin():
    simulator = qw.FreeFermionSimulator(NOISE, max_parallel_threads=1)
    simulator.run(middle_measured(ising(4)), shots=1)
    counts = counting(simulator, middle_measured(ising(100)), SHOTS)
    return lambda: 1 - 2 * counts()["1"] / SHOTS


def near(converged, our_error, their_error):
    return lambda ours, theirs: (
        abs(ours - converged) <= our_error and abs(theirs - converged) <= their_error
    )


def random_circuit(rng, qubits=12):
    """XXZ or a tilted Ising chain, from a random product state."""
    steps, angle = rng.integers(3, 21), np.exp(rng.uniform(np.log(0.1), np.log(1.2)))
    circuit, in_basis = QuantumCircuit(qubits), rng.random() < 0.6
    for qubit in range(qubits):
        circuit.ry(np.pi * (rng.integers(2) if in_basis else rng.random()), qubit)
    if rng.random() < 0.5:
        return circuit.compose(xxz(qubits, steps, angle, rng.choice([0.3, 2]) * rng.uniform(-1, 1)))
    return circuit.compose(ising(qubits, steps, angle, rng.uniform(0.3, 1.5), rng.random()))


def error_ratios(count, caps):
    """The true error of a ⟨Z⟩ over the estimated one, for each random circuit and each cap."""
    rng, ratios = np.random.default_rng(0), np.empty((count, len(caps)))
    for row in ratios:
        circuit, qubit = random_circuit(rng), int(rng.integers(12))
        exact = Statevector(circuit).probabilities([qubit]) @ [1, -1]
        engine = Simulation.of(circuit).channels
        found = [engine.means([[((qubit,), 1.0)]], Effort(1e-6, cap)) for cap in caps]
        row[:] = [abs(each.values[0] - exact) / each.stderr[0] for each in found]
    return ratios


def coverage(count=200, caps=(4, 8, 16, 32, 64)) -> bool:
    ratios = error_ratios(count, caps)
    covered = np.mean(ratios <= 1, axis=0)
    print("| `max_bond` | Within the estimate | Median of true ÷ estimated | Largest |")
    print("|---|---|---|---|")
    for cap, share, column in zip(caps, covered, ratios.T, strict=True):
        print(f"| {cap} | {share:.1%} | {np.median(column):.2f} | {column.max():.2f} |")
    return bool(covered.min() >= 0.95)


CASES = [
    Case(
        "xxz-spin",
        "One ⟨Z⟩ of XXZ, to 3e-4",
        "monoprop, `lower_atol` 3e-6",
        10,
        partial(spin, xxz_quench, 50, None, 3e-4),
        monomial_spin,
        near(XXZ_SPIN, 3e-4, 3e-4),
    ),
    Case(
        "ising-spin",
        "One ⟨Z⟩ of a noisy Ising chain, to 1e-3",
        "pauli-prop, atol 8e-5",
        1,
        partial(spin, ising, 100, NOISE, 1e-3),
        propagated_spin,
        near(ISING_SPIN, 1e-3, 1e-3),
    ),
    Case(
        "ising-spin-shots",
        "The same",
        f"qcwalk's trajectories, from {SHOTS:,} shots",
        1,
        partial(spin, ising, 100, NOISE, 1e-3),
        sampled_spin,
        near(ISING_SPIN, 1e-3, 4 / SHOTS**0.5),
        peer_share=SHOTS / NEEDED_SHOTS,
    ),
]
REPORTS = {"coverage": coverage}
