"""Circuits as people really have them, against Qiskit's dense operators."""

import re
import warnings

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import AnnotatedOperation, Gate, InverseModifier, Parameter, PowerModifier
from qiskit.circuit.library import (
    CZGate,
    PauliEvolutionGate,
    RXXGate,
    RZGate,
    UnitaryGate,
    XXPlusYYGate,
)
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp, Statevector, random_unitary
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap

import qcwalk as qw
from tests import oracles
from tests.chains import random_chain
from tests.circuits import random_matchgates

CHAIN = random_chain(5, 3)
TROTTER = qw.trotter_circuit(CHAIN, 0.7, 3)
EXACT = oracles.evolution(oracles.hamiltonian(CHAIN), 0.7)
ERROR = oracles.trotter_error(CHAIN, 0.7, 3)
DEVICE_GATES = ["cz", "rz", "sx", "x"]
GRID = CouplingMap.from_grid(3, 4)


def dense_error(circuit):
    return np.linalg.norm(Operator(circuit).data - EXACT, 2)


def error_and_margin(circuit, chain, time):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = qw.circuit_error(circuit, chain, time, measure="spectral")
    margins = [re.search(r"true error is within (\S+)", str(each.message)) for each in caught]
    return value, sum(float(each[1]) for each in margins)


def test_final_measurements_are_left_out_and_compress_keeps_them():
    circuit = qw.trotter_circuit(CHAIN, 0.7, 9)
    bare = Operator(circuit).data
    circuit.add_register(ClassicalRegister(1, "a"), ClassicalRegister(2, "b"))
    circuit.barrier()
    circuit.measure([4, 0, 2], [0, 2, 1])
    assert qw.circuit_error(circuit, CHAIN, 0.7) == pytest.approx(np.linalg.norm(bare - EXACT, 2))
    shorter = qw.compress(circuit)
    assert qw.cz_count(shorter) == 28
    assert shorter.cregs == circuit.cregs
    assert [
        (shorter.find_bit(each.qubits[0]).index, each.clbits[0]) for each in shorter.data[-3:]
    ] == list(zip([4, 0, 2], [circuit.clbits[i] for i in (0, 2, 1)], strict=True))
    assert Operator(shorter.remove_final_measurements(False)).data == pytest.approx(bare)
    circuit.rz(0.1, 2)
    with pytest.raises(qw.InputError, match="'measure' on qubit 2 comes before 'rz'"):
        qw.compress(circuit)


@pytest.mark.parametrize("level", [0, 1, 2, 3])
@pytest.mark.parametrize("layout", [[9, 5, 6, 2, 3], [0, 11, 3, 8, 5], [1, 0, 2, 4, 3]])
def test_laid_out_and_routed_on_a_wider_device(level, layout):
    placed = transpile(
        TROTTER.measure_all(inplace=False),
        basis_gates=DEVICE_GATES,
        coupling_map=GRID,
        initial_layout=layout,
        optimization_level=level,
        seed_transpiler=level,
    )
    assert qw.circuit_error(placed, CHAIN, 0.7) == pytest.approx(ERROR, abs=1e-9)


@pytest.mark.parametrize("layout", [[1, 2, 3, 7, 11], [9, 5, 6, 2, 3], [7, 6, 5, 4, 0]])
def test_a_wide_circuit_without_its_layout_is_ordered_by_its_measurements(layout):
    wide = QuantumCircuit(12, 5).compose(qw.trotter_circuit(CHAIN, 0.7, 9), layout)
    unmeasured, expected = wide.copy(), oracles.trotter_error(CHAIN, 0.7, 9)
    wide.measure(layout, range(5))
    assert qw.circuit_error(wide, CHAIN, 0.7) == pytest.approx(expected)
    shorter = qw.compress(wide)
    assert (shorter.num_qubits, qw.cz_count(shorter)) == (12, 28)
    assert qw.circuit_error(shorter, CHAIN, 0.7) == pytest.approx(expected)
    if layout == sorted(layout):
        assert qw.circuit_error(unmeasured, CHAIN, 0.7) == pytest.approx(expected)
    else:
        with pytest.warns(qw.AccuracyWarning) as caught:
            qw.circuit_error(unmeasured, CHAIN, 0.7)
        assert "from its other end" in str(caught[-1].message)


