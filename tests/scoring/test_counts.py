import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2
from qiskit.primitives import BitArray

import qcwalk as qw

COUNTS = {"001": 1500, "011": 400, "100": 100}
MEANS = [0.95, 0.2, 0.05]
SHOTS = [key for key, count in COUNTS.items() for _ in range(count)]


def circuit():
    made = QuantumCircuit(3)
    made.x(0)
    made.rxx(0.3, 0, 1)
    made.rxx(0.3, 1, 2)
    return made


def read(counts, own=None):
    result = qw.score(own or circuit(), counts, 0.01)
    return result.inputs["shots"], result.measured.round(9).tolist()


@pytest.mark.parametrize(
    "counts",
    [
        COUNTS,
        [COUNTS],
        SHOTS,
        BitArray.from_counts(COUNTS),
        {"0 01": 1500, "0 11": 400, "1 00": 100},
        {"0x1": 1500, "0x3": 400, "0x4": 100},
        {1: 1500, 3: 400, 4: np.int64(100)},
        {"results": [{"data": {"counts": COUNTS}}]},
        {"meas": COUNTS},
    ],
)
def test_counts_in_qiskits_forms(counts):
    assert read(counts) == (2000, MEANS)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(COUNTS),
        json.dumps({"shots": 2000, "counts": COUNTS}),
        "001,1500\n011,400\n100,100",
        "\ufeffMy run\r\n\r\nbitstring;count\r\n001;1.500\r\n011;400\r\n100;100\r\nTotal;2000\r\n",
        "count\tstate\n1500\t1\n400\t11\n100\t100\n",
        ",bitstring,count\n0,001,1500.0\n1,011,400.0\n2,100,100.0\n",
        '="001","1,500"\n="011",400\n="100",100\n',
        "001,011,100\n1500,400,100\n",
        "001,1000\n011,400\n100,100\n001,500\n",
        "\n".join(SHOTS),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_counts_as_files_hold_them(text, tmp_path):
    (tmp_path / "counts").write_text(text, encoding="utf-8")
    assert read(tmp_path / "counts") == (2000, MEANS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("001,0.75\n011,0.25", "line 1 .* not a probability"),
        ("001,5\n0x1z,4", "line 2 has the key"),
        ("1.1E+21,5", "rounded by a spreadsheet"),
        ("bitstring,count\n001,\n011,\n", "keys have no counts"),
        ("\n".join(f"{key:06b}" for key in range(64)), "keys have no counts"),
        ("a,b,c\n001,5,6\n011,4,3", "which columns"),
        ("", "no counts"),
        ('{"001": -3}', "0 or more"),
    ],
    ids=lambda text: text[:20],
)
def test_an_unclear_file_is_refused_by_its_cause(text, cause, tmp_path):
    (tmp_path / "counts").write_text(text)
    with pytest.raises(qw.InputError, match=cause):
        read(tmp_path / "counts")


def test_each_bit_is_matched_with_the_qubit_that_it_read():
    own = QuantumCircuit(QuantumRegister(3), ClassicalRegister(1), ClassicalRegister(2))
    own.compose(circuit(), inplace=True)
    own.measure([2, 0], [0, 2])
    result = qw.score(own, {"10 0": 90, "00 1": 10}, 0.01)
    assert (result.bits.tolist(), result.qubits.tolist()) == ([0, 2], [2, 0])
    assert_allclose(result.measured, [0.1, 0.9])
    assert_allclose(result.ideal, [np.sin(0.15) ** 2, np.cos(0.15) ** 2])


def test_the_command_scores_files(cli, tmp_path):
    qasm2.dump(circuit(), "c.qasm")
    (tmp_path / "k.json").write_text('{"001": 9500, "010": 250, "111": 250}')
    ran = cli("score c.qasm k.json --noise 0.01 --readout-error 0.001 --json")
    expected = qw.score(circuit(), "k.json", qw.Noise(0.01, readout=0.001))
    content = json.loads(ran.out)
    assert_allclose(content["predicted"], expected.predicted)
    assert_allclose(content["measured"], [0.975, 0.05, 0.025])
    assert content["inputs"]["backend"] is None
    for line, cause in [
        ("c.qasm k.json", "--noise or --backend"),
        ("c.qasm --noise 0.01", "counts' file"),
        ("c.qasm k.json --noise 0.01 --out k.json", "k.json"),
    ]:
        ran = cli(f"score {line}")
        assert (ran.status, cause in ran.err) == (2, True)
