import random
import warnings
from contextlib import suppress

import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.quantum_info import Operator

import qcwalk as qw
from qcwalk.formats.circuit_files import qpy_bytes, read_circuit
from qcwalk.support.errors import InputError, LimitError

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'
PROGRAM = """const int n = 3; float[64] a = 1; array[float[64], 2] w = {0.5, 2};
def turn(qubit b, float t) { rx(t / 2) b; }
for int i in [0:n-2] { if (i == 1) turn(q[i], 1); else { rz(a / 4) q[i + 1]; } a += 1; }
for i in {2, 0} ry(w[1] * a) q[i];  /* a comment; */ let pair = q[0:1]; h pair;
"""


@pytest.fixture
def read(tmp_path):
    def from_content(content):
        (tmp_path / "a").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_circuit(tmp_path / "a")

    return from_content


def listed(circuit):
    return [
        (each.name, *each.params, *(circuit.find_bit(qubit).index for qubit in each.qubits))
        for each in circuit.data
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TWO + "ryy(1/2) q[0],q[2]; sxdg q[1];", [("ryy", 0.5, 0, 2), ("sxdg", 1)]),
        ("qreg q[1]; rx(-2^2/8) q;", [("rx", -0.5, 0)]),
        (THREE + "float a = 1; p(a) q[0]; a = 2; p(a) q[0];", [("p", 1, 0), ("p", 2, 0)]),
        ("rzz(1e-9) $3, $1;", [("rzz", 1e-9, 3, 1)]),
        (TWO + "gate rzz(t) a,b {cx a,b; u1(t) b; cx a,b;} rzz(2) q[0],q[1];", [("rzz", 2, 0, 1)]),
        (
            THREE + PROGRAM,
            [("rz", 0.25, 1), ("rx", 0.5, 1), ("ry", 6, 2), ("ry", 6, 0), ("h", 0), ("h", 1)],
        ),
    ],
)
def test_files_as_other_tools_write_them(read, text, expected):
    assert listed(read(text)) == expected


@pytest.mark.parametrize("header", [TWO, THREE])
@pytest.mark.parametrize("name", ["rxx", "crz", "unitary"])
def test_an_included_definition_beats_the_name(read, tmp_path, header, name):
    (tmp_path / "mine.inc").write_text(f"gate {name}(lambda) a, b {{ ry(lambda) b; }}")
    circuit = read(f'{header}include "mine.inc"; {name}(0.3) q[0], q[1];')
    plain = transpile(circuit, basis_gates=["ry", "rxx", "crz"], optimization_level=0)
    assert listed(plain) == [("ry", 0.3, 1)]


def test_modifiers_agree_with_qiskit(read):
    text = THREE + (
        "gate g(t) a { u(t, 0.2, 0.3) a; gphase(t); s a; } negctrl @ inv @ g(0.4) q[2], q[0];"
        "ctrl @ negctrl @ pow(-2) @ g(0.1) q[1], q[0], q[2]; pow(0.5) @ x q; pow(0.3) @ g(1) q[1];"
    )
    with warnings.catch_warnings(action="ignore"):
        expected = Operator(qasm3.loads(text.replace(" u(", " U("))).data
    assert_allclose(Operator(read(text)).data, expected, atol=1e-12)


def test_integer_division_is_pointed_out(read):
    with pytest.warns(qw.AccuracyWarning, match=r"line 4.*read as -1.*write -1.0/2"):
        assert listed(read(THREE + "rx(-1/2) q[0];")) == [("rx", -1, 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x\n0,1", "not an OpenQASM or QPY.*right file"),
        (" // nothing\n", "empty"),
        (TWO + "h q[0]\nh q[1];", r"line 4: 'h q\[0\]'.*Add ;"),
        (TWO + "h q[0]", "line 4.*Add ;"),
        ("OPENQASM 2.0\nqreg q[1];", "line 1.*Add ;"),
        (TWO + "rx(0,5) q[0];", r"line 4: 'rx\(0,5\).*point: 0\.5"),
        (THREE + "rx(−0.5) q[0];", "line 4.*minus sign.*Write -"),
        (TWO + "rx(1e999) q[0];", "line 4.*finite"),
        (TWO + f"h q[{'9' * 5000}];", "line 4"),
        (THREE + "rx(9**9**9**9) q[0];", "finite"),
        (TWO + f"rx({'(' * 3000}1{')' * 3000}) q[0];", "line 4"),
        (TWO + 'include "a";', "includes itself"),
        (TWO + "gate g a { g a; } g q[0];", "nesting"),
        ('// qcwalk-circuit {"version": 2}\n' + TWO, "Upgrade"),
        ("// qcwalk-circuit " + "[" * 100_000 + "\n" + TWO, "damaged"),
    ],
    ids=lambda value: value[-20:],
)
def test_the_cause_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def definitions(count, calls):
    lines = [f"gate g{k + 1}(t) a {{ {f'g{k}(t/3) a; ' * calls}}}" for k in range(count)]
    return TWO + "gate g0(t) a { rx(t) a; }\n" + "\n".join(lines) + f"g{count}(1) q[0];"


def long_loop():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10**12)):
        circuit.x(0)
    return qpy_bytes(circuit)


@pytest.mark.parametrize(
    "content",
    [
        "qreg q[1000000000];",
        "x $1000000000;",
        definitions(40, 2),
        definitions(2000, 1),
        THREE + "for int i in [0:10**30] { }",
        THREE + "for int i in [0:9999] { for int j in [0:i] { x q; } }",
        THREE + "pow(1e15) @ x q[0];",
        THREE + "box { " * 2000,
        long_loop(),
    ],
    ids=range(9),
)
def test_limits(read, content):
    with pytest.raises(LimitError, match="limit"):
        read(content)


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 3)):
        at, other = generator.randrange(len(data)), generator.randrange(len(data))
        pieces = [b"", bytes([generator.randrange(128)]), b"\xff", data[other : other + 9]]
        data[at : at + generator.choice([0, 1, 1, 1, 4])] = generator.choice(pieces)
    return bytes(data)


def seeds():
    circuit = qw.trotter_circuit(qw.Chain(3, xx=1, z=0.5), 1, 1).measure_all(inplace=False)
    dynamic = "creg c[3]; gate g(t) a { rx(t) a; } g(pi/2) q; measure q -> c; if (c == 1) x q[0];"
    modified = "input float v; ctrl @ pow(2) @ rz(v) q[0], q[1]; delay[5ns] q;"
    return [(TWO + dynamic).encode(), (THREE + PROGRAM + modified).encode(), qpy_bytes(circuit)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("kind", "trials"), [(0, 300), (1, 300), (2, 20)])
def test_a_damaged_file_is_read_or_refused(read, capfd, kind, trials):
    generator, data, accepted = random.Random(kind), seeds()[kind], 0
    assert read(data).num_qubits == 3
    for _ in range(trials):
        with suppress(InputError):
            accepted += read(mutated(data, generator)) is not None
    assert accepted < trials
    assert not capfd.readouterr().err
