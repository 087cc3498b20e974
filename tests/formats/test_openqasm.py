"""OpenQASM's meaning, by its specification, vendors' matrices, Aer and the reference parser."""

import io
import random
from math import pi

import numpy as np
import openqasm3
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit import ClassicalRegister, Duration, Parameter, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator, Pauli
from qiskit_aer import AerSimulator
from scipy.linalg import block_diag, expm

import qcwalk as qw
from qcwalk.formats.circuit_files import read_circuit
from qcwalk.support.errors import InputError

THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "a").write_text(text, encoding="utf-8")
        return read_circuit(tmp_path / "a")

    return from_text


@pytest.fixture
def again(tmp_path):
    def saved_and_read(circuit, suffix="qasm3"):
        qw.save_circuit(circuit, path := tmp_path / f"b.{suffix}")
        if suffix == "qasm3":
            openqasm3.parse(path.read_text())
        elif suffix == "qasm":
            qasm2.load(path, strict=True)
        return read_circuit(path)

    return saved_and_read


ANGLES = {
    "for float t in {1, 2} { rx(t/4) q; }": [0.25, 0.5],
    "for float[64] t in [1:2] rx(t/4) q;": [0.25, 0.5],
    "rx(floor(2.5)/4) q; rx(ceiling(2.5)/4) q; rx(float(1)/4) q;": [0.5, 0.75, 0.25],
    "array[angle, 2] a = {1, 7}; rx(a[0]/4) q; rx(a[1]) q;": [0.25, 7 - 2 * pi],
    "angle a = 3*pi/2; rx((a + a)/2) q; rx(2*a) q; rx(-a) q;": [pi / 2, pi, pi / 2],
    "angle[4] a = 7*(pi/8); angle[4] b = 0.4; rx(b-a) q; rx(a/2) q; rx(a/b) q;": [
        *(5 * pi / 4, 3 * pi / 8, 7)
    ],
    "uint[2] k = 3; k += 1; rx(k) q; k -= 1; rx(k + k) q; rx(k + 1) q;": [0, 2, 4],
    "int[4] k = 7; k += 1; rx(k) q; rx(uint[2](6)) q; bool b = 5; rx(b) q;": [-8, 2, 1],
    "uint[3] k = 4; k[0] = 1; rx(k) q; rx(k[1:2]) q;": [5, 2],
    'const bit[3] b = "110"; for int i in [0:2] if (b[i]) rx(i) q;': [1, 2],
    "def f(float t, qubit b) { t /= 4; rx(t) b; } float t = 1; f(t, q); rx(t) q;": [0.25, 1],
    "for int i in [0:1] { i += 2; rx(i) q; }": [2, 3],
    "array[float, 2] a; a[0] = 1; a[1] = 2; a[0] /= 4; rx(a[0]) q;": [0.25],
    "array[int, 2] a = {1, 2}; array[int, 2] b = a; b[0] = 5; rx(a[0]) q;": [1],
    "array[int, 2] a = {1, 2}; a[0:1] = a[1:-1:0]; for int k in a ++ a[0:0] rx(k) q;": [2, 1, 2],
    "array[float[64], 2, 3] a = {{1, 2, 3}, {4, 5, 6}}; a[0, 1] = 9; a[1][0] = 7;"
    "rx(a[0][1]/2) q; rx(a[1, 0]) q; rx(sizeof(a, 1)) q;": [4.5, 7, 3],
    "def f(mutable array[int[8], #dim=1] a) { a[0] = 4; } array[int[8], 1] a = {1};"
    "f(a); rx(a[0]) q;": [4],
    "int k = 7; k %= 4; k **= 2; rx(k) q;": [9],
    "for int i in [0:3] { if (i in {0, 2}) rx(i) q; }": [0, 2],
    "int k = 1; { int k = 2; rx(k) q; } rx(k) q; nop q;": [2, 1],
    "def f(qubit b) { rx(1) b; end; } for int i in [0:3] f(q); rx(2) q;": [1],
    "duration d = .5us; delay[d] q; delay[2*d - 100 ns] q; rx(d / 250ns) q;": [0.5, 900, 2],
}


