"""Counts in every form, paired with their circuits."""

import json
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import Clbit, Parameter
from qiskit.primitives import StatevectorSampler

import qcwalk as qw
from qcwalk.formats.counted_circuits import counted_circuits

COUNTS = {"001": 15, "011": 4, "100": 1}
SHOTS = list(Counter(COUNTS).elements())
ROWS = [[int(bit) for bit in reversed(shot)] for shot in SHOTS]


def counts_of(counts, circuit=None):
    circuit = QuantumCircuit(3) if circuit is None else circuit
    return [each.counts for each in counted_circuits(circuit, counts)]


def numbered(header, form, start=0):
    rows = (form.format(i=i, s=s, n=int(s, 2)) for i, s in enumerate(SHOTS, start))
    return "\n".join([header, *rows])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="counts"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        *(numbered(h, "{i},{s}") for h in (",bitstring", "shot,bitstring", ",0", "", "n,bits")),
        *(numbered(h, "{i},{n}", at) for h in (",m", "shot,m", "t,outcome") for at in (0, 1)),
        numbered("", "{i},{n}"),
        numbered("", "{s};{i}", 1),
        numbered("", "{i} {s}", 1),
        numbered(",bitstring", "{i}7,{s}"),
        numbered(",shot,bitstring,time", "{i},{i},{s},17"),
        numbered(",q2,q1,q0", "{i},{s[0]},{s[1]},{s[2]}"),
        numbered("0", "{s}"),
        "0,1\n001,15\n011,4\n100,1",
        ",0,1\n0,001,15\n1,011,4\n2,100,1",
        ",0\n001,15\n011,4\n100,1",
        ",0\n1,15\n3,4\n4,1",
        "0,count\n001,15\n011,4\n100,1",
        "001    15\n011     4\n100     1\ndtype: int64",
        "0 01 15\n0 11 4\n1 00 1",
        str(COUNTS),
        f"Counts: {Counter(COUNTS)}\n",
        str({np.str_(key): np.int64(count) for key, count in COUNTS.items()}),
        "{1: 15, 3: 4, 4: 1}",
        str(list(COUNTS.items())),
        str(np.array(SHOTS)),
        json.dumps([{"bitstring": key, "count": count} for key, count in COUNTS.items()]),
        json.dumps({"measurements": [row[::-1] for row in ROWS], "measuredQubits": [2, 1, 0]}),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_every_file_gives_the_same_counts(text, saved):
    assert counts_of(saved(text)) == [COUNTS]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,3\n1,2\n2,5\n3,1", "holds keys or numbers the shots"),
        ("0,1\n1,15\n2,4\n3,9", "header or one shot"),
        ("0,1\n1,15\n3,4", "header or one shot"),
        (numbered("bitstring,time", "{s},{i}5"), "'time' holds counts"),
        (numbered("bitstring,count", "{s},{i}"), "'count' holds counts"),
        (numbered("a,b", "{s[0]},{s[1]}"), "which bit"),
        ("{'001': 1, '001': 2}", "twice"),
        ("bitstring,shot\n001,15\n011,4", "'shot' holds counts"),
        ("001,15\n#NUM!,4\n100,1", "line 2 has the key"),
        ("[1, 3, 4]", "single shots, or a count"),
    ],
    ids=lambda text: text[:20],
)
def test_what_can_be_read_two_ways_is_refused(text, cause, saved):
    with pytest.raises(qw.InputError, match=cause):
        counts_of(saved(text))


def test_a_histogram_of_every_key_is_no_list_of_shots(saved):
    assert counts_of(saved("0,40\n1,2\n2,5\n3,9"), QuantumCircuit(2)) == [
        {"00": 40, "01": 2, "10": 5, "11": 9}
    ]


def test_text_in_a_file_is_never_a_path(saved):
    other = str(saved(json.dumps(COUNTS), "other.json"))
    for content in ([other], {"counts": [other]}, {"a": [other]}, other):
        with pytest.raises(qw.InputError, match="counts must be"):
            counts_of(saved(json.dumps(content), "k.json"))


def test_arrays_pairs_and_brakets_result():
    braket = SimpleNamespace(measurements=np.array(ROWS), measured_qubits=[0, 1, 2])
    for given in (np.array(SHOTS), COUNTS.items(), np.array(ROWS), braket, str(COUNTS)):
        assert counts_of(given) == [COUNTS]
    circuit = QuantumCircuit(3, 2)
    circuit.measure([2, 0], [0, 1])
    assert counts_of(braket, circuit) == [{"10": 19, "01": 1}]