@pytest.mark.parametrize("exporter", [qasm2, qasm3])
@pytest.mark.parametrize("layout", [[7, 6, 5, 4, 0], [0, 11, 3, 8, 5]])
def test_qiskits_own_files_of_a_placed_circuit(exporter, layout, tmp_path):
    measured = qw.trotter_circuit(CHAIN, 0.7, 9).measure_all(inplace=False)
    where = {"coupling_map": GRID, "initial_layout": layout, "seed_transpiler": 0}
    placed = transpile(measured, basis_gates=DEVICE_GATES, optimization_level=1, **where)
    (tmp_path / "a.qasm").write_text(exporter.dumps(placed))
    expected = qw.trotter_error(CHAIN, 0.7, 9, measure="phase-free")
    found = qw.circuit_error(tmp_path / "a.qasm", CHAIN, 0.7, measure="phase-free")
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("wide", [False, True])
def test_swaps_that_became_a_final_permutation(seed, wide):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    for _ in range(6):
        low = int(rng.integers(4))
        circuit.compose(random_matchgates(5, 3, rng.integers(1000)), inplace=True)
        circuit.swap(low, low + 1)
        circuit.cz(low, low + 1)  # With the swap, a fermionic one.
    where = {"coupling_map": GRID, "seed_transpiler": seed} if wide else {}
    placed = transpile(circuit, basis_gates=DEVICE_GATES, optimization_level=2, **where)
    assert placed.layout is not None
    assert qw.circuit_error(placed, CHAIN, 0.7, measure="spectral") == pytest.approx(
        dense_error(circuit), abs=1e-9
    )


def test_a_swap_that_stays_is_not_free_except_on_two_qubits():
    circuit = TROTTER.copy()
    circuit.swap(1, 2)
    with pytest.raises(qw.InputError, match="another order"):
        qw.circuit_error(transpile(circuit, basis_gates=DEVICE_GATES), CHAIN, 0.7)
    pair, chain = QuantumCircuit(2), random_chain(2, 0)
    pair.ry(0.3, 0)
    pair.swap(0, 1)
    exact = oracles.evolution(oracles.hamiltonian(chain), 1)
    assert qw.circuit_error(transpile(pair), chain, 1) == pytest.approx(
        np.linalg.norm(Operator(pair).data - exact, 2)
    )


def test_loops_and_boxes():
    step, looped, plain = qw.trotter_circuit(CHAIN, 0.1, 1), QuantumCircuit(5), QuantumCircuit(5)
    with looped.for_loop(range(3)), looped.box():
        looped.compose(step, inplace=True)
    with looped.for_loop((1, 4, -2)) as index:
        looped.rxx(0.1 * index, 3, 2)
        with looped.for_loop(range(2)):
            looped.rz(0.3 * index, 3)
    for _ in range(3):
        plain.compose(step, inplace=True)
    for index in (1, 4, -2):
        plain.rxx(0.1 * index, 3, 2)
        plain.rz(0.6 * index, 3)
    assert qw.circuit_error(looped, CHAIN, 0.7) == pytest.approx(dense_error(plain))
    assert qw.cz_count(looped) == qw.cz_count(plain)


@pytest.mark.parametrize(
    ("operation", "qubits"),
    [
        (TROTTER.to_gate().power(3, annotated=True), range(5)),
        (TROTTER.to_gate().inverse(annotated=True), range(5)),
        (AnnotatedOperation(TROTTER.to_gate(), [PowerModifier(-2), InverseModifier()]), range(5)),
        (AnnotatedOperation(XXPlusYYGate(1.1, 0.4), PowerModifier(0.3)), [2, 1]),
        (RZGate(0.0).control(1, annotated=True), [1, 2]),
        (Clifford(QuantumCircuit(2).compose(XXPlusYYGate(np.pi))), [2, 3]),
    ],
)
def test_annotated_and_abstract_operations(operation, qubits):
    circuit = TROTTER.copy()
    circuit.append(operation, qubits)
    exact = Operator(circuit).data
    found = Operator(qw.compress(circuit.compose(TROTTER).compose(TROTTER.inverse()))).data
    assert oracles.phase_free_gap(found, exact) < 1e-9
    assert isinstance(operation, Clifford) or found == pytest.approx(exact)


