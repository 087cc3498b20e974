"""Building and running circuits, against plain Qiskit and Aer."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks, UnitarySynthesis
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2

import qcwalk as qw
from benchmarks.case import Case, within
from qcwalk.programs.gate_counts import with_split_bonds

DEVICE_GATES = ["cz", "rz", "sx", "x"]


def brickwork_terms(walkers, momentum):
    """The centipede in brickwork order, so that Qiskit's formulas are as shallow as qcwalk's."""
    length = walkers - 1
    bonds = [[(pair, [j, j + 1], 0.5) for pair in ("XX", "YY")] for j in range(length - 1)]
    head = [("X", [0], np.cos(momentum)), ("Y", [0], np.sin(momentum))]
    groups = [head, *bonds[1::2], *bonds[0::2]]
    groups.insert(len(groups) if length % 2 else 1, [("X", [length - 1], 1)])
    return SparsePauliOp.from_sparse_list(
        [term for group in groups for term in group], length
    ).simplify()


def evolution_circuit(walkers, momentum, time, order, steps):
    circuit, formula = QuantumCircuit(walkers - 1), SuzukiTrotter(order, reps=steps)
    circuit.append(
        PauliEvolutionGate(brickwork_terms(walkers, momentum), time, synthesis=formula),
        circuit.qubits,
    )
    return circuit


def cz_after_translation(circuit):
    """The quickest route that we know. On the peer, `transpile` is far slower, for more CZ."""
    gates = ["cz", "u"]
    passes = [ConsolidateBlocks(basis_gates=gates, force_consolidate=True), UnitarySynthesis(gates)]
    return PassManager(passes).run(circuit).count_ops()["cz"]


def trotter_in_cz_101():
    return lambda: cz_after_translation(qw.trotter_circuit(qw.Centipede(101).chain(0.7), 10, 100))


def evolution_in_cz_101():
    return lambda: cz_after_translation(evolution_circuit(101, 0.7, 10, 2, 100).decompose())


SPINS = [SparsePauliOp.from_sparse_list([("Z", [qubit], 1)], 20) for qubit in range(20)]


def dynamics_21():
    """At q = 0, where Qiskit's formula is the same as qcwalk's."""
    return lambda: (
        qw.compare_dynamics(qw.Centipede(21).chain(0), 10, steps=100, samples=20).measured
    )


def estimator_21():
    def work():
        circuits = [evolution_circuit(21, 0, n / 10, 2, n) for n in range(5, 101, 5)]
        results = EstimatorV2().run([(each, SPINS) for each in transpile(circuits, AerSimulator())])
        return [(1 - each.data.evs) / 2 for each in results.result()]

    return work


def bare_aer_21():
    leg = with_split_bonds(qw.trotter_circuit(qw.Centipede(21).chain(0), 0.5, 5))
    circuit, spin = QuantumCircuit(20), SparsePauliOp("Z")
    for sample in range(20):
        circuit.compose(leg, inplace=True)
        for qubit in range(20):
            circuit.save_expectation_value(spin, [qubit], label=f"{sample} {qubit}")

    def work():
        data = AerSimulator(method="statevector").run(circuit, shots=1).result().data()
        return [
            [(1 - data[f"{sample} {qubit}"]) / 2 for qubit in range(20)] for sample in range(20)
        ]

    return work


def compress_101():
    chain = qw.Centipede(101).chain(0.7)
    return lambda: qw.compressed_circuit(chain, 100, exact_phase=False).count_ops()["cz"]


def transpile_101():
    circuit = qw.compressed_circuit(qw.Centipede(101).chain(0.7), 100, exact_phase=False)
    return lambda: transpile(circuit, basis_gates=DEVICE_GATES, optimization_level=2).count_ops()[
        "cz"
    ]


def statevector(circuit):
    circuit.save_statevector()
    return AerSimulator().run(circuit, shots=1).result().get_statevector().data


def state_21():
    return lambda: statevector(qw.state_circuit(qw.Centipede(21).chain(0.7), 20))


def suzuki_21():
    return lambda: statevector(transpile(evolution_circuit(21, 0.7, 20, 4, 52), AerSimulator()))


CASES = [
    Case(
        "circuit",
        "Trotter circuit in CZ gates, N = 101, 100 steps",
        "`PauliEvolutionGate`, transpiled to the same CZ count",
        1,
        trotter_in_cz_101,
        evolution_in_cz_101,
        lambda ours, theirs: ours == theirs,
    ),
    Case(
        "dynamics",
        "Dynamics on Aer, N = 21, 100 steps, 20 times",
        "Plain Qiskit with Aer's Estimator",
        5,
        dynamics_21,
        estimator_21,
        within(1e-9),
    ),
    Case(
        "aer",
        "The same",
        "Bare Aer on the finished circuit",
        0.8,
        dynamics_21,
        bare_aer_21,
        within(1e-9),
    ),
    Case(
        "compress",
        "Compressed circuit, N = 101, without its sign",
        "Qiskit's level-2 transpile of it",
        0.5,
        compress_101,
        transpile_101,
        lambda ours, theirs: theirs <= ours <= 102 * 99,
    ),
    Case(
        "statevector",
        "Aer statevector, N = 21, t = 20, error 0.01",
        "`PauliEvolutionGate`, order 4, 52 steps",
        15,
        state_21,
        suzuki_21,
        lambda ours, theirs: np.linalg.norm(ours - theirs) <= 0.01,
    ),
]