def test_pandas():
    pd = pytest.importorskip("pandas")
    shots = pd.Series(SHOTS)
    frames = [pd.DataFrame(COUNTS.items()), pd.DataFrame(ROWS), shots.to_frame("m")[::-1]]
    for given in (pd.Series(COUNTS), shots, shots.value_counts(), *frames):
        assert counts_of(given) == [COUNTS]


def two_registers():
    """The registers interleave, so no order of joining them gives the circuit's bits."""
    bits = [Clbit() for _ in range(3)]
    data, flag = (
        ClassicalRegister(name="data", bits=bits[::2]),
        ClassicalRegister(name="a", bits=bits[1:2]),
    )
    circuit = QuantumCircuit(QuantumRegister(3), bits, flag, data)
    circuit.x(0)
    circuit.rx(Parameter("t"), 1)
    circuit.measure(range(3), range(3))
    return circuit


def test_a_samplers_result_has_counts_for_each_parameter_value(saved):
    pub = (two_registers(), [[0], [np.pi], [0]])
    result = StatevectorSampler().run([pub], shots=5).result()
    bound = [pub[0].assign_parameters(values) for values in pub[1]]
    expected = [{"001": 5}, {"011": 5}, {"001": 5}]
    for given in (result, result[0], result[0].data):
        assert (
            counts_of(given, pub) == counts_of(given, [pub]) == counts_of(given, bound) == expected
        )
    with pytest.raises(qw.InputError, match="counts for 3 circuits, and 1 given"):
        counts_of(result[0].data.data, QuantumCircuit(2))
    with pytest.raises(qw.InputError, match="'t' has no value"):
        counts_of(result, pub[0])
    encoder = pytest.importorskip("qiskit_ibm_runtime").RuntimeEncoder
    for given in (result, result[0], result[0].data):
        assert counts_of(saved(json.dumps(given, cls=encoder)), pub) == expected


def test_shots_in_two_registers_are_joined_in_the_circuits_order(saved):
    circuit = two_registers().assign_parameters([0])
    samples = {"data": {"samples": ["0x1", "0x2"]}, "a": {"samples": ["0x1", "0x0"]}}
    for given in (
        {"a": ["1", "0"], "data": ["01", "10"]},
        {"results": [{"data": samples}]},
        saved("shot,data,a\n0,01,1\n1,10,0"),
    ):
        assert counts_of(given, circuit) == [{"011": 1, "100": 1}]
    for given, cause in [
        ({"a": {"1": 2}, "data": {"01": 2}}, "separate counts"),
        ({"a": ["1"], "data": ["01", "10"]}, "numbers of shots"),
        ({"data": ["01"]}, "the circuit has"),
    ]:
        with pytest.raises(qw.InputError, match=cause):
            counts_of(given, circuit)


def test_a_jobs_circuits_find_their_counts(cli, saved, tmp_path):
    circuits = [QuantumCircuit(2, name=name) for name in "ab"]
    with (job := tmp_path / "job.qpy").open("wb") as file:
        qpy.dump(circuits, file)
    first, second = {"00": 9, "01": 1}, {"00": 7, "10": 3}
    for given in (
        [first, second],
        {"b": second, "a": first},
        {"x": first, "y": second},
        {"10": second, "9": first},
    ):
        assert counts_of(given, job) == [first, second]
    with pytest.raises(qw.InputError, match="labelled 'b'"):
        counts_of({"b": second, "x": first}, job)
    with pytest.raises(qw.InputError, match="label 'z'"):
        counted_circuits(job, {"x": first, "y": second}, ["x", "z"])
    saved(json.dumps({"counts": {"y": second, "x": first}}), "k.json")
    saved('["x", "y"]', "labels.json")
    line = "score job.qpy k.json --noise 0.01 --json"
    labelled, in_order = (
        json.loads(cli(line + more).out) for more in (" --labels labels.json", "")
    )
    assert (labelled["measured"], in_order["measured"]) == ([0.1, 0, 0, 0.3], [0, 0.3, 0.1, 0])
    assert ["paired in order" in str(each["notes"]) for each in (labelled, in_order)] == [
        False,
        True,
    ]
