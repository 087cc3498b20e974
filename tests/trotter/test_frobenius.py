"""The error on a typical state, against dense matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import qcwalk as qw
from tests import oracles

CHAINS = [
    *(qw.Centipede(n).chain(q) for n, q in [(2, 0.7), (3, np.pi), (4, 0), (5, 2), (6, np.pi / 2)]),
    qw.Centipede(7).chain(-2.5),
    qw.Chain(4, xx=1, yy=0.3, z=[0.5, -1, 0.2, 2], head=(0.3, 1), tail=(1, -1), constant=0.4),
    qw.Chain(5, xx=1, z=0.7),
]


def dense(circuit, chain, time):
    miss = Operator(circuit).data - oracles.evolution(oracles.hamiltonian(chain), time)
    return np.linalg.norm(miss) / np.sqrt(len(miss))


@pytest.mark.parametrize("chain", CHAINS)
def test_it_is_exact_from_tiny_to_saturated(chain):
    for time, steps, order in [(0.003, 1, 2), (-2, 3, 1), (9, 1, 2), (40, 3, 2), (23, 2, 1)]:
        circuit = qw.trotter_circuit(chain, time, steps, order)
        expected = pytest.approx(dense(circuit, chain, time), rel=1e-10, abs=1e-14)
        assert qw.trotter_error(chain, time, steps, order, measure="frobenius") == expected
        assert qw.circuit_error(circuit, chain, time, measure="frobenius") == expected
    for phase in (0.4, np.pi / 2, np.pi):
        circuit.global_phase += phase
        found = qw.circuit_error(circuit, chain, time, measure="frobenius")
        assert found == pytest.approx(dense(circuit, chain, time), abs=1e-12)
    assert qw.trotter_error(chain, 0, measure="frobenius") == 0


def test_it_needs_no_warning_where_the_spectral_error_has_saturated():
    chain = qw.Centipede(41).chain(0.7)
    with pytest.warns(qw.AccuracyWarning, match="saturated"):
        qw.trotter_error(chain, 20, 30)
    scan = qw.scan_trotter_error(chain, 20, [30, 300, 3_000_000], 2, measure="frobenius")
    assert scan.flags == (("", "", ""),)
    assert scan.error[0, 0] < 2**0.5
    assert scan.error[0, 1] / scan.error[0, 2] == pytest.approx(1e8, rel=0.01)


@pytest.mark.parametrize("tolerance", [1.3, 0.5, 0.05])
def test_the_step_count_is_the_first_that_meets_it(tolerance):
    chain = CHAINS[3]
    parts, exact = oracles.layers(chain, "brickwork"), oracles.hamiltonian(chain)

    def error(steps):
        found = np.linalg.matrix_power(oracles.formula_step(parts, 9 / steps, 2), steps)
        return np.linalg.norm(found - oracles.evolution(exact, 9)) / 4

    first = next(n for n in range(1, 99) if error(n) <= tolerance)
    assert qw.trotter_steps(chain, 9, tolerance, measure="frobenius") == first
    cost = qw.cheapest_trotter(chain, 9, tolerance, orders=[2], measure="frobenius")
    assert cost.error == pytest.approx(error(first))


def test_openqasm_is_said_to_have_lost_the_phase(tmp_path):
    qw.save_circuit(qw.trotter_circuit(CHAINS[2], 1, 2), tmp_path / "mine.qasm")
    with pytest.warns(qw.AccuracyWarning, match="global phase"):
        qw.circuit_error(tmp_path / "mine.qasm", CHAINS[2], 1, measure="frobenius")
