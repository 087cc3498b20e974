"""Parametrised circuits: a gradient, and the means at many values."""

import os
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import EstimatorV2

import qcwalk as qw
from benchmarks.case import Case, within
from benchmarks.simulator_cases import bonds

LAYERS, STEPS, VALUES = 20, 10, 200
NOISE = qw.Noise(0.005)


def variational(qubits):
    """The Ising energy, after layers of rxx and rz with an angle each."""
    circuit = QuantumCircuit(qubits)
    angles = iter(ParameterVector("angle", LAYERS * (2 * qubits - 1)))
    for _ in range(LAYERS):
        for low in bonds(qubits):
            circuit.rxx(next(angles), low, low + 1)
        for qubit in range(qubits):
            circuit.rz(next(angles), qubit)
    terms = [("XX", [j, j + 1], -1) for j in range(qubits - 1)]
    terms += [("Z", [j], -0.7) for j in range(qubits)]
    values = np.random.default_rng(0).uniform(-1, 1, circuit.num_parameters)
    return circuit, SparsePauliOp.from_sparse_list(terms, qubits), values


def energy_and_slopes(noise, problem):
    return np.hstack(qw.gradient(*problem, noise))


def read_problem(noise, qubits):
    """Once the circuit has been read, as in all calls of an optimiser but the first."""
    energy_and_slopes(noise, problem := variational(qubits))
    return problem


def slopes():
    return partial(qw.gradient, *read_problem(None, 50))


def prepared_slopes():
    circuit, energy, values = variational(50)
    (function := qw.gradient(circuit, energy))(values)
    return partial(function, values)


def monomial_slopes():
    os.environ.update(monoprop_NUM_THREADS="1")
    from monoprop import PauliPropagator
    from monoprop.qiskit_conversion import from_qiskit_circuit, from_qiskit_operator

    circuit, energy, values = variational(50)
    propagator = PauliPropagator(from_qiskit_operator(energy), [], cutoff=50)
    propagator.build_graph(from_qiskit_circuit(circuit.assign_parameters(values), []))
    functional = propagator.expval_and_grad_functional()
    return partial(functional, values)


def same_slopes(ours, theirs):
    return within(1e-10)(np.hstack(ours), np.hstack(theirs))


def scan(qubits):
    """A pub for all ⟨Z⟩ of a quench, at random values of its hopping and its staggered field."""
    circuit, (hopping, field) = QuantumCircuit(qubits), ParameterVector("angle", 2)
    circuit.x(range(0, qubits, 2))
    for _ in range(STEPS):
        for low in bonds(qubits):
            circuit.rxx(hopping, low, low + 1)
            circuit.ryy(hopping, low, low + 1)
        circuit.rz(field, range(0, qubits, 2))
    spins = [SparsePauliOp.from_sparse_list([("Z", [j], 1)], qubits) for j in range(qubits)]
    return circuit, spins, np.random.default_rng(0).uniform(0.1, 1, (VALUES, 1, 2))


def estimated(estimator, pub):
    return estimator().run([pub]).result()[0].data.evs


def our_scan(qubits, noise):
    estimator = partial(qw.Estimator, noise)
    estimated(estimator, scan(4))  # A first use compiles the kernels.
    circuit, *rest = scan(qubits)
    return lambda: estimated(estimator, (circuit.copy(), *rest))


def bound_in_turn():
    (circuit, _, values), simulator = scan(60), qw.FreeFermionSimulator(NOISE)
    simulator.occupations(circuit.assign_parameters(values[0, 0]))
    return lambda: [
        1 - 2 * simulator.occupations(circuit.assign_parameters(each)) for each in values[:, 0]
    ]


def aer_scan():
    options = {"backend_options": {"max_parallel_threads": 1}}
    return partial(estimated, partial(EstimatorV2, options=options), scan(12))


CASES = [
    Case(
        "gradient",
        "An energy and 1,980 slopes, 50 qubits, by the function from `gradient(circuit, energy)`",
        "monoprop's `expval_and_grad_functional`",
        10,
        prepared_slopes,
        monomial_slopes,
        same_slopes,
    ),
    Case(
        "checked-gradient",
        "The same by a repeated `gradient(circuit, energy, values)`, which checks for changes",
        "monoprop's `expval_and_grad_functional`",
        10,
        slopes,
        monomial_slopes,
        same_slopes,
    ),
    Case(
        "noisy-scan",
        "All ⟨Z⟩ at 200 values, 60 qubits, under noise",
        "A loop over `assign_parameters` and `occupations`",
        5,
        partial(our_scan, 60, NOISE),
        bound_in_turn,
        within(1e-10),
    ),
    Case(
        "scan",
        "All ⟨Z⟩ at 200 values, 12 qubits",
        "Aer's `EstimatorV2`",
        10,
        partial(our_scan, 12, None),
        aer_scan,
        within(1e-10),
    ),
]