@pytest.mark.parametrize(("text", "angles"), ANGLES.items(), ids=range(len(ANGLES)))
def test_classical_values_are_the_specification_s(read, text, angles):
    circuit = read(f"{THREE}qubit q; {text}")
    assert [each.params[0] for each in circuit.data] == pytest.approx(angles, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "qubits"),
    [
        ("x q[0:2:2];", [0, 2]),
        ("x q[0:2:3];", [0, 2]),
        ("let r = q[2] ++ q[0:1]; x r;", [2, 0, 1]),
        ("let r = q[{2, 0}] ++ q[1]; x r[1:];", [0, 1]),
        ("const int n = 2; x q[n:-1:0];", [2, 1, 0]),
    ],
)
def test_slices(read, text, qubits):
    circuit = read(f"{THREE}qubit[3] q; {text}")
    assert [circuit.find_bit(each.qubits[0]).index for each in circuit.data] == qubits


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n#pragma braket unitary([[0, 1], [1, 0]]) q\n", "line 4.*pragma"),
        ("uint k = -1;", "size"),
        ("float a; rx(a) q;", "no value"),
        ("array[int, 2] a = {1};", "2 entries"),
        ("delay[3dt / 2] q;", "whole number"),
        ("bit c = measure q; int k = c;", "depends on a measurement"),
        ("bit c = measure q; if (c) end;", "depends on a measurement"),
        ("bit[2] c; if (int[2](c) == -1) x q;", "measured bits"),
        ("v q;", "no gate"),
    ],
)
def test_what_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(f"{THREE}qubit q; {text}")


def matrix(circuit):
    """With the first qubit as the highest digit, as specifications print it."""
    return Operator(circuit).reverse_qargs().data


def turn(label, angle):
    return expm(-0.5j * angle * Pauli(label).to_matrix())


def test_a_controlled_u_has_the_specification_s_phase(read):
    qiskit_u = np.exp(0.25j) * turn("Z", 0.2) @ turn("Y", 0.8) @ turn("Z", 0.3)
    for wire, gate, phase in [("a", "U", 0.4), ("a", "u3", -0.25), ("_gate_q_0", "U", 0)]:
        text = f"gate g {wire} {{ {gate}(0.8, 0.2, 0.3) {wire}; }} ctrl @ g $0, $1;"
        with pytest.warns(qw.AccuracyWarning, match="different phases"):
            circuit = read(THREE + text)
        expected = block_diag(np.eye(2), np.exp(1j * phase) * qiskit_u)
        assert_allclose(matrix(circuit), expected, atol=1e-14)


@pytest.mark.parametrize("gate", ["p(4.0)", "u1(4.0)", "U(0, 0, 4.0)", "p(4.0 - 2*pi)"])
def test_a_root_is_the_principal_one(read, gate):
    expected = np.diag([1, np.exp(0.5j * (4 - 2 * pi))])
    assert_allclose(matrix(read(f"{THREE}pow(0.5) @ {gate} $0;")), expected, atol=1e-14)


def about(phi, theta):
    return turn("Z", phi) @ turn("X", theta) @ turn("Z", -phi)


