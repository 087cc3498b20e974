"""The exact solver, against QuSpin and dense matrices."""

import numpy as np
from scipy.linalg import expm

import qcwalk as qw
from benchmarks.case import Case, within
from qcwalk.exact.majorana import coupling_matrix
from qcwalk.gaussian.state import FramedState
from tests import oracles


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
]
