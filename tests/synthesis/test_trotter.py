import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

import qcwalk as qw
from qcwalk.trotter.formula import LayeredFormula
from tests import oracles
from tests.chains import AWKWARD, VARIED, name_of, random_chain

SPLITTINGS = ["brickwork", "staircase"]


NOT_ISING = [
    qw.Chain(4, xx=1, yy=0.3, z=0.5),
    qw.Chain(4, yy=1, head=(1, 0)),
    qw.Chain(5, xx=1, tail=(0, 1)),
]


def transpiled_cz(circuit):
    plain = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=0)
    return plain.count_ops().get("cz", 0)


@pytest.mark.parametrize("chain", VARIED, ids=name_of)
@pytest.mark.parametrize("splitting", SPLITTINGS)
def test_the_circuit_is_its_product_formula_with_its_phase(chain, splitting):
    for order, steps, time in [(1, 3, 2.0), (2, 3, -1.1), (2, 1, 0.0), (4, 2, 30.0), (6, 1, 1.0)]:
        circuit = qw.trotter_circuit(chain, time, steps, order, splitting=splitting)
        expected = oracles.product_formula(chain, time, steps, order, splitting)
        assert_allclose(Operator(circuit).data, expected, atol=1e-11)
        assert set(circuit.count_ops()) <= set(get_standard_gate_name_mapping())
        count = LayeredFormula(chain, order, splitting).cz_count(steps)
        assert transpiled_cz(circuit) == count
        # A bond that is cut off from its neighbours can meet itself, and merge.
        is_cut = not all(xx or yy for xx, yy in zip(chain.xx, chain.yy, strict=True))
        assert qw.cz_count(circuit) == count or (is_cut and qw.cz_count(circuit) < count)


@pytest.mark.parametrize(("order", "steps"), [(1, 64), (2, 16), (4, 8), (6, 4)])
def test_the_order_is_the_formulas_order(order, steps):
    chain = random_chain(3, 1)
    exact = oracles.evolution(oracles.hamiltonian(chain), 1.0)
    coarse, fine = (
        np.linalg.norm(Operator(qw.trotter_circuit(chain, 1.0, n, order)).data - exact, 2)
        for n in (steps, 2 * steps)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("chain", [qw.Centipede(6).chain(0.7), *NOT_ISING], ids=name_of)
@pytest.mark.parametrize("time", [1.3, Parameter("t")], ids=["bound", "unbound"])
def test_each_bond_costs_two_cz_and_half_layers_merge(chain, time):
    bonds = chain.num_qubits - 1
    assert transpiled_cz(qw.trotter_circuit(chain, time, 5, order=1)) == 2 * 5 * bonds
    inner, outer = (bonds + 1) // 2, bonds // 2
    expected = 2 * (6 * outer + (10 if any(chain.z) else 5) * inner)
    assert transpiled_cz(qw.trotter_circuit(chain, time, 5, order=2)) == expected


@pytest.mark.parametrize("walkers", [2, 3, 4])
@pytest.mark.parametrize("momentum", oracles.MOMENTA)
def test_bound_parameters_equal_numbers(walkers, momentum):
    q, t = Parameter("q"), Parameter("t")
    symbolic = qw.trotter_circuit(qw.Centipede(walkers).chain(2 * q), t, 3)
    bound = symbolic.assign_parameters({q: momentum / 2, t: -1.7})
    expected = oracles.product_formula(qw.Centipede(walkers).chain(momentum), -1.7, 3)
    assert_allclose(Operator(bound).data, expected, atol=1e-12)


def test_a_parameter_reaches_the_global_phase():
    chain = random_chain(3, 4)
    bound = qw.trotter_circuit(chain, Parameter("t"), 2).assign_parameters([0.9])
    assert_allclose(Operator(bound).data, oracles.product_formula(chain, 0.9, 2), atol=1e-12)


@pytest.mark.parametrize("walkers", [4, 5])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("splitting", SPLITTINGS)
def test_it_agrees_with_qiskits_formulas(walkers, order, splitting):
    length = walkers - 1
    head, tail = [("X", [0], 1)], [("X", [length - 1], 1)]
    bonds = [[(pair, [j, j + 1], 0.5) for pair in ("XX", "YY")] for j in range(length - 1)]
    if splitting == "staircase":
        groups = [head, *bonds, tail]
    else:
        groups = [head, *bonds[1::2], *bonds[0::2]]
        groups.insert(len(groups) if length % 2 else 0, tail)
    terms = SparsePauliOp.from_sparse_list([term for group in groups for term in group], length)
    formula = LieTrotter(reps=3) if order == 1 else SuzukiTrotter(order, reps=3)
    theirs = formula.synthesize(PauliEvolutionGate(terms, 2.0))
    ours = qw.trotter_circuit(qw.Centipede(walkers).chain(0), 2.0, 3, order, splitting=splitting)
    assert_allclose(Operator(ours).data, Operator(theirs).data, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"steps": 0}, "steps must be a whole number, 1 or more; got 0"),
        ({"order": 3}, "1 or even; got 3"),
        ({"order": 0}, "order"),
        ({"order": 100}, "lower order"),
        ({"splitting": "brickwrok"}, "Did you mean 'brickwork'"),
        ({"steps": 10**12}, "fewer steps"),
    ],
)
def test_bad_formulas_are_refused(options, text):
    with pytest.raises(ValueError, match=text):
        qw.trotter_circuit(qw.Centipede(4).chain(0.7), 1.0, **options)