PHASE = np.exp(0.7j)
FRAME = np.kron(turn("Z", 0.2), turn("Z", 0.5))
BRAKET = {
    **{f"{axis}(0.7)": turn(axis.upper(), 0.7) for axis in ("xx", "yy", "zz")},
    "xy(0.7)": turn("XX", -0.35) @ turn("YY", -0.35),
    "pswap(0.7)": np.diag([1, PHASE, PHASE, 1])[[0, 2, 1, 3]],
    "cphaseshift00(0.7)": np.diag([PHASE, 1, 1, 1]),
    "cphaseshift01(0.7)": np.diag([1, PHASE, 1, 1]),
    "cphaseshift10(0.7)": np.diag([1, 1, PHASE, 1]),
    "ms(0.2, 0.5, 0.7)": FRAME @ turn("XX", 0.7) @ FRAME.conj(),
    "ecr": (Pauli("XI").to_matrix() - Pauli("YX").to_matrix()) / 2**0.5,
    "gpi(0.7)": np.array([[0, 1 / PHASE], [PHASE, 0]]),
    "gpi2(0.7)": np.array([[1, -1j / PHASE], [-1j * PHASE, 1]]) / 2**0.5,
    "prx(0.7, 0.2)": about(0.2, 0.7),
    "v": np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2,
}
QUANTINUUM = {
    "U1q(0.7, 0.2)": about(0.2, 0.7),
    "Rz(0.7)": turn("Z", 0.7),
    "RZZ(0.7)": turn("ZZ", 0.7),
    "ZZ()": turn("ZZ", pi / 2),
    "Rxxyyzz(0.2, 0.5, 0.7)": turn("XX", 0.2) @ turn("YY", 0.5) @ turn("ZZ", 0.7),
}


@pytest.mark.parametrize("gate", BRAKET | QUANTINUUM)
def test_vendors_gates(read, gate):
    header = "OPENQASM 3.0;" if gate in BRAKET else 'OPENQASM 2.0; include "hqslib1.inc";'
    expected = (BRAKET | QUANTINUUM)[gate]
    wires = "qreg q[1]; {} q[0];" if len(expected) == 2 else "qreg q[2]; {} q[0], q[1];"
    assert_allclose(matrix(read(header + wires.format(gate))), expected, atol=1e-14)


def formula(generator, symbols, depth):
    if not depth:
        return generator.choice(symbols)
    left = formula(generator, symbols, depth - 1)
    right = formula(generator, symbols, generator.randrange(depth))
    left, right = generator.sample([left, generator.choice([right, right, -2, 3, 0.3])], 2)
    result = generator.choice(
        [
            *(lambda: left + right, lambda: left - right, lambda: left * right),
            *(lambda: left / right, lambda: left / (-right * symbols[0])),
            lambda: (1.5 + abs(left)) ** (right + symbols[1]).sin(),
        ]
    )()
    unary = [lambda x: x] * 4 + [abs, lambda x: -x, lambda x: x**2, lambda x: x.arctan()]
    return generator.choice([*unary, lambda x: x.conjugate(), lambda x: x**-3])(result)


def qpy_changes(circuit):
    """Whether this Qiskit's own QPY changes the first formula, as 2.3's does."""
    (first := QuantumCircuit(1)).append(circuit.data[0].operation, [0])
    qpy.dump(first, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0] != first


@pytest.mark.parametrize("suffix", ["qasm3", "qpy"])
def test_random_formulas_keep_their_values(again, suffix):
    generator, circuit = random.Random(1), QuantumCircuit(1)
    a, b, c = symbols = [Parameter(name) for name in "abc"]
    values = {a: 0.37, b: -0.61, c: 1.3}
    circuit.rx(a / (-b * c), 0)
    while len(circuit.data) < 80:
        try:
            angle = formula(generator, symbols, generator.randint(1, 3))
            if angle.parameters and abs(angle.bind_all(values)) < 1e4:
                circuit.rx(angle, 0)
        except (ZeroDivisionError, RuntimeError):
            continue
    try:
        back = again(circuit, suffix)
    except InputError:
        if suffix == "qpy" and qpy_changes(circuit):
            return
        raise
    before, after = (
        [float(each.params[0]) for each in one.assign_parameters([*values.values()]).data]
        for one in (circuit, back)
    )
    assert before[0] == pytest.approx(0.37 / 0.61 / 1.3)
    assert_allclose(after, before, rtol=1e-10, atol=1e-12)


