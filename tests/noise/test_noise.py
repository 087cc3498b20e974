"""The simulator's distributions and means, against Aer."""

from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate, iSwapGate
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeGuadalupeV2, FakeTorino

import qcwalk as qw
from qcwalk.devices.backends.device_part import DevicePart
from qcwalk.devices.scheduling import with_idle_time
from qcwalk.engines.simulation import Simulation
from qcwalk.noise.conversion import error_model
from tests.densities import (
    bricks,
    depolarising_on,
    distribution,
    in_any_frames,
    measured,
    ones,
    parity,
)
from tests.oracles import chi_square_chance

Simulator = qw.FreeFermionSimulator


def counts_of(simulator, circuit, shots=40_000):
    return simulator.run(measured(circuit), shots=shots, seed_simulator=3).result().get_counts()


def is_approximate(simulator, circuit):
    result = simulator.run(measured(circuit), shots=1).result()
    return result.results[0].metadata["pauli_approximation"]


def lopsided_paulis():
    model = NoiseModel()
    on_pairs = pauli_error([("XI", 0.05), ("ZY", 0.03), ("IZ", 0.02), ("II", 0.9)])
    model.add_all_qubit_quantum_error(on_pairs, ["rxx", "ryy"])
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.06), ("I", 0.94)]), ["rz", "x", "u"])
    model.add_all_qubit_quantum_error(pauli_error([("Y", 0.04), ("I", 0.96)]), "rx")
    return model


@pytest.mark.parametrize("length", [1, 2, 3, 6])
def test_without_noise_any_frames_give_the_statevector(length):
    circuit = in_any_frames(length, length)
    chances = Statevector(circuit).probabilities()
    assert chi_square_chance(counts_of(Simulator(), circuit), chances) > 1e-3
    assert Simulator().occupations(circuit) == pytest.approx(ones(chances), abs=1e-10)


@pytest.mark.parametrize(("length", "start"), [(2, None), (3, "tilted"), (5, "tilted"), (8, None)])
def test_depolarising_and_readout_are_exact(length, start):
    circuit, simulator = bricks(length, 2, length, start), Simulator(qw.Noise(0.03, 0.02, 0))
    if length == 2:  # Each rxx and ryy take two CZ together.
        circuit = bricks(2, 1, 2)
    chances = distribution(circuit, depolarising_on(rxx=0.03, ryy=0.03), [(0.02, 0.02)] * length)
    assert abs(ones(chances) - ones(distribution(circuit))).max() > 0.005
    assert simulator.occupations(circuit) == pytest.approx(ones(chances), abs=1e-12)
    assert chi_square_chance(counts_of(simulator, circuit), chances) > 1e-3
    assert not is_approximate(simulator, circuit)


def test_each_native_gate_counts_once_and_each_run_of_one_qubit_gates_once():
    circuit = transpile(bricks(5, 2, 1), basis_gates=["cx", "u"], optimization_level=0)
    chances = distribution(circuit, depolarising_on(cx=0.02))
    assert Simulator(qw.Noise(0.02, one_qubit=0)).occupations(circuit) == pytest.approx(
        ones(chances), abs=1e-12
    )
    apart = bricks(4, 2, 2, "tilted")
    # Each run here has one rz or one u, and the end qubits have an rx too.
    chances = distribution(apart, depolarising_on(rz=0.05, u=0.05))
    assert Simulator(qw.Noise(one_qubit=0.05)).occupations(apart) == pytest.approx(
        ones(chances), abs=1e-12
    )


@pytest.mark.parametrize("basis", ["cz", "cx", "ecr"])
def test_one_qubit_noise_inside_a_matchgate_is_exact_in_the_means(basis):
    circuit = transpile(bricks(6, 2, 4), basis_gates=[basis, "u"], optimization_level=1)
    model = depolarising_on(u=0.002, **{basis: 0.02})
    simulator, wanted = Simulator(qw.Noise(0.02)), ones(distribution(circuit, model))
    assert abs(wanted - ones(distribution(circuit))).max() > 0.03
    assert simulator.occupations(circuit) == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize(("length", "start"), [(2, None), (5, None), (4, "tilted")])
