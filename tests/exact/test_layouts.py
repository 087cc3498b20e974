"""A transpiled circuit's state, asked on logical and on physical qubits."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import PauliList, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

import qcwalk as qw

CIRCUIT = QuantumCircuit(4)
CIRCUIT.x(0)
for qubit in range(3):
    CIRCUIT.rxx(0.4 + qubit / 3, qubit, qubit + 1)
SUM = SparsePauliOp(["IIIZ", "IIXY", "IZII"], [1, 0.5, 0.3])
MEAN = Statevector(CIRCUIT).expectation_value(SUM).real


def laid_out(layout, width):
    joined = CouplingMap.from_full(width)
    options = {"optimization_level": 0, "seed_transpiler": 1}
    circuit = transpile(CIRCUIT, initial_layout=layout, coupling_map=joined, **options)
    return circuit, qw.GaussianState.from_circuit(circuit)


@pytest.mark.parametrize("layout", [[3, 2, 1, 0], [2, 0, 3, 1]])
def test_a_permuting_layout_warns_until_the_qubits_are_chosen(layout):
    circuit, state = laid_out(layout, 4)
    moved, chain = SUM.apply_layout(circuit.layout), qw.Chain(4, xx=1.0)
    assert state.expectation(moved, qubits="physical") == pytest.approx(MEAN)
    assert state.expectation(SUM, qubits="logical") == pytest.approx(MEAN)
    assert qw.expectation(chain, 0, moved, state, qubits="physical") == pytest.approx(MEAN)
    assert state.expectation("ZZZZ") == pytest.approx(-1)  # The readings agree.
    with pytest.warns(qw.AccuracyWarning, match='qubits="physical"'):
        assert state.expectation(SUM) == pytest.approx(MEAN)
    with pytest.warns(qw.AccuracyWarning, match="layout"):
        qw.expectation(chain, [0, 1], moved, state.evolve(chain, 0.1))
    with pytest.warns(qw.AccuracyWarning, match="layout"):
        assert state.probability("0010") == pytest.approx(Statevector(CIRCUIT).probabilities()[4])
    chance = Statevector(circuit).probabilities()[4]
    assert state.probability("0010", qubits="physical") == pytest.approx(chance)


def test_what_is_as_wide_as_the_device_is_physical():
    circuit, state = laid_out([4, 3, 2, 1], 6)
    vector = Statevector(circuit)
    for each in (SUM.apply_layout(circuit.layout), *map(SparsePauliOp, ["ZZIIIZ", "XZIIII"])):
        assert state.expectation(each) == pytest.approx(vector.expectation_value(each).real)
    assert state.expectation(SUM) == pytest.approx(MEAN)
    for string in ("000010", "+00010", "100010"):
        exact = abs(vector.inner(Statevector.from_label(string[::-1]))) ** 2
        assert state.probability(string) == pytest.approx(exact)
    with pytest.warns(qw.AccuracyWarning, match="layout"):  # Text states no width.
        state.expectation("Z1")
    with pytest.raises(qw.InputError, match="qubit 5"):
        state.expectation("Z5")
    assert state.expectation("Z5", qubits="physical") == pytest.approx(1)
    with pytest.raises(qw.InputError, match="qubits"):
        state.expectation(SUM, qubits="device")


def test_a_list_of_observables_adds_a_last_axis():
    chain, labels = qw.Chain(2, xx=1.0), ["IZ", "ZZ"]
    exact = np.array([[1, 1], [np.cos(1), 1]])
    for given in (labels, ["Z0", "Z0 Z1"], PauliList(labels), [[(a, 1)] for a in labels]):
        assert qw.expectation(chain, [0, 0.5], given) == pytest.approx(exact)
        assert qw.expectation(chain, 0.5, given) == pytest.approx(exact[1])
    state = qw.GaussianState.product("10")
    assert state.expectation(["Z0"]).tolist() == [-1]
    assert state.expectation(["IZ", "0.5"]) == state.expectation([("IZ", 0.5)]) == -0.5