def test_a_function_that_openqasm_lacks_is_refused(again):
    (circuit := QuantumCircuit(1)).rx(Parameter("a").sign(), 0)
    with pytest.raises(InputError, match=r"sign.*QPY"):
        again(circuit)


def test_keywords_are_no_names_in_a_file(again):
    words = "nop im pow gphase sizeof pragma switch default stretch end in true dt s U inv void"
    circuit = QuantumCircuit(*(QuantumRegister(1, name) for name in words.split()))
    circuit.h(circuit.qubits)
    assert again(circuit).qregs == circuit.qregs


def test_durations_and_stretches_are_kept(read, again):
    text = "qubit q; stretch a; stretch b; delay[a/2 + 3*(b - 10ns)] q; delay[b] q; delay[4dt] q;"
    (circuit := read(THREE + text)).delay(1500, 0, "ps")
    for each in (circuit, again(circuit)):
        a, b = each.get_stretch("a"), each.get_stretch("b")
        first = expr.add(expr.div(a, 2.0), expr.mul(3.0, expr.sub(b, Duration.ns(10))))
        assert [step.params[0] for step in each.data[:3]] == [first, b, 4]
    assert (each.data[3].params[0], each.data[3].operation.unit) == (1.5, "ns")


def outcome(circuit):
    (key,) = AerSimulator().run(circuit, shots=1).result().get_counts()
    return key.replace(" ", "")


CONDITIONS = {  # The values of c for which each holds, and whether it is a plain pair.
    "c[0]": ({1, 3}, True),
    "!c[1]": ({0, 1}, True),
    "c[0] == false": ({0, 2}, True),
    "(1 != c[1])": ({0, 1}, True),
    "c == 1": ({1}, True),
    '"10" == c': ({2}, True),
    "uint[2](c) == 3": ({3}, True),
    "c != 1": ({0, 2, 3}, False),
    "1 < c": ({2, 3}, False),
    "c[0] && !c[1]": ({1}, False),
    "c[0] == c[1]": ({0, 3}, False),
    "c in {0, 1, 7}": ({0, 1}, False),
}


@pytest.mark.parametrize("test", CONDITIONS)
def test_conditions_on_measured_bits(read, again, test):
    holds, is_pair = CONDITIONS[test]
    for value in range(4):
        circuit = read(
            f'{THREE}qubit[2] q; qubit[2] r; bit[2] c = "00"; bit[2] d; uint[2] k = {value};'
            "for int i in [0:1] if (k[i]) x q[i]; c = measure q;"
            f"if ({test}) {{ x r[0]; }} else {{ x r[1]; }} d = measure r;"
        )
        branch = circuit.data[-3].operation
        assert (branch.name, isinstance(branch.condition, tuple)) == ("if_else", is_pair)
        back = again(circuit)
        assert back.data[-3].operation.condition == branch.condition
        for each in [circuit, back] + ([again(circuit, "qasm")] if is_pair else []):
            assert outcome(each) == ("01" if value in holds else "10") + f"{value:02b}"


def test_bits_that_are_set_are_stored(read, again):
    circuit = read(THREE + 'qubit q; bit[3] c = "110"; c[2] = 0; if (c[1]) x q; c[0] = measure q;')
    assert outcome(circuit) == outcome(again(circuit)) == "011"


def test_a_nested_condition_follows_its_block_s_bits(again):
    bits = ClassicalRegister(3, "c")
    circuit, body = (QuantumCircuit(QuantumRegister(2, "q"), bits) for _ in range(2))
    with body.if_test((bits[0], 1)):
        body.x(1)
    circuit.x(0)
    circuit.measure(0, 1)
    circuit.if_test((bits[1], 1), body, [0, 1], [1, 0, 2])
    circuit.measure(1, 2)
    assert outcome(again(circuit)) == "110"