def test_any_pauli_errors_of_a_noise_model_are_exact(length, start):
    circuit, model = bricks(length, 2, 7, start), lopsided_paulis()
    misread = [(0.01 * qubit, 0.08) for qubit in range(length)]
    chances = distribution(circuit, model, misread)
    for qubit, (up, down) in enumerate(misread):
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    simulator = Simulator(noise_model=model)
    if start:  # A bit flip straight after a tilted start is exact too, on the end qubits alone.
        assert simulator.occupations(circuit) == pytest.approx(ones(chances), abs=0.01)
        return
    assert simulator.occupations(circuit) == pytest.approx(ones(chances), abs=1e-12)
    assert chi_square_chance(counts_of(simulator, circuit), chances) > 1e-3
    assert not is_approximate(simulator, circuit)


@pytest.mark.parametrize("bases", ["ZZZZZ", "XXYZY", "YZZXX", "ZXZYZ", "TZZZT", "ZTTZZ"])
def test_parities_in_any_basis_are_exact(bases):
    circuit = bricks(5, 2, 9, "tilted")
    for qubit, letter in enumerate(bases):
        circuit.r(
            *{"X": (-np.pi / 2, np.pi / 2), "Y": (np.pi / 2, 0), "Z": (0, 0), "T": (1, 2)}[letter],
            qubit,
        )
    chances = distribution(circuit, depolarising_on(rxx=0.02, ryy=0.02), [(0.01, 0.01)] * 5)
    subsets = [each for size in range(6) for each in combinations(range(5), size)]
    noisy = Simulation.of(circuit, error_model(qw.Noise(0.01, 0.01, 0))).scaled(2)
    means = noisy.parities(subsets)
    assert means.values == pytest.approx([parity(chances, each) for each in subsets], abs=1e-12)
    assert means.engines == ("covariance", "density_matrix")


@pytest.mark.slow
def test_an_ising_magnetisation_under_noise_is_exact():
    circuit = QuantumCircuit(4)
    for _ in range(3):
        circuit.rx(0.5, range(4))
        for low in (0, 2, 1):
            circuit.rzz(0.6, low, low + 1)
    chances = distribution(circuit, depolarising_on(rzz=1 - 0.97**2))
    simulator = Simulator(qw.Noise(0.03, one_qubit=0))
    assert simulator.occupations(circuit) == pytest.approx(ones(chances), abs=1e-12)
    assert chi_square_chance(counts_of(simulator, circuit), chances) > 1e-3


def test_errors_follow_labels_and_measurements():
    circuit, model = QuantumCircuit(3), NoiseModel()
    circuit.x(0)
    circuit.append(UnitaryGate(iSwapGate().to_matrix(), label="hop"), [0, 1])
    circuit.append(UnitaryGate(iSwapGate().to_matrix()), [1, 2])
    model.add_all_qubit_quantum_error(pauli_error([("IX", 0.25), ("II", 0.75)]), "hop")
    model.add_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "measure", [2])
    assert Simulator(model).occupations(circuit) == pytest.approx([0.25, 0, 0.9])


def test_noise_that_is_twirled_or_never_acts_is_warned_of():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.1), "h")
    turned = bricks(3, 1, 0)
    turned.h(1), turned.h(1)
    with pytest.warns(qw.AccuracyWarning, match="errors on h are replaced"):
        assert is_approximate(Simulator(model), turned.compose(bricks(3, 1, 1)))
    with pytest.warns(qw.AccuracyWarning, match="errors are on cz"):
        Simulator(depolarising_on(cz=0.1)).occupations(bricks(3, 1, 0))


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("reset", lambda circuit: circuit.reset([0, 1])),
        ("reset", lambda circuit: circuit.initialize("10")),
        ("reset", lambda circuit: (circuit.reset(0), circuit.initialize("1", 0))),
        ("reset", lambda circuit: (circuit.reset([0, 1]), circuit.initialize([0, 1], 0))),
        ("delay", lambda circuit: (circuit.delay(9), circuit.delay(9), circuit.reset(0))),
        ("initialize", lambda circuit: circuit.initialize([0, 1], 1)),
        ("delay", lambda circuit: circuit.delay(100, 0)),
    ],
)
def test_errors_on_the_preparation_act_as_in_aer(name, start):
    circuit, model = QuantumCircuit(2), NoiseModel()
    start(circuit)
    circuit.rxx(0.4, 0, 1)
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.2), ("Y", 0.1), ("I", 0.7)]), name)
    aer = AerSimulator(noise_model=model)
    wanted = (1 - bits_of(counts_of(aer, circuit, 1000)).mean(axis=0)) / 2
    assert abs(Simulator().occupations(circuit) - wanted).max() > 0.2
    assert Simulator(model).occupations(circuit) == pytest.approx(wanted, abs=0.06)


