"""The effective Hamiltonian against dense Trotter steps."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp

import qcwalk as qw
from tests import frames, oracles, ramps
from tests.chains import AWKWARD, centipedes, name_of, random_chain, twisted_chain


def gap(operator, step, unitary):
    matrix = operator.to_matrix()
    assert np.abs(matrix - matrix.conj().T).max() < 1e-14
    return oracles.phase_free_gap(oracles.evolution(matrix, step), unitary)


@pytest.mark.parametrize(
    "chain",
    [*(twisted_chain(n, n) for n in range(1, 9)), *centipedes(2, 3), *AWKWARD],
    ids=name_of,
)
def test_it_generates_one_step(chain):
    cases = [(0.2, 1, "staircase"), (-0.2, 2, "brickwork"), (0.25, 4, "brickwork")]
    for step, order, splitting in cases[: 3 if chain.num_qubits < 7 else 1]:
        found = qw.effective_hamiltonian(chain, step, order, splitting=splitting)
        assert gap(found, step, oracles.product_formula(chain, step, 1, order, splitting)) < 1e-12


@pytest.mark.parametrize("kind", ["clifford", "any"])
@pytest.mark.parametrize("length", [1, 2, 3, 5, 8])
def test_a_rotated_frame(length, kind):
    frame = frames.random_frame(length, length, kind)
    chain = qw.Chain.from_operator(frames.seen_through(frame, twisted_chain(length, 5))[1])
    circuit = qw.trotter_circuit(chain, 0.2, 1, 2, formula="omelyan")
    found = qw.effective_hamiltonian(chain, 0.2, formula="omelyan")
    assert gap(found, 0.2, Operator(circuit).data) < 1e-11


@pytest.mark.parametrize("kind", ["plain", "any"])
def test_the_users_own_layers(kind):
    frame = frames.random_frame(4, 2, kind)
    parts = qw.Chain(4, xx=1, head=(0, 0.3)), qw.Chain(4, yy=0.6, tail=(1, 0)), qw.Chain(4, z=0.7)
    matrices, layers = zip(*(frames.seen_through(frame, each) for each in parts), strict=True)
    chain = qw.Chain.from_operator(SparsePauliOp.sum(layers))
    found = qw.effective_hamiltonian(chain, 0.2, 1, splitting=list(layers))
    assert gap(found, 0.2, oracles.formula_step(matrices, 0.2, 1)) < 1e-11


def test_two_end_fields_are_joined_by_a_string_of_z():
    chain = qw.Chain(2, xx=1, yy=0.5, z=0.4, head=(1, 0), tail=(0, 1))
    found = qw.effective_hamiltonian(chain, 0.4, 1)
    assert abs(dict(found.to_list())["ZZ"]) > 1e-3
    assert gap(found, 0.4, oracles.product_formula(chain, 0.4, 1, 1)) < 1e-12


@pytest.mark.parametrize("order", [1, 2, 4])
def test_it_tends_to_the_chain_at_the_formulas_order(order):
    chain = twisted_chain(4, 1)
    far, near, same = (
        np.linalg.norm(
            qw.effective_hamiltonian(chain, step, order).to_matrix() - oracles.hamiltonian(chain)
        )
        for step in (0.04, 0.02, 0)
    )
    assert far / near == pytest.approx(2**order, rel=0.02)
    assert same < 1e-14


def test_the_terms_grow_only_with_the_length():
    short, long = (len(qw.effective_hamiltonian(qw.Chain(n, xx=1, z=0.7), 0.1)) for n in (40, 80))
    assert 2 * short < long < 2.3 * short
    assert len(qw.effective_hamiltonian(qw.Chain(40, xx=1, z=0.7), 0.1, cutoff=0.1)) == 79


@pytest.mark.parametrize(
    ("chain", "step"), [(twisted_chain(3, 1), 2.0), (qw.Chain(2, xx=1), np.pi / 2 - 1e-9)]
)
def test_a_long_step_warns_and_is_still_generated(chain, step):
    with pytest.warns(qw.AccuracyWarning, match="unique"):
        found = qw.effective_hamiltonian(chain, step)
    assert gap(found, step, oracles.product_formula(chain, step, 1)) < 1e-12


def test_a_formula_that_folds_before_the_chain_does_warns():
    chain = random_chain(1, 0)
    step = 0.99 * np.pi / 2 / qw.quasiparticle_energies(chain)[-1]
    qw.effective_hamiltonian(chain, step)
    with pytest.warns(qw.AccuracyWarning, match="unique"):
        qw.effective_hamiltonian(chain, step, 4, formula="yoshida")


def test_refusals_name_their_cause():
    with pytest.raises(qw.InputError, match="cutoff"):
        qw.effective_hamiltonian(qw.Chain(2, xx=1), 0.1, cutoff=-1)
    with pytest.raises(qw.InputError, match=r"[Rr]amp"):
        qw.effective_hamiltonian(ramps.random_ramp(2, 0), 0.1)
    tilted = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
    chain = qw.Chain(30, xx=1, z=0.7, frame=tilted)
    with pytest.raises(qw.LimitError, match="larger cutoff"):
        qw.effective_hamiltonian(chain, 0.5)
    assert len(qw.effective_hamiltonian(chain, 0.5, cutoff=1e-2)) < 20_000
