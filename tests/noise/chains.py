"""Small chains in layers, and their occupations by Aer's density matrix."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator


def bonds(width, parity):
    return [(low, low + 1) for low in range(parity, width - 1, 2)]


def start(width):
    circuit = QuantumCircuit(width)
    circuit.x([0, 1] if width > 2 else [0])
    circuit.ry(0.7, width - 1)
    return circuit


def chain(kind, width, steps=2, after_layer=lambda circuit, parity: None):
    circuit = start(width)
    for _ in range(steps):
        for parity in (0, 1):
            for pair in bonds(width, parity):
                if kind == "xy":
                    circuit.rxx(0.5, *pair)
                    circuit.ryy(0.3, *pair)
                else:
                    circuit.rzz(0.6, *pair)
            after_layer(circuit, parity)
        if kind == "ising":
            circuit.rx(0.8, range(width))
    return circuit


def on_aer(circuit, model=None, qubits=None):
    circuit = circuit.copy()
    qubits = list(range(circuit.num_qubits)) if qubits is None else qubits
    circuit.save_probabilities(qubits)
    simulator = AerSimulator(method="density_matrix", noise_model=model, fusion_enable=False)
    chances = simulator.run(circuit, shots=1).result().data()["probabilities"]
    return chances @ (np.arange(len(chances))[:, None] >> np.arange(len(qubits)) & 1)