def test_a_name_proves_nothing():
    impostor, circuit = Gate("rxx", 2, [0.4]), TROTTER.copy()
    impostor.definition = QuantumCircuit(2).compose(XXPlusYYGate(1.0))
    circuit.rxx(0.4, 0, 1)
    circuit.append(impostor, [2, 3])
    circuit.append(CZGate(ctrl_state=0), [1, 2])
    circuit.cz(1, 2)
    assert qw.circuit_error(circuit, CHAIN, 0.7) == pytest.approx(dense_error(circuit))


@pytest.mark.parametrize("digits", [6, 8, 10])
def test_rounded_angles_are_read_and_the_accuracy_is_stated(digits):
    rounded = transpile(TROTTER, basis_gates=DEVICE_GATES, optimization_level=1)
    for index, each in enumerate(rounded.data):
        if each.params:
            rounded.data[index] = each.replace(operation=RZGate(round(each.params[0], digits)))
    value, margin = error_and_margin(rounded, CHAIN, 0.7)
    assert abs(value - dense_error(rounded)) <= margin
    assert 0 < margin < 200 * 10.0**-digits
    with pytest.warns(qw.AccuracyWarning, match="may differ"):
        shorter = qw.compress(rounded.compose(rounded))
    assert Operator(shorter).data == pytest.approx(
        Operator(rounded).power(2).data, abs=400 * 10.0**-digits
    )


@pytest.mark.parametrize(
    ("chain", "time"), [(qw.Centipede(4).chain(0.7), 1.0), (qw.Chain(3, xx=1, yy=0.3, z=0.5), 0.02)]
)
def test_fine_steps_transpiled_at_the_default_level(chain, time):
    circuit = transpile(qw.trotter_circuit(chain, time, 300), basis_gates=DEVICE_GATES)
    exact = oracles.evolution(oracles.hamiltonian(chain), time)
    value, margin = error_and_margin(circuit, chain, time)
    assert abs(value - np.linalg.norm(Operator(circuit).data - exact, 2)) <= margin + 1e-10


@pytest.mark.parametrize(("gate", "qubits"), [("rzz", (1, 2)), ("rx", (2,))])
def test_what_is_dropped_adds_up(gate, qubits):
    chain, circuit = qw.Chain(5, z=1), QuantumCircuit(5)
    for _ in range(500):
        getattr(circuit, gate)(9e-10, *qubits)
        circuit.rzz(9e-10, 2, 3)
    true = np.linalg.norm(Operator(circuit).data - np.eye(32), 2)
    value, margin = error_and_margin(circuit, chain, 0)
    assert abs(value - true) <= 1.02 * margin < 4 * true


def test_small_gates_that_add_up_to_much_are_refused():
    circuit = QuantumCircuit(5)
    with circuit.for_loop(range(3000)):
        circuit.rzz(4e-4, 1, 2)
        circuit.rzz(4e-4, 2, 3)
    with pytest.raises(qw.InputError, match=r"Many small gates such as 'rzz'.*add up to 1\.2"):
        qw.circuit_error(circuit, CHAIN, 0)


@pytest.mark.parametrize("length", [1, 2, 3, 6])
@pytest.mark.parametrize("level", [None, 1])
def test_compress_finds_any_frame_and_takes_any_gates_first_and_last(length, level):
    circuit = QuantumCircuit(length)
    for side in (0, 1):
        for qubit in range(length):
            circuit.append(UnitaryGate(random_unitary(2, 10 * side + qubit)), [qubit])
        if not side:
            circuit.compose(random_matchgates(length, 150, length), inplace=True)
    if level:
        circuit = transpile(circuit, basis_gates=["ecr", "rz", "sx"], optimization_level=level)
    shorter = qw.compress(circuit)
    assert Operator(shorter).data == pytest.approx(Operator(circuit).data, abs=1e-9)
    assert qw.cz_count(shorter) <= (length + 2) * (length - 1)


