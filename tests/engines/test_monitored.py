"""Measurement, reset and branches in mid-circuit, against Aer's shots."""

from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.classical import expr, types
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error
from scipy.stats import chi2

import qcwalk as qw
from qcwalk.noise.conversion import error_model
from qcwalk.noise.to_aer import aer_form
from qcwalk.programs.reader import read_program
from qcwalk.programs.scheduling import with_idle_delays

SHOTS = 2500


def hop(circuit, lows, angle=0.7):
    for low in lows:
        circuit.rxx(angle + 0.1 * low, low, low + 1)
        circuit.ryy(angle, low, low + 1)


def monitored_xy():
    circuit = QuantumCircuit(6, 6)
    early = ClassicalRegister(2, "early")
    circuit.add_register(early)
    circuit.x([0, 3])
    hop(circuit, [0, 2, 4, 1, 3])
    circuit.h(0)
    circuit.measure([2, 0], early)
    with circuit.if_test((early, 1)) as otherwise:
        hop(circuit, [2, 3], 1.1)
        circuit.measure(4, early[0])
        with circuit.if_test((early[0], 0)):
            circuit.x(2)
            circuit.reset(3)
    with otherwise:
        circuit.rz(1.2, 3)
        circuit.ry(0.8, 5)
    circuit.reset(1)
    hop(circuit, [0, 2, 4, 1, 3])
    circuit.measure(range(1, 6), range(1, 6))
    return circuit


def monitored_ising():
    circuit = QuantumCircuit(6, 7)
    for step in range(3):
        for low in [0, 2, 4, 1, 3]:
            circuit.rzz(0.9, low, low + 1)
        circuit.rx(0.7, range(6))
        if step == 0:
            circuit.h(2), circuit.measure(2, 6), circuit.h(2)
            circuit.reset(3), circuit.h(3)
        if step == 1:
            with circuit.if_test((6, 1)):
                circuit.z(2), circuit.rzz(1.0, 3, 4), circuit.reset(1), circuit.h(1)
    circuit.measure(range(6), range(6))
    return circuit


def two_lines():
    """A coin steers one line, which steers another, in a loop."""
    circuit = QuantumCircuit(6, 6)
    circuit.x([1, 4])
    with circuit.for_loop(range(2)):
        circuit.h(5), circuit.measure(5, 5)
        with circuit.if_test((5, 1)):
            hop(circuit, [3])
        circuit.measure(3, 3)
        with circuit.if_test(expr.bit_xor(circuit.clbits[3], circuit.clbits[5])):
            hop(circuit, [0, 1])
    circuit.measure([0, 1, 2, 4], [0, 1, 2, 4])
    return circuit


def nested():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1]), circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 0)) as otherwise:
        circuit.x(0), circuit.measure(0, 0)
        with circuit.if_test((0, 0)):
            circuit.x(2)
    with otherwise:
        circuit.rxx(0.7, 1, 2)
    circuit.measure([1, 2], [1, 2])
    return circuit


def unmeasured():
    """Qubit 2 ends inside a branch, and qubit 1 is reset before its axis is known."""
    circuit = QuantumCircuit(4, 3)
    circuit.h(0), circuit.measure(0, 2), circuit.ry(1.0, 1)
    with circuit.if_test((2, 1)):
        circuit.reset(1), circuit.h(1), circuit.rzz(1.0, 1, 2), circuit.rzz(1.0, 2, 3)
    circuit.rx(0.5, 1), circuit.rzz(0.8, 0, 1), circuit.rx(0.9, 1)
    circuit.measure([0, 1], [0, 1])
    return circuit


def open_axis():
    """The gates alone would allow Z as the axis."""
    circuit = QuantumCircuit(4, 5)
    for low in (0, 2, 1):
        circuit.rxx(0.9, low, low + 1)
    circuit.sx(1), circuit.measure(1, 4), circuit.sxdg(1)
    circuit.rxx(0.9, 0, 1), circuit.rxx(0.4, 1, 2)
    circuit.measure(range(4), range(4))
    return circuit


def counts(simulator, circuit, shots=SHOTS):
    return Counter(simulator.run(circuit, shots=shots, seed_simulator=3).result().get_counts())