def test_damping_leaves_a_qubit_that_was_just_reset_alone():
    circuit, model = QuantumCircuit(1), NoiseModel()
    circuit.reset(0)
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.5), "reset")
    assert Simulator(model).occupations(circuit) == pytest.approx([0])


def test_errors_that_are_left_out_are_warned_of():
    flip, circuit = pauli_error([("X", 0.2), ("I", 0.8)]), QuantumCircuit(2, 2)
    circuit.pauli("X", [0])
    circuit.measure([0, 0], [0, 1])
    models = {words: NoiseModel() for words in ("on pauli are left", "several qubits")}
    composite, joint = models.values()
    composite.add_all_qubit_quantum_error(flip, "pauli")
    joint.add_readout_error(ReadoutError(np.full((4, 4), 0.25)), [0, 1])
    for words, model in models.items():
        with pytest.warns(qw.AccuracyWarning, match=words):
            Simulator(model).run(circuit)


def bits_of(counts):
    rows = np.array([[int(bit) for bit in key[::-1]] for key in counts])
    return np.repeat(1.0 - 2 * rows, list(counts.values()), axis=0)


@pytest.mark.parametrize("start", [None, "tilted"])
def test_shots_of_a_line_longer_than_its_light_cone_have_the_exact_parities(start):
    circuit, shots = bricks(45, 2, 1, start), 3000
    subsets = [range(low, low + size) for size in (1, 2, 3) for low in range(46 - size)]
    exact = Simulation.of(circuit).parities(subsets)
    assert exact.engines == ("covariance",)
    spins = bits_of(counts_of(Simulator(), circuit, shots))
    found = [spins[:, each].prod(axis=1).mean() for each in subsets]
    assert (abs(found - exact.values) < 4.5 * np.sqrt((1 - exact.values**2) / shots)).all()


def test_a_hundred_qubits_agree_with_the_stabilizer_method():
    circuit, shots = QuantumCircuit(100), 400
    circuit.x(range(0, 100, 3))
    for layer in range(4):
        for low in range(layer % 2, 99, 2):
            circuit.iswap(low, low + 1)
    circuit = transpile(circuit, basis_gates=["cx", "h", "s", "x"], optimization_level=0)
    model = depolarising_on(cx=0.04)
    aer = AerSimulator(method="stabilizer", noise_model=model)
    theirs, ours = (bits_of(counts_of(each, circuit, shots)) for each in (aer, Simulator(model)))
    spins = 1 - 2 * Simulator(model).occupations(circuit)
    assert abs(spins).max() < 0.9
    pairs = [(each[:, 1:] * each[:, :-1]).mean(axis=0) for each in (theirs, ours)]
    for miss, variance in (
        (theirs.mean(axis=0) - spins, 1 - spins**2),
        (ours.mean(axis=0) - spins, 1 - spins**2),
        (pairs[0] - pairs[1], 2 * (1 - pairs[0] ** 2)),
    ):
        assert 0.5 < np.mean(miss**2 / variance * shots) < 1.6


@pytest.mark.parametrize("idling", [False, True])
@pytest.mark.parametrize(
    ("device", "line"),
    [
        pytest.param(FakeTorino, range(2, 10), marks=pytest.mark.slow),
        pytest.param(FakeBoston, range(2, 10), marks=pytest.mark.slow),
        (FakeGuadalupeV2, [0, 1, 2, 3, 5, 8, 11, 14]),
    ],
)
def test_the_means_of_a_device_are_those_of_aer(device, line, idling):
    corner = DevicePart(device().target, list(line))
    plain = qw.trotter_circuit(qw.Centipede(9).chain(0.7), 1.0, 2)
    start = QuantumCircuit(8)
    start.x([0, 1, 4, 5])
    circuit = transpile(
        measured(start.compose(plain)), corner, initial_layout=range(8), optimization_level=1
    )
    timed = with_idle_time(circuit, corner.target) if idling else circuit
    misread = [(corner.target["measure"][(qubit,)].error,) * 2 for qubit in range(8)]
    model = AerSimulator.from_backend(corner).options.noise_model
    wanted = ones(distribution(timed, model, misread))
    found = Simulator.from_backend(corner, idling=idling).occupations(circuit)
    assert abs(wanted - Simulator().occupations(circuit)).max() > 0.01
    assert found == pytest.approx(wanted, abs=1e-8)
    assert Simulator(model).occupations(timed) == pytest.approx(wanted, abs=1e-8)
