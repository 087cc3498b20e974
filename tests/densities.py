"""Noisy circuits on Aer's density matrix, and the counts that they should give."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from tests.circuits import random_matchgates
from tests.frames import circuit_between, random_frame


def distribution(circuit, model=None, misread=None):
    """The chance of each outcome on all qubits. misread[q] is (0 read as 1, 1 read as 0)."""
    saved = circuit.copy_empty_like()
    saved.data = [each for each in circuit.data if each.name != "measure"]
    saved.save_probabilities()
    simulator = AerSimulator(method="density_matrix", noise_model=model, enable_truncation=False)
    chances = simulator.run(saved, shots=1).result().data()["probabilities"].clip(0)
    chances = chances.reshape([2] * circuit.num_qubits)
    for qubit, (up, down) in enumerate(misread or []):
        axis = circuit.num_qubits - 1 - qubit
        mixed = np.tensordot([[1 - up, down], [up, 1 - down]], chances, (1, axis))
        chances = np.moveaxis(mixed, 0, axis)
    return chances.ravel()


def parity(chances, qubits):
    outcomes = np.arange(len(chances))
    return float(chances @ (-1.0) ** sum(((outcomes >> q) & 1 for q in qubits), 0 * outcomes))


def ones(chances):
    return np.array([(1 - parity(chances, [q])) / 2 for q in range(len(chances).bit_length() - 1)])


def depolarising_on(**chances):
    model = NoiseModel()
    for name, chance in chances.items():
        width = 1 + (name in ("cz", "cx", "ecr", "rxx", "ryy", "rzz"))
        model.add_all_qubit_quantum_error(depolarizing_error(chance, width), name)
    return model


def bricks(length, steps, seed, start=None):
    """Brickwork of rxx and ryy, with rz between the steps and a field on each end."""
    angles, circuit = np.random.default_rng(seed), QuantumCircuit(length)
    for qubit in range(length):
        if start == "tilted":
            circuit.u(*angles.uniform(0, 3, 3), qubit)
        elif qubit % 3 == 0:
            circuit.x(qubit)
    for _ in range(steps):
        for low in [*range(0, length - 1, 2), *range(1, length - 1, 2)]:
            circuit.rxx(angles.uniform(-2, 2), low, low + 1)
            circuit.ryy(angles.uniform(-2, 2), low + 1, low)
        for qubit in range(length):
            circuit.rz(angles.uniform(-2, 2), qubit)
        for qubit in {0, length - 1}:
            circuit.rx(angles.uniform(-2, 2), qubit)
    return circuit


def in_any_frames(length, seed):
    """Random matchgates between any one-qubit gates."""
    first, last = random_frame(length, seed), random_frame(length, seed + 50)
    return circuit_between(first, random_matchgates(length, 6 * length, seed), last)


def measured(circuit):
    return circuit.measure_all(inplace=False)