def p_value(ours, theirs):
    """Of two samples of any sizes. The rare outcomes count as one."""
    table = np.array([[ours[key], theirs[key]] for key in ours | theirs], dtype=float)
    rare = table.sum(axis=1) * table.sum(axis=0).min() / table.sum() < 5
    table = np.vstack([table[~rare], *[table[rare].sum(axis=0)] * bool(rare.any())])
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    return chi2.sf(((table - expected) ** 2 / expected).sum(), len(table) - 1)


@pytest.mark.parametrize("build", [monitored_xy, monitored_ising, two_lines, open_axis, unmeasured])
def test_monitored_circuits_run_as_on_aer(build):
    circuit = build()
    theirs = counts(AerSimulator(), circuit)
    basis = ["cz", "sx", "rz", "x", "reset", "if_else", "for_loop"]
    forms = [transpile(circuit, basis_gates=basis, optimization_level=n) for n in (0, 1)]
    for each in (circuit, transpile(circuit, qw.FreeFermionSimulator()), *forms):
        assert p_value(counts(qw.FreeFermionSimulator(), each, 10 * SHOTS), theirs) > 1e-4


def test_noise_acts_inside_branches_and_on_the_recorded_bit():
    model, damping = NoiseModel(), amplitude_damping_error(0.15)
    model.add_all_qubit_quantum_error(damping.tensor(damping), "ryy")
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "rxx")
    model.add_all_qubit_quantum_error(depolarizing_error(0.3, 1), ["x", "reset"])
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.25, 0.75]]))
    ours = counts(qw.FreeFermionSimulator(model), monitored_xy(), 10 * SHOTS)
    assert p_value(ours, counts(AerSimulator(noise_model=model), monitored_xy())) > 1e-4


def test_an_error_on_measure_acts_each_time():
    circuit, model = QuantumCircuit(3, 3), NoiseModel()
    circuit.x(0), hop(circuit, [0, 1], 2.0), circuit.measure([1, 1, 2], [0, 1, 2])
    model.add_all_qubit_quantum_error(depolarizing_error(0.3, 1), "measure")
    ours = counts(qw.FreeFermionSimulator(model), circuit, 10 * SHOTS)
    assert p_value(ours, counts(AerSimulator(noise_model=model), circuit)) > 1e-4


@pytest.mark.parametrize("build", [monitored_xy, two_lines, nested])
def test_aer_gets_the_branches_with_their_noise(build):
    noise = qw.Noise(0.05)
    written = aer_form(error_model(noise).apply(read_program(build())))
    ours = counts(qw.FreeFermionSimulator(noise), build(), 10 * SHOTS)
    ours = Counter({key.replace(" ", ""): count for key, count in ours.items()})
    assert p_value(ours, counts(AerSimulator(), written)) > 1e-4


def test_a_monitored_line_of_100_qubits_agrees_with_the_stabilizer_method():
    circuit, pick = QuantumCircuit(100, 130), np.random.default_rng(1)
    circuit.x(range(0, 100, 3))
    for layer in range(6):
        for low in range(layer % 2, 99, 2):
            if pick.random() < 0.3:  # rxx(π/2), which makes the outcomes random.
                circuit.h([low, low + 1]), circuit.cz(low, low + 1)
                circuit.s([low, low + 1]), circuit.h([low, low + 1])
            else:
                circuit.iswap(low, low + 1)
        for bit, qubit in enumerate(pick.choice(98, 5, replace=False).tolist(), 100 + 5 * layer):
            circuit.measure(qubit, bit)
            with circuit.if_test((bit, 1)):
                circuit.x(qubit + 2)
        circuit.reset(int(pick.integers(100)))
    circuit.measure(range(100), range(100))
    basis = ["h", "s", "sdg", "x", "cx", "cz", "reset", "if_else"]
    clifford = transpile(circuit, basis_gates=basis, optimization_level=0)
    ours, theirs = (
        np.array([[*map(int, key)] for key in counts(simulator, each, 200)])
        for simulator, each in (
            (qw.FreeFermionSimulator(), circuit),
            (AerSimulator(method="stabilizer"), clifford),
        )
    )

    def rank(rows):
        basis = []
        for row in rows ^ rows[0]:
            number = int("".join(map(str, row)), 2)
            for each in basis:
                number = min(number, number ^ each)
            basis += [number] * bool(number)
        return len(basis)

    # A stabilizer circuit's outcomes are uniform on an affine space, which must be the same one.
    assert 20 < rank(ours) == rank(theirs) == rank(np.vstack([ours, theirs])) < 110
    assert np.abs(ours.mean(axis=0) - theirs.mean(axis=0)).max() < 0.22


