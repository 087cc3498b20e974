"""Tables of errors, as people write them."""

import re

import pytest

from qcwalk import InputError, Noise
from qcwalk.noise.typed import typed_noise

GATES = {(3, 4): 0.02, (4, 5): 0.007}
READOUT = {3: (0.0, 0.01), 4: (0.005, 0.03)}


@pytest.fixture
def file(tmp_path):
    def write(text, name="errors"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        '{"3-4": 0.02, "5,4": "0.7%"}',
        '{"device": "ours", "depolarizing": {"(3, 4)": 0.02, "cz4_5": 0.007, "5_4": 0.007}}',
        '[{"qubits": [3, 4], "error": 0.02}, {"qubits": [4, 5], "error": 0.007}]',
        "[[3, 4, 0.02], [[4, 5], 0.007]]",
        "3-4,0.02\n4-5,7e-3",
        "3 4 0.02\n4 5 0.007",
        "coupler,error\n3,4,0.02\n4,5,0.007",
        "coupler,error\n(3, 4),0.02\n[4, 5],0.007\n5-6,n/a",
        '\ufeffCZ error (%),Edge,Gate length (ns)\r\n2,"3,4",68\r\n0.7,"4,5",68\r\n',
        "sep=;\nOur device, 2 May;;;\n;;;\nQubit 1;Qubit 2;Error;\n3;4;2 %;\n;;;\n5;4;0,007;\n",
        "index,q0,q1,error\n0,3,4,0.02\n1,4,5,0.007",
        ",control,target,error\n0,3,4,0.02\n1,4,5,0.007",
        "| pair | p |\n|---|---|\n| Q3-Q4 | 0.02 |\n| Q4-Q5 | 0.007 |",
    ],
)
def test_couplers_are_read(file, text):
    assert typed_noise(file(text), 0.01) == Noise(GATES, 0.01)


@pytest.mark.parametrize(
    "text",
    [
        '{"3": [0, 0.01], "q4": {"prob_meas0_prep1": 0.03, "prob_meas1_prep0": 0.005}}',
        "3,0,0.01\n4,0.005,0.03",
        "Qubit,Readout error,Prob meas0 prep1,Prob meas1 prep0\n3,.005,.01,0\n4,.0175,.03,.005",
        "P(0|1)\tP(1|0)\tqubit\n1%\t0%\t3\n3%\t0,5%\t4",
    ],
)
def test_pairs_of_readout_errors_are_read(file, text):
    assert typed_noise(0.01, file(text)) == Noise(0.01, READOUT)


@pytest.mark.parametrize(
    "text",
    [
        '{"noise": {"3-4": 0.02, "4-5": 0.007}, "readout_error": {"3": 0.01}}',
        "coupler,error\n3-4,0.02\n4-5,0.007\n\nqubit,readout\n3,0.01",
        "coupler,error,qubit,readout\n3-4,0.02,3,0.01\n4-5,0.007,,",
        "q1,q2,cz,readout\n3,4,0.02,\n4,5,0.007,\n3,,,0.01",
        "kind,qubits,error\ncz,3-4,0.02\ncz,4-5,0.007\nreadout,3,0.01",
    ],
)
def test_one_file_may_hold_both(file, text):
    path = file(text)
    assert typed_noise(path, 0.0) == typed_noise(path, path) == Noise(GATES, {3: 0.01})
    assert typed_noise(0.5, path) == Noise(0.5, {3: 0.01})
    with pytest.raises(InputError, match="of its own"):
        typed_noise(path, 0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("coupler,CZ fidelity\n3-4,0.99", "fidelities"),
        ("coupler,error\n3-4,0.99\n4-5,0.98", "fidelities"),
        ("3-4,0.02\n4-3,0.03", "coupler (3, 4) is given twice"),
        ("qubit,error\n3,0.01", "of its readout or of its gates"),
        ("qubit,p01,p10\n3,0.01,0.02", "both ways"),
        ("qubit,prob_meas1_prep0\n3,0.01", "needs both"),
        ("coupler,error\n3-4,0,02", "Line 2: There are more cells"),
        ("coupler,error\n04-Mar,0.02", "Line 2: '04-Mar' is no qubit"),
        ("coupler,error\n3-4,0.01\n4-5,high", "coupler (4, 5) must be a number"),
        ('{"3-4": 0.02, "readuot": {"3": 0.01}}', "'readuot'"),
        ('{"3-4": 0.02, "depolarising": 0.01}', "both as one value and as a table"),
        ("coupler,error\n3-4,0.02\nqubit,flip\n3,0.01", "Line 4: No heading"),
        ("", "no errors"),
    ],
)
def test_what_is_ambiguous_is_refused(file, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        typed_noise(file(text), 0.0)
