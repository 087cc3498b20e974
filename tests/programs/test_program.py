"""What reading a circuit keeps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp

import qcwalk as qw
from qcwalk.programs.reader import read_program
from qcwalk.programs.scheduling import with_idle_delays


def listing(program):
    return [(program.operations[e.operation].name, e.qubits, e.entry) for e in program.instructions]


def test_barriers_boxes_loops_and_origins_are_kept():
    circuit, inner = QuantumCircuit(3, 1), QuantumCircuit(2, name="mine")
    inner.cz(1, 0)
    circuit.append(inner.to_gate(), [1, 2])
    circuit.barrier(0, 1)
    with circuit.for_loop(range(2)):
        circuit.t(2)
    with circuit.box():
        circuit.measure(1, 0)
    circuit.reset(1)
    program = read_program(circuit)
    assert listing(program) == [
        ("cz", (2, 1), 0),
        ("barrier", (0, 1), 1),
        *[("repeat", (2,), 2), ("t", (2,), 2)] * 2,
        ("end repeat", (2,), 2),
        ("box", (1,), 3),
        ("measure", (1,), 3),
        ("end box", (1,), 3),
        ("reset", (1,), 4),
    ]
    assert (program.instructions[0].origin, program.measurements()[0].qubits) == ("mine", (1,))


@pytest.mark.parametrize("values", [(0.0, 0.0), (0.3, -1.7)])
def test_parameters_are_kept_and_bound_later(values):
    a, b = Parameter("a"), Parameter("b")
    circuit = QuantumCircuit(3, global_phase=a / 2)
    circuit.u(a * b, 0.2, b, 0)
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XXI", "IYY"]), a + 1), range(3))
    circuit.rzz(b.sin(), 2, 0)
    circuit.append(circuit.to_gate().inverse(annotated=True), [2, 0, 1])
    program = read_program(circuit).bound(dict(zip((a, b), values, strict=True)))
    total = Operator(np.exp(1j * program.phase) * np.eye(8))
    for each in program.instructions:
        total = total.compose(program.operations[each.operation].matrix, list(each.qubits))
    opened = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    assert_allclose(total.data, Operator(opened.assign_parameters(values)).data, atol=1e-12)


def test_a_qubit_waits_as_long_as_its_partner_works():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    circuit.delay(circuit.add_stretch("rest"), 1)
    circuit.x([0, 0, 0])
    circuit.cz(0, 1)
    timed = with_idle_delays(read_program(circuit), lambda operation, qubits: 1e-6)
    delays = [e for e in timed.instructions if e.operation in timed.of_kind("delay")]
    assert [(e.qubits, timed.operations[e.operation].params) for e in delays] == [
        ((1,), (pytest.approx(3e-6), "s"))
    ]


def test_measurements_in_a_box_and_stretches_in_a_file_are_read(tmp_path):
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    with circuit.box():
        circuit.measure([0, 1], [1, 0])
    (path := tmp_path / "stretch.qasm3").write_text(
        'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; bit[2] c; stretch s; x q[0];'
        "delay[s] q[0]; delay[2 * s] q[1]; box { c[1] = measure q[0]; c[0] = measure q[1]; }"
    )
    for each in (circuit, qw.load_circuit(path, measurements=True)):
        assert qw.FreeFermionSimulator().run(each, shots=5).result().get_counts() == {"10": 5}
        assert_allclose(qw.circuit_experiment(each).analyse([{"01": 5}]).ideal, [[0, 1]])
