"""Two-time correlators against dense matrices."""

from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.special import j0

import qcwalk as qw
from tests import frames, oracles, ramps
from tests.chains import AWKWARD, centipedes, name_of, twisted_chain

TIMES = [0.7, 0.0, -1.3, 40.0]


def random_sum(length, seed, terms=4):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), length)) for _ in range(terms)]
    return SparsePauliOp(labels, rng.normal(size=terms) + 1j * rng.normal(size=terms))


def local_sum(length):
    terms = [("X", [0], 0.5), ("Y", [length - 1], 1j), ("Z", [length // 2], -1), ("", [], 0.2)]
    return SparsePauliOp.from_sparse_list(terms, length)


def dense(unitary, a, b, state=None):
    both = unitary.conj().T @ a.to_matrix() @ unitary @ b.to_matrix()
    return np.trace(both) / len(both) if state is None else np.vdot(state, both @ state)


def check(model, times, unitaries, a, b):
    label = frames.random_label(model.num_qubits, 3)
    for initial, state in ((label, frames.vector(label)), ("mixed", None)):
        wanted = [dense(each, a, b, state) for each in unitaries]
        assert qw.correlator(model, times, a, b, initial) == pytest.approx(wanted, abs=1e-10)


@pytest.mark.parametrize(
    "chain",
    [*(twisted_chain(n, n) for n in range(1, 9)), *centipedes(2, 3), *AWKWARD],
    ids=name_of,
)
def test_any_sums_on_a_chain(chain):
    length = chain.num_qubits
    times = TIMES if length < 7 else TIMES[:1]
    unitaries = [oracles.evolution(oracles.hamiltonian(chain), each) for each in times]
    a = random_sum(length, 1) + local_sum(length)
    check(chain, times, unitaries, a, a.adjoint() + random_sum(length, 2))


@pytest.mark.parametrize("kind", ["clifford", "any"])
@pytest.mark.parametrize("length", [1, 2, 3, 5, 8])
def test_a_rotated_frame(length, kind):
    frame = frames.random_frame(length, length, kind)
    matrix, operator = frames.seen_through(frame, twisted_chain(length, 5))
    a = local_sum(length) + (random_sum(length, 1, 2) if length < 4 else local_sum(length))
    check(qw.Chain.from_operator(operator), [0.9], [oracles.evolution(matrix, 0.9)], a, a)


def test_end_fields_give_infinite_temperature_a_second_term():
    """On three qubits 35 strings hold half of the Majoranas, and the term is in all their pairs."""
    chain = twisted_chain(3, 2)
    unitary = oracles.evolution(oracles.hamiltonian(chain), 1.1)
    labels = ["".join(each) for each in product("IXYZ", repeat=3)]
    a, b = (SparsePauliOp(labels, np.random.default_rng(n).normal(size=64)) for n in (0, 1))
    check(chain, [1.1], [unitary], a, b)
    tail_only = qw.Chain(1, tail=(1, 0))
    assert qw.correlator(tail_only, 0.3, "Z0", "Y0", "mixed") == pytest.approx(np.sin(0.6))


def test_a_ramp_starts_at_its_first_knot():
    ramp, times = ramps.random_ramp(3, 1), [1.3, -0.4, 0.2]
    a = random_sum(3, 1) + local_sum(3)
    check(ramp, times, [ramps.evolution(ramp, each) for each in times], a, a.adjoint())


@pytest.mark.parametrize("kind", ["plain", "any"])
@pytest.mark.parametrize("length", [1, 2, 3, 4, 7, 8])
def test_a_kicked_cycle_with_end_fields_and_flipped_axes(length, kind):
    cycle = QuantumCircuit(length)
    cycle.rx(2.5, range(length))
    for qubit in range(length - 1):
        cycle.rzz(1 + qubit / 5, qubit, qubit + 1)
    cycle.rz(0.4, 0)
    cycle.ry(0.9, length - 1)
    cycle.z(length // 2)
    frame = frames.random_frame(length, 1, kind)
    cycle = frames.circuit_between(frame, cycle, frame)
    times, once = [3, 0, -2, 200] if length < 7 else [3], Operator(cycle).data
    a = local_sum(length) + (random_sum(length, 1, 2) if length < 5 else local_sum(length))
    check(qw.Floquet(cycle), times, [np.linalg.matrix_power(once, n) for n in times], a, a)


def test_an_entangled_start():
    first, chain = twisted_chain(4, 1), twisted_chain(4, 2)
    ground = np.linalg.eigh(oracles.hamiltonian(first))[1][:, 0]
    a, b = random_sum(4, 1), random_sum(4, 2)
    wanted = dense(oracles.evolution(oracles.hamiltonian(chain), 0.8), a, b, ground)
    found = qw.correlator(chain, 0.8, a, b, qw.GaussianState.eigenstate(first))
    assert isinstance(found, complex)
    assert found == pytest.approx(wanted, abs=1e-11)


def test_the_long_xx_chain_has_its_known_correlators():
    chain, times = qw.Chain(80, xx=0.25, yy=0.25), np.array([0.5, 2.0, 4.0])
    assert qw.correlator(chain, times, "Z40", "Z40", "mixed") == pytest.approx(j0(times) ** 2)
    gaussian = np.exp(-(times**2) / 4)
    assert qw.correlator(chain, times, "X40", "X40", "mixed") == pytest.approx(gaussian)


def test_a_zero_operator_and_no_times():
    chain = twisted_chain(2, 0)
    assert qw.correlator(chain, 1, SparsePauliOp("XX", 0), "Z0") == 0
    assert qw.correlator(chain, [], "Z0", "Z0").shape == (0,)


def test_a_time_that_rounding_spoils_warns():
    with pytest.warns(qw.AccuracyWarning, match="double precision"):
        qw.correlator(twisted_chain(2, 0), 1e13, "Z0", "Z0", "mixed")


@pytest.mark.parametrize(("a", "words"), [("Z2", "qubit"), (["Z0", "Z1"], "one operator")])
def test_bad_operators_are_refused(a, words):
    with pytest.raises(qw.InputError, match=words):
        qw.correlator(twisted_chain(2, 0), 1, a, "Z0")