CONDITIONS = {
    "less": (lambda c: expr.less(c, 5), lambda n: n < 5),
    "at least": (lambda c: expr.greater_equal(c, 3), lambda n: n >= 3),
    "at most": (lambda c: expr.less_equal(c, 2), lambda n: n <= 2),
    "masked": (lambda c: expr.not_equal(expr.bit_and(c, 5), 4), lambda n: n & 5 != 4),
    "shifted": (lambda c: expr.equal(expr.shift_right(c, 1), 2), lambda n: n >> 1 == 2),
    "none": (expr.logic_not, lambda n: not n),
    "entry": (lambda c: expr.logic_or(expr.index(c, 2), c[0]), lambda n: bool(n & 5)),
}


@pytest.mark.parametrize(("condition", "truth"), CONDITIONS.values(), ids=CONDITIONS)
def test_expressions_have_their_value(condition, truth):
    circuit, answer = QuantumCircuit(4, 3), ClassicalRegister(1)
    circuit.add_register(answer)
    circuit.h(range(3)), circuit.measure(range(3), range(3))
    with circuit.if_test(condition(circuit.cregs[0])):
        circuit.x(3)
    circuit.measure(3, answer)
    found = counts(qw.FreeFermionSimulator(), circuit, 200)
    assert set(found) == {f"{truth(n):d} {n:03b}" for n in range(8)}


def test_a_switch_and_stores_write_their_bits():
    circuit = QuantumCircuit(2, 2)
    (read,), stored = circuit.cregs, ClassicalRegister(3)
    circuit.add_register(stored)
    circuit.h([0, 1]), circuit.measure([0, 1], read)
    circuit.store(stored, 6)
    with circuit.switch(read) as case:
        with case(0, 3):
            circuit.store(stored[0], True)
        with case(1):
            circuit.store(stored, 0)
        with case(case.DEFAULT):
            circuit.measure(0, stored[2])
    found = counts(qw.FreeFermionSimulator(), circuit, 200)
    assert set(found) == {"111 00", "000 01", "010 10", "111 11"}


def test_a_branch_waits_for_its_measurement():
    circuit = QuantumCircuit(2, 1)
    circuit.x([0, 1]), circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    timed = with_idle_delays(read_program(circuit), lambda op, _: 5 if op.name == "measure" else 1)
    kinds = [(timed.operations[e.operation], e) for e in timed.instructions if e.qubits == (0,)]
    # The measured qubit is done one gate before the end.
    assert [op.params[0] for op, _ in kinds if op.kind == "delay"] == [1]


def refused(change):
    circuit = QuantumCircuit(4, 4)
    hop(circuit, [0, 2, 1])
    circuit.rz(0.3, range(4))
    circuit.measure(0, 0)
    change(circuit)
    hop(circuit, [0, 2, 1])
    circuit.measure(range(4), range(4))
    with pytest.raises(qw.InputError) as refusal:
        qw.FreeFermionSimulator().run(circuit)
    return str(refusal.value)


def in_branch(name, *qubits):
    def change(circuit):
        with circuit.if_test((0, 1)):
            getattr(circuit, name)(*qubits)

    return change


def test_another_axis_is_refused_by_name():
    assert "'measure' on qubit 2" in refused(lambda c: (c.h(2), c.measure(2, 1), c.h(2)))
    assert "'reset' on qubit 1" in refused(lambda c: (c.h(1), c.reset(1), c.h(1)))
    assert "'h' on qubit 2" in refused(in_branch("h", 2))
    assert "'if_else' on qubit 2" in refused(lambda c: (in_branch("h", 2)(c), c.h(2)))
    assert "'swap'" in refused(in_branch("swap", 1, 2))
    assert "variable" in refused(lambda c: c.add_var("n", expr.lift(1, types.Uint(2))))


def test_the_exact_theory_refuses_a_branch_by_name():
    with pytest.raises(qw.InputError, match="'if_else'"):
        qw.GaussianState.from_circuit(monitored_xy())