def test_a_circuit_that_is_free_in_no_frame_is_refused():
    terms = [("ZZ", [j, j + 1], 1) for j in range(4)]
    terms += [(letter, [j], size) for j in range(5) for letter, size in (("X", 0.6), ("Z", 0.1))]
    gate = PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 5), 2)
    with pytest.raises(qw.InputError, match="family"):
        qw.compress(SuzukiTrotter(reps=10).synthesize(gate))


def test_work_without_end_is_refused_at_once():
    endless = QuantumCircuit(2)
    with endless.for_loop(range(10**12)):
        endless.rxx(0.1, 0, 1)
    infinite = QuantumCircuit(2)
    infinite.rx(float("inf"), 1)
    for circuit, text in [(endless, "limit is 50,000,000"), (infinite, "'rx' on qubit 1.*finite")]:
        with pytest.raises(qw.InputError, match=text):
            qw.compress(circuit)


@pytest.mark.parametrize(
    ("gates", "count"),
    [
        ("rxx 0 1, ryy 0 1", 2),
        ("rxx 0 1, rxx 2 3, ryy 1 0, ryy 2 3", 4),
        ("rxx 0 1, rz 0, ryy 0 1", 2),
        ("rxx 0 1, ryy 0 1, rxx 0 1, ryy 0 1", 2),
        ("rxx 0 1, ryy 0 1, rzz 0 1", 3),
        ("rxx 0 1, rxx 1 2, ryy 0 1", 6),
        ("rxx 0 1, rz 0, rxx 0 1", 4),
    ],
)
@pytest.mark.parametrize("bound", [True, False])
def test_cz_count_merges_gates_on_a_pair(gates, count, bound):
    circuit = QuantumCircuit(4)
    for index, (name, *qubits) in enumerate(map(str.split, gates.split(","))):
        getattr(circuit, name)(0.3 + index if bound else Parameter(f"a{index}"), *map(int, qubits))
    assert qw.cz_count(circuit.measure_all(inplace=False)) == count


def test_cz_count_of_other_gates_is_what_qiskit_needs():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 2)
    circuit.swap(2, 3)
    circuit.append(UnitaryGate(random_unitary(4, 1)), [0, 2])
    circuit.append(UnitaryGate(RXXGate(np.pi / 2)), [1, 3])
    circuit.cx(0, 1)
    circuit.cx(0, 1)
    needed = transpile(circuit, basis_gates=["cz", "u"], optimization_level=0).count_ops()["cz"]
    assert qw.cz_count(circuit) == needed == 15


@pytest.mark.filterwarnings("ignore::qcwalk.AccuracyWarning")
@pytest.mark.parametrize("seed", range(8))
def test_swaps_around_a_bond_too_weak_to_keep_are_undone(seed):
    chain = qw.Chain(5, xx=[1, 1e-6, 0.3, 1e-5], yy=[0.5, 1e-6, 1e-4, 0], z=0.4)
    circuit = QuantumCircuit(5)
    circuit.x([0, 3])
    circuit.compose(qw.trotter_circuit(chain, 1.0, 2), inplace=True)
    # Two swaps that cancel, between qubits that are not neighbours, as a router can leave them.
    for _ in range(2):
        circuit.swap(0, 2 + seed % 3)
    layout = np.random.default_rng(seed).permutation(7)[:5].tolist()
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(7),
        basis_gates=["cz", "rz", "sx", "x"],
        initial_layout=layout,
        optimization_level=seed % 3,
        seed_transpiler=seed,
    )
    wanted = [Statevector(circuit).probabilities([qubit])[1] for qubit in range(5)]
    assert qw.GaussianState.from_circuit(routed).occupations() == pytest.approx(wanted, abs=1e-3)
    assert qw.FreeFermionSimulator().occupations(routed) == pytest.approx(wanted, abs=1e-3)
