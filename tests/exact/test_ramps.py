"""Ramps, against dense integration."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import qcwalk as qw
from qcwalk.exact import ramps as solver
from qcwalk.exact.evolution import evolution_to
from tests import frames, oracles, ramps


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("length", [1, 2, 3, 4])
@pytest.mark.slow
def test_a_ramp_in_any_frame_at_times_in_any_order(length):
    frame, label = frames.random_frame(length, length), frames.random_label(length, length)
    seen = [frames.seen_through(frame, each) for each in ramps.random_ramp(length, 1).chains]
    ramp, times = qw.Ramp(ramps.KNOTS, [each[1] for each in seen]), [1.3, -0.4, 0.0, 0.5, 0.0]
    unitaries = [ramps.integrated(ramps.KNOTS, [each[0] for each in seen], t) for t in times]
    states, final = [each @ frames.vector(label) for each in unitaries], "+" * length
    close(qw.occupations(ramp, times, label), [oracles.occupations_of(each) for each in states])
    amplitudes = np.array([np.vdot(frames.vector(final), each) for each in states])
    close(qw.amplitude(ramp, times, label, final), amplitudes)
    close(qw.probability(ramp, times, label, final), abs(amplitudes) ** 2)
    evolved = qw.GaussianState.product(label).evolve(ramp, 0)
    close(evolved.occupations(), oracles.occupations_of(states[2]))
    close(Operator(qw.compressed_circuit(ramp, 1.3)).data, unitaries[0])
    close(Statevector(qw.state_circuit(ramp, 0.5, label)).data, states[3])
    short = qw.compressed_circuit(ramp, 0.0, tolerance=0.01)
    close(short.metadata["error"], np.linalg.norm(Operator(short).data - unitaries[2], 2))
    close(qw.circuit_error(short, ramp, 0.0), short.metadata["error"])
    short = qw.state_circuit(ramp, 0.0, label, infidelity=0.01)
    assert abs(np.vdot(Statevector(short).data, states[2])) ** 2 >= 0.99


@pytest.mark.parametrize("momentum", oracles.MOMENTA)
def test_a_ramp_that_stands_still_is_its_chain_for_a_long_time(momentum):
    chain = qw.Centipede(4).chain(momentum)
    ramp = qw.Ramp([-3, 60], [chain, chain])
    close(qw.amplitude(ramp, 60, "100"), oracles.evolved(chain, 63, "100")[1])


def test_the_banded_work_of_a_long_chain():
    chain = qw.Chain(120, xx=1.0, yy=0.4, z=np.linspace(-1, 1, 120), head=(0.2, 0.7))
    close(
        evolution_to(qw.Ramp([0, 3], [chain] * 2), 3).rotation(), evolution_to(chain, 3).rotation()
    )


@pytest.mark.parametrize(("duration", "kinks"), [(10, 0.0959), (40, 0.0460)])
def test_an_anneal_of_a_hundred_qubits_leaves_the_kibble_zurek_kinks(duration, kinks):
    field = SparsePauliOp.from_sparse_list([("X", [j], -1) for j in range(100)], 100)
    bonds = frames.ising(100, field=0)
    energy = qw.expectation(qw.Ramp([0, duration], [field, bonds]), duration, bonds, "+...")
    assert (1 + energy / 99) / 2 == pytest.approx(kinks, abs=5e-5)
    close((1 + energy / 99) / 2, oracles.integrated_kinks(duration))


def test_a_conservation_law_must_hold_at_every_knot():
    hopping, pairing = qw.Chain(2, xx=1, yy=1), qw.Chain(2, xx=1, yy=-1)
    assert qw.amplitude(qw.Ramp([0, 1], [hopping, hopping]), 1, "00", "11") == 0
    close(qw.probability(qw.Ramp([0, 1], [hopping, pairing]), 1, "00", "11"), np.sin(1) ** 2)


def test_rounding_that_adds_up_warns(monkeypatch):
    monkeypatch.setattr(solver, "_NEGLIGIBLE", 1e-3)
    with pytest.warns(qw.AccuracyWarning, match="above the usual 1e-10"):
        qw.occupations(ramps.random_ramp(3, 0), 1.3)


RAMP = ramps.random_ramp(2, 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: qw.occupations(RAMP, [0, 1.4]), "from -0.4 to 1.3"),
        (lambda: qw.trotter_circuit(RAMP, -1), "within the ramp's knots"),
        (lambda: qw.compare_dynamics(RAMP, 2), "within the ramp's knots"),
        (lambda: qw.energy_levels(RAMP), "ramp.at"),
        (lambda: qw.compare_spectrum(RAMP), "ramp.at"),
        (lambda: qw.quasi_energies(RAMP, 1), "ramp.at"),
        (lambda: qw.trotter_error(RAMP, 1, measure="quasi-energy"), "ramp.at"),
        (lambda: qw.trotter_bound(RAMP, 1), "ramp"),
        (lambda: qw.GaussianState.eigenstate(RAMP), "ramp.at"),
        (lambda: qw.Ramp([0], [qw.Chain(2)]), "two or more"),
        (lambda: qw.Ramp([1, 1], [qw.Chain(2)] * 2), "must ascend"),
        (lambda: qw.Ramp([0, 1], qw.Chain(2)), "must be a list"),
        (lambda: qw.Ramp([0, 1], [qw.Chain(2), qw.Chain(3)]), "same qubits"),
        (lambda: qw.Ramp([0, 1], [qw.Chain(2), "1 [Z0 Z1 Z2]"]), "At the knot t = 1"),
        (lambda: qw.Ramp([0, 1], [frames.ising(3), qw.Chain(3, z=1)]), "no axis of qubit"),
        (lambda: qw.occupations(qw.Ramp([0, 1e9], RAMP.chains[:2]), 1e9), "limit"),
        (lambda: qw.trotter_error(RAMP, 1, 10**9), "limit"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(qw.InputError, match=words):
        call()


X, ZZ = [["XI", -1], ["IX", -1]], "-1 [Z0 Z1]"


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"times": [0, 2], "chains": [X, ZZ]}),
        json.dumps({"Knots": [0, "2"], "operators": [X, ZZ]}),
        json.dumps([[0, X], [2.0, ZZ]]),
        json.dumps({"knots": [{"t": 0, "operator": X}, {"time": 2, "chain": ZZ}]}),
        f"times = [0, 2]\nchains = {json.dumps([X, ZZ])}",
        f'[[knot]]\ntime = 0\nchain = {json.dumps(X)}\n[[knot]]\ntime = 2\nchain = "{ZZ}"',
        f"\ufeff# An anneal\r\nt = 0\r\n-1 [X0] +\r\n-1 [X1]\r\n\r\nTime: 2  # the end\r\n{ZZ}\r\n",
    ],
)
def test_a_ramp_in_a_file(text, tmp_path):
    (path := tmp_path / "ramp").write_bytes(text.encode())
    assert qw.read_hamiltonian(path) == qw.Ramp([0, 2], [X, ZZ])


@pytest.mark.parametrize(
    "text",
    [
        '{"times": [0, 1], "chains": [[["X", 1]]]}',
        '{"times": [0, 1], "chains": ["1 [X0]", "1 [Z0]"], "shape": "sine"}',
        '{"times": [0, 1], "chains": [{"num_qubits": 2, "zz": 1}, {"num_qubits": 2}]}',
        "1 [X0]\nt = 1\n1 [Z0]",
        "times = [0, 1",
    ],
)
def test_a_bad_ramp_file_is_named(text, tmp_path):
    (path := tmp_path / "bad").write_text(text)
    with pytest.raises(qw.InputError, match="bad"):
        qw.read_hamiltonian(path)
