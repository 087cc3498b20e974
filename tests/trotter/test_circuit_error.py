import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap

import qcwalk as qw
from tests import oracles
from tests.chains import random_chain
from tests.circuits import random_matchgates

CHAIN = qw.Centipede(6).chain(0.7)


def assert_dense_error(circuit, chain, time, matrix=None):
    exact = oracles.evolution(oracles.hamiltonian(chain), time)
    matrix = Operator(circuit).data if matrix is None else matrix
    spectral = qw.circuit_error(circuit, chain, time, measure="spectral")
    assert spectral == pytest.approx(np.linalg.norm(matrix - exact, 2), abs=1e-9)
    phase_free = qw.circuit_error(circuit, chain, time, measure="phase-free")
    assert phase_free == pytest.approx(
        2 * np.sin(oracles.shortest_arc(exact, matrix) / 4), abs=1e-9
    )
    return spectral


@pytest.mark.parametrize("length", range(1, 7))
@pytest.mark.parametrize("seed", range(6))
def test_any_matchgate_circuit(length, seed):
    circuit = random_matchgates(length, [0, 1, 3, 10, 40, 300][seed], seed)
    assert_dense_error(circuit, random_chain(length, seed), 0.1 * seed)
    # Undone gate by gate, it leaves a small error, which any slip in a sign would swamp.
    plain = transpile(circuit.inverse(), basis_gates=["cx", "u"], optimization_level=1)
    assert assert_dense_error(circuit.compose(plain), random_chain(length, seed), 0.01) < 0.2


@pytest.mark.parametrize("level", [0, 1, 2, 3])
@pytest.mark.parametrize("basis", ["cz", "ecr"])
def test_transpiled_circuits(level, basis):
    chain = random_chain(5, 1)
    gates = [basis, "rz", "sx", "x"]
    circuit = transpile(
        qw.trotter_circuit(chain, 1, 6), basis_gates=gates, optimization_level=level
    )
    assert assert_dense_error(circuit, chain, 1) < 0.2


def test_a_layout_is_undone():
    circuit = transpile(
        qw.trotter_circuit(CHAIN, 1, 6),
        basis_gates=["cz", "u"],
        coupling_map=CouplingMap.from_line(5),
        initial_layout=[4, 3, 2, 1, 0],
        optimization_level=1,
    )
    assert qw.circuit_error(circuit, CHAIN, 1) == pytest.approx(oracles.trotter_error(CHAIN, 1, 6))


@pytest.mark.parametrize("walkers", [2, 3, 6])
@pytest.mark.parametrize("formula", [SuzukiTrotter(2, reps=3), QDrift(reps=2, seed=1)])
def test_qiskits_formulas_show_their_error_even_undecomposed(walkers, formula):
    chain = qw.Centipede(walkers).chain(0.7)
    gate = PauliEvolutionGate(chain.operator(), 1.0, synthesis=formula)
    circuit = QuantumCircuit(chain.num_qubits)
    circuit.append(gate, circuit.qubits)
    matrix = Operator(gate.definition).data
    assert assert_dense_error(circuit, chain, 1.0, matrix) > 1e-3
    assert_dense_error(formula.synthesize(gate), chain, 1.0)


@pytest.mark.parametrize("suffix", ["qasm", "qasm3"])
def test_openqasm_files_get_the_phase_free_distance_and_say_so(tmp_path, suffix):
    chain, path = random_chain(4, 1), tmp_path / f"a.{suffix}"
    qw.save_circuit(qw.trotter_circuit(chain, 1, 8).measure_all(inplace=False), path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    with pytest.warns(qw.AccuracyWarning, match="OpenQASM drops the global phase"):
        error = qw.circuit_error(path, chain, 1)
    assert error == pytest.approx(qw.trotter_error(chain, 1, 8, measure="phase-free"), abs=1e-10)


def test_a_lost_phase_is_pointed_out(tmp_path):
    chain = qw.Chain(3, xx=1, z=0.5, constant=1)
    loaded = qasm2.loads(
        qasm2.dumps(qw.trotter_circuit(chain, 1, 8)),
        custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS,
    )
    with pytest.warns(qw.AccuracyWarning, match="Most of this error is a global phase"):
        assert qw.circuit_error(loaded, chain, 1) > 0.9


@pytest.mark.parametrize(
    ("order", "splitting"), [(1, "staircase"), (2, "brickwork"), (4, "brickwork")]
)
def test_our_own_circuits_at_101_walkers(order, splitting):
    chain, steps = qw.Centipede(101).chain(0.7), 20 // order
    circuit = qw.trotter_circuit(chain, 0.5 * order, steps, order, splitting=splitting)
    expected = qw.trotter_error(chain, 0.5 * order, steps, order, splitting=splitting)
    assert 1e-4 < expected < 1
    assert qw.circuit_error(circuit, chain, 0.5 * order) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("position", ["start", "middle", "end"])
@pytest.mark.parametrize(
    ("gate", "arguments", "text"),
    [
        ("h", (2,), "'h' on qubit 2"),
        ("rx", (2e-2, 2), "'rx' on qubit 2"),
        ("rzz", (0.3, 1, 2), "'rzz' on qubits 1, 2"),
        ("cx", (0, 1), "'cx' on qubits 0, 1"),
        ("swap", (3, 4), "'swap'"),
        ("rxx", (0.3, 0, 2), "'rxx' on qubits 0, 2 does not join neighbours"),
        ("ccx", (1, 2, 3), "'ccx'"),
        ("reset", (1,), "'reset' on qubit 1"),
    ],
)
def test_a_gate_outside_the_family_is_named(position, gate, arguments, text):
    half, circuit = qw.trotter_circuit(CHAIN, 1, 2), QuantumCircuit(5)
    getattr(circuit, gate)(*arguments)
    if position != "start":
        circuit = half.compose(circuit)
    if position != "end":
        circuit = circuit.compose(half)
    with pytest.raises(ValueError, match=text):
        qw.circuit_error(circuit, CHAIN, 2)


def test_other_bad_circuits(tmp_path):
    (tmp_path / "a.qasm").write_text("this is no circuit")
    for circuit, text in [
        (QuantumCircuit(3), "3 qubits and the chain has 5"),
        (qw.trotter_circuit(CHAIN, Parameter("t")), "unbound"),
        (tmp_path / "a.qasm", "not an OpenQASM or QPY"),
        (tmp_path / "b.qasm", "Cannot read"),
        (None, "QuantumCircuit"),
    ]:
        with pytest.raises(ValueError, match=text):
            qw.circuit_error(circuit, CHAIN, 1)
