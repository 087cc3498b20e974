"""Scores of devices whose faults the model lacks."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qcwalk as qw
from tests.faulty_devices import PROMISED, Coupler, Device, random_run, steps_of

MODEL = qw.Noise(PROMISED, one_qubit=0)
PLAIN = Device([Coupler()] * 5)
CIRCUIT = steps_of("110100", 3, 0.25)


@pytest.mark.parametrize("stretch", [0.01, 0.02, -0.05])
def test_angles_that_are_off_do_not_pass_for_less_noise(stretch):
    result = qw.score(CIRCUIT, PLAIN.counts([steps_of("110100", 3, 0.25, stretch)], 50_000), MODEL)
    assert abs(result.noise_scale - 1) < 2 * result.noise_scale_stderr < 0.6
    assert result.faults == ()


def test_one_couplers_angle_is_not_called_a_readout_fault():
    ran = steps_of("110100", 3, 0.25, np.array([0, 0.4, 0, 0, 0, 0]))
    result = qw.score(CIRCUIT, PLAIN.counts([ran], 50_000), MODEL)
    assert abs(result.noise_scale - 1) < 2 * result.noise_scale_stderr
    assert all(each.kind == "angle" for each in result.faults)
    assert set(result.outliers) <= {1, 2}
    assert "angle of the matchgates on qubits 1 and 2" in " ".join(result.notes)


def test_a_fault_that_is_singled_out_has_its_whole_size():
    device = Device(PLAIN.couplers, {4: (0.2, 0.2)})
    result = qw.score(CIRCUIT, device.counts([CIRCUIT], 200_000), MODEL)
    (fault,) = result.faults
    assert (fault.kind, fault.qubits, result.outliers) == ("readout", (4,), (4,))
    assert abs(fault.size - 0.2) < 3 * fault.stderr < 0.03


def test_the_summary_leads_with_the_signal_that_survived():
    worse, clean = Device([Coupler(3 * PROMISED)] * 5), Device([Coupler(0)] * 5)
    ideal, promised, kept = (1 - 2 * each.occupations(CIRCUIT) for each in (clean, PLAIN, worse))
    result = qw.score(CIRCUIT, worse.counts([CIRCUIT], 8000), MODEL)
    assert result.promised_signal == pytest.approx(promised @ ideal / (ideal @ ideal))
    assert abs(result.signal - kept @ ideal / (ideal @ ideal)) < 3 * result.signal_stderr < 0.02
    assert result.summary()[0].startswith("Signal: ")


def test_circuits_with_no_gate_join_a_score():
    zeros, ones = QuantumCircuit(6), QuantumCircuit(6)
    ones.x(range(6))
    circuits, device = (
        [zeros, ones, CIRCUIT],
        Device(PLAIN.couplers, dict.fromkeys(range(6), (0.01, 0.01))),
    )
    result = qw.score(circuits, device.counts(circuits, 8000), MODEL, readout_error=0.01)
    assert abs(result.noise_scale - 1) < 2 * result.noise_scale_stderr < 0.4
    alone = qw.score(zeros, device.counts([zeros], 8000), MODEL, readout_error=0.01)
    assert math.isnan(alone.noise_scale)


@pytest.mark.slow
@pytest.mark.parametrize("faults", ["steps", "gates"])
def test_error_bars_cover_random_devices(faults):
    pulls = []
    for seed in range(10):
        circuit, counts, readout, device = random_run(seed, faults)
        result = qw.score(circuit, counts, qw.Noise(PROMISED, one_qubit=0, readout=readout))
        pulls.append((result.noise_scale - device.scale()) / result.noise_scale_stderr)
        assert result.faults == ()
    assert (np.abs(pulls) < 2).sum() >= 8
    assert np.std(pulls) > 0.4


@pytest.mark.slow
def test_repeats_of_a_circuit_score_as_their_pooled_counts():
    first, second = PLAIN.counts([steps_of("110100", 3, 0.25, 0.03)] * 2, 4000)
    pooled = qw.score(CIRCUIT, Counter(first) + Counter(second), MODEL)
    both = qw.score([CIRCUIT, CIRCUIT.copy()], [first, second], MODEL)
    assert both.noise_scale_stderr == pytest.approx(pooled.noise_scale_stderr, rel=1e-3)
    assert both.measured.reshape(2, 6).mean(axis=0) == pytest.approx(pooled.measured)
    assert both.measured[0] != both.measured[6]
