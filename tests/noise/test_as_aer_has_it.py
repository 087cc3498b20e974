"""Means that a twirl gets wrong, and devices as `AerSimulator.from_backend` has them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import RXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer import noise as aer

import qcwalk as qw
from tests.noise.chains import bonds, chain, on_aer


def after(gate, error):
    model = aer.NoiseModel()
    model.add_all_qubit_quantum_error(error, gate)
    return model


def kicked(cycles, angle, width=6):
    circuit = QuantumCircuit(width)
    circuit.x(range(width))
    for _ in range(cycles):
        circuit.rx(angle, range(width))
        circuit.rzz(1.0, range(width - 1), range(1, width))
    return circuit


@pytest.mark.parametrize("is_full", [False, True])
def test_damping_empties_a_chain_and_leaves_an_empty_one(is_full):
    circuit, damping = QuantumCircuit(6), aer.amplitude_damping_error(0.02)
    if is_full:
        circuit.x(range(6))
    for pair in (bonds(6, 0) + bonds(6, 1)) * 10:
        circuit.rxx(0.3, *pair), circuit.ryy(0.3, *pair)
    model = after("ryy", damping.tensor(damping))
    means = qw.FreeFermionSimulator(model).occupations(circuit)
    assert means == pytest.approx(on_aer(circuit, model), abs=1e-10)
    assert means.mean() == pytest.approx(
        0.98 ** (100 / 6) * is_full, abs=1e-3 if is_full else 1e-12
    )


@pytest.mark.parametrize(
    ("circuit", "error"),
    [
        (kicked(60, 0.3), aer.amplitude_damping_error(0.005)),
        (kicked(10, 0.3), aer.coherent_unitary_error(RXGate(0.05).to_matrix())),
    ],
    ids=["damping", "overturn"],
)
def test_errors_on_the_kicks_of_an_ising_chain_add_up(circuit, error):
    model = after("rx", error)
    expected = on_aer(circuit, model)
    assert abs(expected - on_aer(circuit)).max() > 0.02
    assert qw.FreeFermionSimulator(model).occupations(circuit) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("FakeGuadalupeV2", [0, 1, 2, 3, 5, 8, 11, 14]),
        ("FakeManilaV2", [0, 1, 2, 3, 4]),
        ("FakeLagosV2", [0, 1, 3, 5, 6]),
    ],
)
def test_a_device_without_idling_is_aers(name, line):
    device = getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), name)()
    model = AerSimulator.from_backend(device).options.noise_model
    ours = qw.FreeFermionSimulator.from_backend(device.target, idling=False)
    flips = np.array([device.target["measure"][qubit,].error for qubit in line])
    for kind in ("xy", "ising"):
        circuit = transpile(chain(kind, len(line)), device, initial_layout=line, seed_transpiler=1)
        expected = flips + (1 - 2 * flips) * on_aer(circuit, model, line)
        assert ours.occupations(circuit) == pytest.approx(expected, abs=1e-6)


def test_a_dead_coupler_depolarises_as_far_as_a_channel_can():
    device = GenericBackendV2(2, ["cz", "rz", "sx", "x"], seed=1)
    for pair in device.target["cz"]:
        device.target["cz"][pair].error, device.target["cz"][pair].duration = 1.0, 5e-6
    circuit = QuantumCircuit(2)
    circuit.x(0), circuit.cz(0, 1)
    flips = np.array([device.target["measure"][qubit,].error for qubit in (0, 1)])
    expected = flips + (1 - 2 * flips) * on_aer(circuit, aer.NoiseModel.from_backend(device))
    ours = qw.FreeFermionSimulator.from_backend(device, idling=False)
    assert ours.occupations(circuit) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("letters", ["X", "IY", "XIZ", "III"])
def test_an_error_on_a_pauli_gate_follows_the_whole_gate(letters):
    error = aer.amplitude_damping_error(0.2)
    for _ in letters[1:]:
        error = error.tensor(aer.pauli_error([("X", 0.1), ("I", 0.9)]))
    model, qubits = after(letters, error), [2, 0, 1][: len(letters)]
    model.add_all_qubit_quantum_error(aer.depolarizing_error(0.1, 1), ["x", "y", "z"])
    circuit = chain("xy", 4, after_layer=lambda c, _: c.pauli(letters, qubits))
    expected = on_aer(circuit, model)
    assert qw.FreeFermionSimulator(model).occupations(circuit) == pytest.approx(expected, abs=1e-10)