@pytest.mark.parametrize(
    "chain", [qw.Centipede(4).chain(np.pi / 2 + 3e-10), random_chain(3, 2), AWKWARD[7]], ids=name_of
)
def test_files_load_back_with_default_settings(chain, tmp_path):
    circuit, expected = qw.trotter_circuit(chain, 2.0, 3), oracles.product_formula(chain, 2.0, 3)
    for name, load in [("a.qasm", qasm2.load), ("a.qasm3", qasm3.load)]:
        qw.save_circuit(circuit, tmp_path / name)
        assert oracles.phase_free_gap(Operator(load(tmp_path / name)).data, expected) < 1e-11
        assert "up to a global phase" in (tmp_path / name).read_text()
    assert qasm2.load(tmp_path / "a.qasm", strict=True).num_qubits == chain.num_qubits
    qw.save_circuit(circuit, tmp_path / "a.qpy")
    with (tmp_path / "a.qpy").open("rb") as stream:
        assert_allclose(Operator(qpy.load(stream)[0]).data, expected, atol=1e-12)


@pytest.mark.parametrize("splitting", ["brickwork", "staircase"])
@pytest.mark.parametrize(("order", "bond_layers"), [(1, 3), (2, 4), (4, 16)])
@pytest.mark.parametrize("axis", [{"xx": 1, "head": (0.3, 0)}, {"yy": [1, 2, -1, 3]}])
def test_the_commuting_layers_of_an_ising_chain_merge(axis, order, bond_layers, splitting):
    chain = qw.Chain(5, z=0.7, **axis)
    circuit = qw.trotter_circuit(chain, 2, 3, order, splitting=splitting)
    expected = oracles.product_formula(chain, 2, 3, order, splitting)
    assert np.abs(Operator(circuit).data - expected).max() < 1e-12
    assert qw.cz_count(circuit) == 2 * 4 * bond_layers
    cost = qw.cheapest_trotter(chain, 2, orders=[order], splitting=splitting)
    if order > 1:
        built = qw.trotter_circuit(chain, 2, cost.steps, order, splitting=splitting)
        assert cost.cz_count == qw.cz_count(built)


def test_a_chain_whose_terms_all_commute_is_one_layer_at_any_step_count():
    chain = qw.Chain(4, xx=1)
    assert qw.cz_count(qw.trotter_circuit(chain, 2, 10**12)) == 6
    assert qw.compare_dynamics(chain, 2, synthesis="auto").deviation < 1e-12
