"""Every way to the engines and to Aer means the same by a circuit and its noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XXMinusYYGate, XXPlusYYGate
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qcwalk as qw
from tests.densities import bricks, depolarising_on, distribution, measured, ones

Simulator = qw.FreeFermionSimulator
TABLE = qw.Noise(
    {(0, 1): 0.05, (2, 1): 0.01, (2, 3): 0.03},
    readout={0: 0.01, 1: (0.005, 0.08), 2: (0.06, 0), 3: 0},
    one_qubit={0: 0.02, 1: 0, 2: 0.01, 3: 0.04},
)
ISING = qw.Chain(4, xx=1, z=0.7)


@pytest.mark.parametrize("noise", [qw.Noise(0.02), TABLE])
@pytest.mark.parametrize("chain", [qw.Centipede(5).chain(0.7), ISING, qw.Chain(4, xx=1, yy=0.3)])
def test_a_study_aer_and_the_simulator_agree_on_a_noise(chain, noise):
    options = {"steps": 3, "samples": 1, "initial": "1100"}
    on_aer = qw.compare_dynamics(chain, 1.0, noise=noise, **options).measured[0]
    study = qw.compare_dynamics(chain, 1.0, noise=noise, shots=4000, seed=1, **options)
    assert abs(study.ideal[0] - on_aer).max() > 0.01
    assert_allclose(study.predicted[0], on_aer, atol=1e-10)
    assert (abs(study.measured - on_aer) < 4 * study.stderr).all()
    own = QuantumCircuit(4)
    own.x([0, 1])
    own.compose(qw.trotter_circuit(chain, 1.0, 3), inplace=True)
    for circuit in (own, *qw.dynamics_experiment(chain, 1.0, **options).circuits()):
        assert_allclose(Simulator(noise).occupations(circuit), on_aer, atol=1e-10)


def test_a_table_acts_on_its_own_couplers_and_qubits():
    circuit = transpile(bricks(4, 1, 3), basis_gates=["cz", "u"], optimization_level=1)
    model = NoiseModel()
    for pair, chance in TABLE.depolarising.items():
        for qubits in (pair, pair[::-1]):
            model.add_quantum_error(depolarizing_error(chance, 2), "cz", qubits)
    misread = [(0.01, 0.01), (0.005, 0.08), (0.06, 0), (0, 0)]
    noise = qw.Noise(TABLE.depolarising, TABLE.readout, 0)
    wanted = ones(distribution(circuit, model, misread))
    assert_allclose(Simulator(noise).occupations(circuit), wanted, atol=1e-10)
    with pytest.raises(qw.InputError, match=r"coupler.*3.*4"):
        Simulator(qw.Noise(TABLE.depolarising)).occupations(bricks(5, 1, 3))


def test_a_users_circuit_in_a_run_meets_the_same_noise(tmp_path):
    circuit = bricks(4, 2, 5)
    circuit.append(XXPlusYYGate(0.7, 0.4), [2, 1])
    circuit.barrier()
    circuit.unitary(XXMinusYYGate(0.3), [0, 1])
    noise = qw.Noise({(0, 1): 0.02, (1, 2): 0.03, (2, 3): 0.01}, readout=0.01)
    plan = qw.plan_run(qw.circuit_experiment(circuit), noise=noise, shots=4000, seed=1)
    qw.submit(plan, tmp_path / "run")
    result = qw.Run(tmp_path / "run").result()
    assert_allclose(result.predicted[0], Simulator(noise).occupations(circuit), atol=1e-10)
    assert (abs(result.measured - result.predicted) < 4 * result.stderr).all()


def folded_ising(fold, angle=0.6, width=4, cycles=3):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for _ in range(cycles):
        circuit.rx(0.4, range(width))
        for low in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            for turn in range(fold):
                if turn:
                    circuit.barrier(low, low + 1)
                circuit.rzz((-1) ** turn * angle, low, low + 1)
    circuit.h(range(width))
    return circuit


@pytest.mark.parametrize("fold", [1, 3, 5])
def test_folded_gates_count_and_are_noisy_each_time(fold):
    circuit, noise = folded_ising(fold), qw.Noise(0.005, one_qubit=0)
    assert qw.cz_count(circuit) == 18 * fold
    chances = distribution(circuit, depolarising_on(rzz=1 - 0.995**2))
    assert_allclose(Simulator(noise).occupations(circuit), ones(chances), atol=1e-10)
    drawn = np.random.default_rng(fold).multinomial(50_000, chances / chances.sum())
    score = qw.score(measured(circuit), {f"{n:04b}": int(k) for n, k in enumerate(drawn)}, noise)
    assert abs(score.noise_scale - 1) < 3 * score.noise_scale_stderr < 1


@pytest.mark.parametrize("angle", [np.pi / 2, -np.pi / 2, 3 * np.pi / 2, np.pi, 0.3])
def test_special_angles_take_as_few_cz_as_qiskit_finds(angle):
    circuit = folded_ising(1, angle, 6, 20)
    fewest = transpile(circuit, basis_gates=["cz", "u"], optimization_level=2).count_ops()
    assert qw.cz_count(circuit) == fewest.get("cz", 0)
    assert qw.cz_count(qw.circuit_experiment(circuit).circuits()[0]) == fewest.get("cz", 0)
    model = depolarising_on(rzz=1 - 0.998 ** (fewest.get("cz", 0) // 100))
    found = Simulator(qw.Noise(0.002, one_qubit=0)).occupations(circuit)
    assert_allclose(found, ones(distribution(circuit, model)), atol=1e-10)


@pytest.mark.parametrize("gate", [XXPlusYYGate(0.9), XXMinusYYGate(0.9)])
def test_an_aer_error_acts_on_a_gate_that_labels_itself(gate):
    circuit, model = QuantumCircuit(2), NoiseModel()
    circuit.x(0)
    circuit.append(gate, [0, 1])
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), gate.name)
    ideal = Simulator().occupations(circuit)
    assert_allclose(Simulator(model).occupations(circuit), 0.8 * ideal + 0.1)


def test_an_aer_error_does_not_act_inside_a_pauli_gate():
    circuit, model = QuantumCircuit(3), NoiseModel()
    circuit.pauli("XX", [0, 1])
    circuit.x(2)
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.2), ("I", 0.8)]), "x")
    assert_allclose(ones(distribution(circuit, model)), [1, 1, 0.8])
    assert_allclose(Simulator(model).occupations(circuit), [1, 1, 0.8])


def test_a_device_misreads_with_both_of_its_chances(tmp_path):
    device, circuit = FakeManilaV2(), QuantumCircuit(5)
    listed = [device.properties().qubit_property(qubit) for qubit in range(5)]
    false_ones = np.array([each["prob_meas1_prep0"][0] for each in listed])
    assert_allclose(Simulator.from_backend(device).occupations(measured(circuit)), false_ones)
    plan = qw.plan_run(qw.circuit_experiment(circuit), "fake_manila", shots=50_000, seed=1)
    qw.submit(plan, tmp_path / "run")
    result = qw.Run(tmp_path / "run").result()
    assert_allclose(result.predicted[0], false_ones[list(plan.qubits)])
    assert (abs(result.measured - result.predicted) < 4 * result.stderr).all()


@pytest.mark.filterwarnings("ignore::qcwalk.AccuracyWarning")
def test_a_fake_device_is_the_same_model_once_it_has_run():
    device = FakeManilaV2()
    circuit = transpile(measured(bricks(5, 1, 1)), device, seed_transpiler=1)
    before = Simulator.from_backend(device).occupations(circuit)
    device.run(circuit, shots=1).result()
    assert_allclose(Simulator.from_backend(device).occupations(circuit), before)
