"""The exact solver, against QuSpin, dense matrices and Aer's matrix product state."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli
from scipy.linalg import expm

import qcwalk as qw
from benchmarks.case import Case, within
from qcwalk.exact.majorana import coupling_matrix
from qcwalk.gaussian.state import FramedState
from tests import oracles
from tests.frames import ising


def quspin_hamiltonian(walkers, momentum):
    from quspin.basis import spin_basis_1d
    from quspin.operators import hamiltonian

    length = walkers - 1
    bonds = [[1.0, site, site + 1] for site in range(length - 1)]
    terms = [["+-", bonds], ["-+", bonds], ["x", [[np.cos(momentum), 0], [1.0, length - 1]]]]
    terms.append(["y", [[np.sin(momentum), 0]]])
    unchecked = dict.fromkeys(("check_symm", "check_herm", "check_pcon"), False)
    return hamiltonian(terms, [], basis=spin_basis_1d(length, pauli=-1), **unchecked)


def levels_12():
    return lambda: qw.energy_levels(qw.Centipede(12).chain(0.7))


def dense_levels_12():
    return quspin_hamiltonian(12, 0.7).eigvalsh


def occupations_19():
    return lambda: qw.occupations(qw.Centipede(19).chain(0.7), 10)


def propagated_19():
    from quspin.tools.evolution import expm_multiply_parallel

    matrix = quspin_hamiltonian(19, 0.7).tocsr()

    def work():
        start = np.zeros(2**18, complex)
        start[0] = 1  # QuSpin lists all spins up first, with site 0 as the highest bit.
        final = expm_multiply_parallel(matrix, a=-10j).dot(start)
        weights = np.abs(final) ** 2
        return [weights.reshape(2**site, 2, -1)[:, 1].sum() for site in range(18)]

    return work


TIMES = np.linspace(5, 100, 20)


def occupations_1000():
    return lambda: qw.occupations(qw.Centipede(1000).chain(0.7), TIMES)


def exponentiated_1000():
    couplings = coupling_matrix(qw.Centipede(1000).chain(0.7))
    closed = FramedState(np.ones(999))
    return lambda: [closed.turned(expm(-2 * t * couplings)).occupations() for t in TIMES]


QUENCH_TIMES = np.linspace(0.1, 2, 20)
# The least that agree to 1e-3: 20 steps miss by 0.003, and bond dimension 3 by 0.002.
_STEPS_PER_TIME, _BOND_DIMENSION = 2, 4


def magnetisation(chain):
    return 1 - 2 * qw.occupations(chain, QUENCH_TIMES, "0...")


def ising_chain(qubits):
    """One run beforehand loads the compiled code, or compiles it."""
    magnetisation(qw.Chain.from_operator(ising(100)))
    return qw.Chain.from_operator(ising(qubits))


def magnetisation_100():
    chain = ising_chain(100)
    return lambda: magnetisation(chain)


def matrix_product_100():
    """Second order with the bonds outermost, which needs fewer steps than the fields outermost.

    Half a layer of ZZ changes no ⟨Z⟩, so the halves merge across each reading.
    """
    from qiskit_aer import AerSimulator

    circuit, duration = QuantumCircuit(100), QUENCH_TIMES[0] / _STEPS_PER_TIME
    for step in range(len(QUENCH_TIMES) * _STEPS_PER_TIME):
        circuit.rzz(-duration * (2 if step else 1), range(99), range(1, 100))
        circuit.rx(-1.4 * duration, range(100))
        if (step + 1) % _STEPS_PER_TIME == 0:
            for qubit in range(100):
                label = f"{step // _STEPS_PER_TIME} {qubit}"
                circuit.save_expectation_value(Pauli("Z"), [qubit], label=label)
    simulator = AerSimulator(
        method="matrix_product_state", matrix_product_state_max_bond_dimension=_BOND_DIMENSION
    )

    def work():
        saved = simulator.run(circuit, shots=1).result().data()
        return [[saved[f"{k} {qubit}"] for qubit in range(100)] for k in range(len(QUENCH_TIMES))]

    return work


def trotter_error_12():
    chain = qw.Centipede(12).chain(0.7)
    return lambda: qw.trotter_error(chain, 3, 20)


def dense_error_12():
    first, second = oracles.layers(qw.Centipede(12).chain(0.7), "brickwork")

    def work():
        half = expm(-0.075j * first)
        formula = np.linalg.matrix_power(half @ expm(-0.15j * second) @ half, 20)
        return np.linalg.norm(formula - expm(-3j * (first + second)), 2)

    return work


def steps_101():
    chain = qw.Centipede(101).chain(0.7)
    return lambda: qw.trotter_steps(chain, 100, 1e-3)


def _observable_at_101():
    return qw.Centipede(101).chain(0.7), {"observable": "Z49 Z50", "initial": "1100..."}


def observable_steps_101():
    chain, measure = _observable_at_101()
    return lambda: qw.trotter_steps(chain, 20, 1e-3, **measure)


def tried_steps_101():
    """The same count, by trying each from 600 down."""
    chain, measure = _observable_at_101()
    return lambda: next(
        n + 1 for n in range(600, 0, -1) if qw.trotter_error(chain, 20, n, **measure) > 1e-3
    )


ANNEAL_TIME = 40


def anneal_100():
    bonds = ising(100, field=0)
    field = (ising(100, field=1) - bonds).simplify()

    def work():
        ramp = qw.Ramp([0, ANNEAL_TIME], [field, bonds])
        return (1 + qw.expectation(ramp, ANNEAL_TIME, bonds, "+...") / 99) / 2

    return work


def integrated_anneal_100():
    """With a tolerance of 3e-10, the kinks are off by more than 1e-10."""
    return lambda: oracles.integrated_kinks(ANNEAL_TIME, tolerance=1e-10)


CASES = [
    Case(
        "levels",
        "All levels, N = 12",
        "QuSpin, dense",
        5000,
        levels_12,
        dense_levels_12,
        within(1e-10),
    ),
    Case(
        "occupations19",
        "Occupations, N = 19, t = 10",
        "QuSpin, `expm_multiply_parallel`",
        5000,
        occupations_19,
        propagated_19,
        within(1e-10),
    ),
    Case(
        "occupations1000",
        "Occupations, N = 1,000, 20 times up to 100",
        "SciPy `expm` of the Majorana matrix at each time",
        20,
        occupations_1000,
        exponentiated_1000,
        within(1e-10),
    ),
    Case(
        "magnetisation",
        "Ising magnetisation from all up, 100 qubits, 20 times up to 2",
        "Aer's matrix product state, 40 steps, bond dimension 4",
        100,
        magnetisation_100,
        matrix_product_100,
        within(1e-3),
    ),
    Case(
        "anneal",
        "Kinks after an Ising anneal, 100 qubits, T = 40",
        "SciPy `solve_ivp` (DOP853) on the Majorana equations, to 1e-10",
        5,
        anneal_100,
        integrated_anneal_100,
        within(1e-10),
    ),
    Case(
        "error",
        "Trotter error, N = 12",
        "Dense matrices",
        2000,
        trotter_error_12,
        dense_error_12,
        within(1e-9),
    ),
    Case(
        "steps",
        "Fewest steps, N = 101, t = 100, error 0.001",
        "One dense error at N = 12",
        1,
        steps_101,
        dense_error_12,
        lambda ours, _: ours == 59_540,
    ),
    Case(
        "observable-steps",
        "Fewest steps for ⟨Z49 Z50⟩, N = 101, t = 20, error 0.001",
        "`trotter_error` at each count from 600 down",
        5,
        observable_steps_101,
        tried_steps_101,
        within(0),
    ),
]
