"""Packets on the command line, in stored results and in circuits."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qcwalk as qw
from qcwalk import Centipede, Walker
from tests import lattice, oracles

SAMPLES = Path(__file__).parents[2] / "samples" / "result-v1"
PACKET = {(-3, "10"): 0.6, (-2, "01"): 0.48j, (1, "00"): -0.64}
ON_SITES = {(-3, -1, 0): 0.6, (-2, -1, 1): 0.48j, (1, 2, 3): -0.64}


@pytest.mark.parametrize(
    "text",
    [
        "-1:1,2:i",
        "-1=0.5; 2=0.5j",
        "2:I/√2 −1:1/sqrt(2)",
        "{-1: 1+1j, 2: (-1+1j)}",
        "-1: exp(-i pi/4), 2: exp(i*π/4), 7: 0",
    ],
)
def test_a_packet_as_people_type_it(text):
    found = qw.profile(Walker(), 0, text)
    first, second = (found.amplitudes[found.positions == site, 0][0] for site in (-1, 2))
    assert (abs(first) ** 2, second / first) == pytest.approx((0.5, 1j))


@pytest.mark.parametrize(
    "content",
    [
        "-3:10:0.6\n-2:01:0.48i  # a comment\n1:00:-0.64\n",
        repr(PACKET),
        '{"-3:10": 0.6, "-2:01": [0, 0.48], "1,00": "-0.64"}',
        'gaps,site,imag,real\r\n10,-3,0,0.6\r\n"0,1",-2,0.48,0\r\n00,1,0,-0.64\r\n',
        "# n gaps psi\n-3.0e+00 10 (0.6+0j)\n-2\t01\t0.48j\n1  00  -0.64\n",
    ],
)
def test_a_packet_from_a_file_is_stored_and_can_be_used_again(cli, content):
    Path("start").write_text(content, newline="")
    expected = qw.profile(Centipede(3), 1, PACKET)
    assert cli("profile -N 3 -t 1 --initial start --out first.json").status == 0
    stored = json.loads(cli("profile -N 3 -t 1 --initial first.json --json").out)
    assert stored["inputs"] == expected.inputs
    assert (stored["mean"], stored["variance"]) == (expected.mean, expected.variance)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-N 3 --initial 0:10,1:01", "SITE:GAPS:AMPLITUDE"),
        ("--model walker --initial 0:0,5", "SITE:AMPLITUDE"),
        ("--model walker --initial 0:1/2i", "finite number"),
        ("--model walker --initial 0:9**9**9", "finite number"),
        ("--model walker --initial 0:1,0:i", "twice"),
        ("--model walker --initial lost.csv", "Cannot read 'lost.csv'"),
        ("-N 3 --initial start.csv", "In 'start.csv': Every row"),
        ("--model walker --initial start.csv --out start.csv", "would replace the input"),
        ("--model walker --hops 1,0.4 --next-hop 0.4", "no effect with --hops"),
        ("-N 2 --initial 0:0:1,5000:0:1 --shots 9", "to prepare the packet"),
        ("-N 2 --initial 9:0:1 --position-qubits 3", "packet's sites need 5 position qubits"),
    ],
)
def test_mistakes_are_named(cli, line, words):
    Path("start.csv").write_text("0,1\n")
    ran = cli(f"profile -t 1 {line}")
    assert (ran.status, words in ran.err) == (2, True), ran.err


def test_hops_and_a_packet_are_stated_and_stored(cli):
    ran = cli("profile --model walker --hops 1,0,0,1/2 --initial -1:1,0:i --samples 2 --out r.json")
    assert "hops [1, 0, 0, 0.5], t = [2, 4], initial a packet of 2 terms" in ran.out
    assert qw.load_result("r.json").mean == pytest.approx([-2.5, -4.5])
    assert qw.load_result("r.json").to_json() == Path("r.json").read_text()


@pytest.mark.parametrize(("name", "column"), [("profile", "probabilities"), ("walk", "measured")])
def test_a_released_result_gains_its_mean_and_variance(name, column):
    stored, opened = (
        json.loads((SAMPLES / f"{name}.json").read_text()),
        qw.load_result(SAMPLES / f"{name}.json"),
    )
    assert "mean" not in stored
    places, last = np.array(stored["positions"]), np.atleast_2d(stored[column])[-1]
    mean = np.average(places, weights=last)
    assert np.ravel(opened.mean)[-1] == pytest.approx(mean)
    assert np.ravel(opened.variance)[-1] == pytest.approx(
        np.average((places - mean) ** 2, weights=last)
    )


@pytest.mark.parametrize(
    "packet",
    [
        PACKET,
        {(-5, "01"): 1j},
        {(6, "10"): 0.6, (6, "11"): -0.8j},
        {(2, "11"): 0.6, (3, "11"): 0.8j},
    ],
)
def test_the_walk_circuit_prepares_the_packet(packet):
    circuit = qw.walk_circuit(Centipede(3), 0, 1, initial=packet, measurements=False)
    expected = np.zeros((2 ** (circuit.num_qubits - 2), 4), complex)
    for (site, gaps), amplitude in packet.items():
        assert -len(expected) <= 2 * site < len(expected)
        expected[site, oracles.index_of(gaps)] = amplitude
    assert Statevector(circuit).data == pytest.approx(expected.ravel(), abs=1e-10)


@pytest.mark.parametrize("how", [{"steps": 3}, {"steps": 3, "shots": 20_000, "seed": 1}])
def test_a_measured_packet_follows_the_lattice(how):
    result = qw.compare_profile(Centipede(3), 1, initial=PACKET, final="01", **how)
    truth = lattice.evolved(lattice.configurations(3, 25, (1, 2)), ON_SITES, 1)
    expected = np.array([abs(truth[n, n + 1, n + 3]) ** 2 for n in result.positions])
    assert result.exact == pytest.approx(expected, abs=1e-10)
    assert result.exact_mean == pytest.approx(np.average(result.positions, weights=expected))
    assert (np.abs(result.measured - result.ideal) < 4 * result.stderr + 1e-10).all()
    assert result.trotter_deviation < 0.01


def test_a_packet_goes_through_submit_and_collect(cli):
    sent = cli("submit walk -N 2 -t 1 --initial 0:0:1,1:1:i --backend aer --seed 1 --out W")
    assert sent.status == 0, sent.err
    collected = json.loads(cli("collect W --json").out)
    exact = qw.profile(Centipede(2), 1, {(0, "0"): 1, (1, "1"): 1j})
    assert collected["exact_mean"] == pytest.approx(exact.mean)
    assert collected["mean"] == pytest.approx(exact.mean, abs=0.06)
