import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import ClassicalRegister, Gate, Parameter, ParameterVector, QuantumRegister
from qiskit.circuit.library import (
    PauliEvolutionGate,
    PermutationGate,
    RXXGate,
    RYGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator, SparsePauliOp, random_hermitian
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

import qcwalk as qw
from qcwalk.formats.circuit_files import read_circuit
from tests.oracles import phase_free_gap

SUFFIXES = ["qasm", "qasm3", "qpy"]


def again(circuit, path):
    qw.save_circuit(circuit, path)
    return read_circuit(path)


def holding(width, *gates):
    circuit = QuantumCircuit(width)
    for gate in gates:
        circuit.append(gate, range(width)[::-1][: gate.num_qubits])
    return circuit


def near_identity(width, angle):
    return UnitaryGate(expm(-1j * angle * random_hermitian(2**width, seed=width).data))


def impostor(name):
    gate = Gate(name, 2, [0.3])
    gate.definition = holding(2, RXXGate(0.3), RYGate(0.2))
    return gate


def standard_gates():
    gates = [each for each in get_standard_gate_name_mapping().values() if isinstance(each, Gate)]
    return [each.base_class(*[0.3, 0.5, 0.7, 1.1][: len(each.params)]) for each in gates]


HOP = UnitaryGate(expm(-3e-5j * SparsePauliOp(["XX", "YY"], [1, 0.4]).to_matrix()))
GATES = {
    "standard": standard_gates(),
    "names": [impostor("iswap"), impostor("rxx"), impostor("cx"), impostor("unitary")],
    "tiny": [near_identity(n, a) for n in (1, 2, 3) for a in (1, 3e-5, 1e-9)] + [HOP] * 5,
    "controlled": [
        near_identity(1, 3e-5).control(2, ctrl_state=1),
        HOP.control(1),
        RYGate(3e-9).control(3, annotated=False),
        RXXGate(3e-7).control(1, ctrl_state=0, annotated=False),
    ],
    "annotated": [
        impostor("mine").power(-2, annotated=True).control(2, ctrl_state=1, annotated=True),
        impostor("mine").inverse(annotated=True).power(0.5, annotated=True),
        PermutationGate([2, 0, 1]),
    ],
}


@pytest.mark.parametrize("kind", GATES)
@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_gates_come_back_to_rounding(kind, suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    back = again(holding(4, *GATES[kind]), path)
    expected = Operator(np.eye(16))
    for gate in GATES[kind]:
        matrix = Operator(gate)
        if kind == "controlled":  # Qiskit's own matrix for these is a rounded one.
            on = np.diag(np.arange(2**gate.num_ctrl_qubits) == gate.ctrl_state)
            base = Operator(gate.base_gate).data
            matrix = np.eye(2**gate.num_qubits) + np.kron(base - np.eye(len(base)), on)
        expected = expected.compose(matrix, [3, 2, 1, 0][: gate.num_qubits])
    if suffix == "qpy":
        expected = Operator(holding(4, *GATES[kind]))
    else:
        assert phase_free_gap(Operator(qasm2.load(path, strict=True)).data, expected.data) < 1e-12
    assert phase_free_gap(Operator(back).data, expected.data) < 1e-12


def test_a_small_matchgate_takes_two_cx_and_a_general_gate_three(tmp_path):
    circuit = holding(2, HOP, near_identity(2, 1))
    assert again(circuit, tmp_path / "a.qasm").count_ops()["cx"] == 5


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_routed_layout_on_a_wider_device_is_kept(suffix, tmp_path):
    circuit = holding(3, RXXGate(0.3), RYGate(0.4))
    circuit.cx(0, 2)
    circuit.measure_all()
    line = CouplingMap.from_line(5)
    routed = transpile(circuit, coupling_map=line, initial_layout=[4, 2, 0], seed_transpiler=1)
    path = tmp_path / f"a.{suffix}"
    assert again(routed, path).count_ops()["measure"] == 3
    layout = qw.load_circuit(path).layout
    assert layout.initial_index_layout(filter_ancillas=True) == [4, 2, 0]
    assert layout.final_index_layout() == routed.layout.final_index_layout() != [4, 2, 0]


def test_parameters_keep_their_names_and_order(tmp_path):
    circuit = QuantumCircuit(1, global_phase=Parameter("only phase"))
    for angle in [*ParameterVector("θ", 12), Parameter("pi"), Parameter("a")]:
        circuit.rx(1 / 3 - angle / 7, 0)
        circuit.h(0)
    values, path = np.arange(15) / 3, tmp_path / "a.qasm3"
    back = again(circuit, path)
    assert [each.name for each in back.parameters] == [each.name for each in circuit.parameters]
    expected = Operator(circuit.assign_parameters(values)).data
    for each in (back, qasm3.load(path)):
        assert phase_free_gap(Operator(each.assign_parameters(values)).data, expected) < 1e-13


@pytest.mark.parametrize("suffix", ["qasm", "qasm3"])
def test_names_metadata_and_control_flow_are_kept(suffix, tmp_path):
    circuit = QuantumCircuit(QuantumRegister(2, "x"), bits := ClassicalRegister(1, "My bits"))
    circuit.metadata = {"text": 'a\nx q[0];\u2028*/ "', "time": 0.1, "object": object()}
    with circuit.for_loop(range(3)) as index, circuit.box():
        circuit.rx(index * 0.1, 1)
    circuit.measure(0, 0)
    with circuit.if_test((bits, 1)):
        circuit.x(1)
    with pytest.warns(UserWarning, match="leaves out the metadata .'object'"):
        back = again(circuit, tmp_path / f"a.{suffix}")
    del circuit.metadata["object"]
    assert back.metadata == {**circuit.metadata, "global_phase_lost": True}
    assert (back.qregs, back.cregs) == (circuit.qregs, circuit.cregs)
    assert [each.params[0] for each in back.data[:3]] == [0, 0.1, 0.2]
    assert back.data[-1].operation.condition == (bits, 1)
    assert dict(back.data[-1].operation.blocks[0].count_ops()) == {"x": 1}


def test_the_first_version_of_the_comment_is_read(tmp_path):
    (path := tmp_path / "a.qasm3").write_text(
        '// qcwalk-circuit {"version": 1, "metadata": {"a": 1}, "parameters": {"v": ["θ", 3, 2]},'
        ' "registers": {"r": "R"}, "layout": {"inputs": 1, "initial": [1, 0], "routing": [1, 0]}}\n'
        "input float v; qubit[2] r; rx(v) r[0];",
        encoding="utf-8",
    )
    back = read_circuit(path)
    assert (back.parameters[0].name, back.qregs[0].name, back.metadata["a"]) == ("θ[2]", "R", 1)
    assert back.layout.final_index_layout() == [0]


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("synthesis", [None, qw.FreeFermionSynthesis()])
@pytest.mark.parametrize("wrapping", ["plain", "control", "nested", "annotated", "controlled box"])
def test_evolution_gates_are_read_from_qpy(synthesis, wrapping, tmp_path):
    gate = PauliEvolutionGate(SparsePauliOp(["XX", "ZI"], [1, 0.4]), 0.7, synthesis=synthesis)
    gate = {
        "plain": lambda: gate,
        "control": lambda: gate.control(1),
        "nested": lambda: holding(3, holding(3, gate.control(1)).to_gate()).to_gate(),
        "annotated": lambda: holding(2, gate).to_gate().inverse(annotated=True),
        "controlled box": lambda: holding(2, gate).to_gate().control(1, annotated=False),
    }[wrapping]()
    circuit = holding(3, gate)
    back = again(circuit, tmp_path / "a.qpy")
    assert_allclose(Operator(back).data, Operator(circuit).data, atol=1e-12)
    plain = [transpile(c, basis_gates=["u", "cx"], optimization_level=0) for c in (back, circuit)]
    assert_allclose(*(Operator(each).data for each in plain), atol=1e-12)


def test_an_evolution_gate_that_becomes_a_trotter_step_says_so(tmp_path):
    path = tmp_path / "a.qasm"
    qw.save_circuit(holding(2, PauliEvolutionGate(SparsePauliOp(["XX", "YY"]), 1)), path)
    with pytest.warns(qw.AccuracyWarning, match="LieTrotter circuit"):
        qw.save_circuit(holding(2, PauliEvolutionGate(SparsePauliOp(["XX", "ZI"]), 1)), path)
