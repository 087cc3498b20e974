"""Hopping on 100 qubits, of which a tenth are measured after each layer."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate

import qcwalk as qw
from benchmarks.case import Case
from benchmarks.simulator_cases import QUBITS, bonds, counting

LAYERS, ANGLE, TRAJECTORIES, PEER_TRAJECTORIES = 50, 0.5, 100, 2
_PICK = np.random.default_rng(1)
WATCHED = [_PICK.choice(QUBITS, QUBITS // 10, replace=False).tolist() for _ in range(LAYERS)]
BITS = sum(map(len, WATCHED))


def trajectories():
    circuit, hop = QuantumCircuit(QUBITS, BITS), XXPlusYYGate(ANGLE)
    circuit.x(range(0, QUBITS, 2))
    for layer, watched in enumerate(WATCHED):
        for low in bonds(QUBITS):
            circuit.append(hop, [low, low + 1])
        circuit.measure(watched, range(layer * len(watched), (layer + 1) * len(watched)))
    simulator = qw.FreeFermionSimulator(max_parallel_threads=1)
    simulator.run(circuit, shots=1)  # A first use compiles the kernels, and is not the work.
    return counting(simulator, circuit, TRAJECTORIES)


def peer_trajectory(draws):
    """Each outcome, and the chance that it was 1. A draw of 0 or 1 forces that outcome."""
    from tensorcircuit.fgs import FGSSimulator

    state, draws, found = FGSSimulator(QUBITS, list(range(0, QUBITS, 2))), iter(draws), []
    for watched in WATCHED:
        for low in bonds(QUBITS):
            state.evol_hp(low, low + 1, ANGLE)
        for qubit in watched:
            outcome, chances = state.cond_measure(qubit, next(draws), with_prob=True)
            found.append((outcome, chances[1]))
    return np.array(found, dtype=float).T


def peer_trajectories():
    import tensorcircuit

    tensorcircuit.set_dtype("complex128")
    draws = np.random.default_rng(2).random((PEER_TRAJECTORIES, BITS))
    return lambda: [peer_trajectory(each) for each in draws]


def follows_the_peer(ours, theirs):
    """The peer replays some of our records, which must be as likely as its own would be."""
    peer_trajectories()
    records = np.array([[*map(int, key[::-1])] for key in ours], dtype=float)
    bits, chances = np.hstack([peer_trajectory(each) for each in records[:4]])
    leaning = 2 * chances - 1
    surprise = leaning @ (bits - chances) / np.sqrt(leaning**2 @ (chances * (1 - chances)))
    means = records.mean(axis=0)
    spread = np.mean([(outcomes - means) ** 2 for outcomes, _ in theirs])
    is_same_record = (bits == records[:4].ravel()).all()
    return bool(is_same_record and abs(surprise) < 4 and abs(spread - records.var(0).mean()) < 0.03)


CASES = [
    Case(
        "monitored",
        f"{TRAJECTORIES} monitored trajectories, {LAYERS} layers",
        f"TensorCircuit-NG `FGSSimulator`, from {PEER_TRAJECTORIES} trajectories",
        100,
        trajectories,
        peer_trajectories,
        follows_the_peer,
        peer_share=PEER_TRAJECTORIES / TRAJECTORIES,
    )
]
