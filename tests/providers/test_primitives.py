"""The Estimator and the Sampler, beside Qiskit's and Aer's."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_aer import AerSimulator, primitives
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error

import qcwalk as qw

VALUES = np.array([[0.3, -1.1], [0, 0], [np.pi / 2, np.pi]])


def ansatz(length, is_free=True):
    angles, circuit = ParameterVector("a", 2), QuantumCircuit(length, metadata={"mine": 1})
    circuit.h(range(length))
    circuit.ry(0.4, 0)
    for layer in range(2):
        for low in range(length - 1):
            circuit.rzz(angles[0] * (1 + low / 3), low, low + 1)
        circuit.rx(angles[1] - layer * angles[0], range(length))
    if not is_free:
        circuit.rz(0.7, 1)
        circuit.cx(1, 2)
        circuit.rxx(angles[1], 0, 2)
    return circuit


def observables(length):
    terms = [("ZZ", [0, 1], 0.5), ("X", [length - 1], -2), ("YZ", [0, length - 1], 1), ("", [], 3)]
    return [SparsePauliOp.from_sparse_list(terms, length), "X" * length, "I" * length]


def result(primitive, *pub):
    return primitive.run([pub]).result()[0]


@pytest.mark.parametrize(("length", "is_free"), [(2, True), (5, True), (8, True), (4, False)])
def test_means_and_shapes_are_those_of_the_statevector(length, is_free):
    circuit, listed = ansatz(length, is_free), observables(length)
    pubs = [
        (circuit, listed[0], VALUES[0]),
        (circuit, listed, VALUES),
        (circuit, [[each] for each in listed], VALUES),
        (circuit, listed[:2], VALUES[:, None]),
        (circuit, listed[0], {tuple(circuit.parameters[::-1]): VALUES}),
        (circuit.assign_parameters(VALUES[0]), listed),
    ]
    ours, theirs = (each.run(pubs).result() for each in (qw.Estimator(), StatevectorEstimator()))
    assert ours.metadata == theirs.metadata
    for found, wanted in zip(ours, theirs, strict=True):
        assert (found.data.shape, [*found.data]) == (wanted.data.shape, [*wanted.data])
        np.testing.assert_allclose(found.data.evs, wanted.data.evs, atol=1e-11, strict=True)
        np.testing.assert_allclose(found.data.stds, wanted.data.stds, atol=1e-11, strict=True)
        assert found.metadata.items() >= wanted.metadata.items()
        assert found.metadata["approximations"] == []


@pytest.mark.parametrize("has_decay", [False, True])
def test_noisy_means_are_aers_and_lack_readout_errors(has_decay):
    model, circuit = NoiseModel(), ansatz(5)
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "rzz")
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.2, 0.8]]))
    if has_decay:
        model.add_all_qubit_quantum_error(amplitude_damping_error(0.04), ["rx", "h"])
    options = {"backend_options": {"method": "density_matrix", "noise_model": model}}
    asked = [[each] for each in observables(5)], VALUES
    wanted = result(primitives.EstimatorV2(options=options), circuit, *asked).data.evs
    for each in (circuit, circuit.measure_all(inplace=False)):
        assert result(qw.Estimator(model), each, *asked).data.evs == pytest.approx(
            wanted, abs=1e-10
        )


def test_a_transpiled_circuit_takes_observables_on_its_own_qubits():
    device = GenericBackendV2(6, coupling_map=[[j, j + 1] for j in range(5)], seed=1)
    circuit = transpile(ansatz(4), device, initial_layout=[4, 1, 2, 3], seed_transpiler=1)
    asked = observables(4)[0].apply_layout(circuit.layout), VALUES
    exact = result(StatevectorEstimator(), ansatz(4), observables(4)[0], VALUES).data.evs
    assert result(qw.Estimator(), circuit, *asked).data.evs == pytest.approx(exact, abs=1e-10)
    aer = AerSimulator.from_backend(device, method="density_matrix")
    wanted = result(primitives.EstimatorV2.from_backend(aer), circuit, *asked).data.evs
    found = result(qw.Estimator.from_backend(device, idling=False), circuit, *asked).data.evs
    assert abs(wanted - exact).max() > 0.01
    assert found == pytest.approx(wanted, abs=1e-8)


def test_projectors():
    term = SparseObservable.from_list([("0+Z", 2.0), ("1Ir", -1.0)])
    wanted = result(
        StatevectorEstimator(), ansatz(3), SparsePauliOp.from_sparse_observable(term), VALUES
    )
    assert result(qw.Estimator(), ansatz(3), term, VALUES).data.evs == pytest.approx(
        wanted.data.evs
    )


def test_a_missed_precision_is_named_and_warned_of():
    pub = ansatz(6, False), "IZZXYI", VALUES[0]
    with pytest.warns(qw.AccuracyWarning, match="did not settle"):
        found = result(qw.Estimator(max_bond=2), *pub)
    assert found.metadata["approximations"] == ["truncated bonds"]
    assert found.data.stds > 1e-5


@pytest.mark.parametrize("is_free", [True, False])
def test_shots_are_laid_out_and_distributed_as_the_statevectors(is_free):
    circuit, wide, narrow = (
        ansatz(4, is_free),
        ClassicalRegister(10, "b"),
        ClassicalRegister(1, "a"),
    )
    circuit.add_register(wide, narrow)
    circuit.measure([0, 1, 3, 2], [wide[9], wide[0], wide[3], narrow[0]])
    pub = circuit, VALUES[:2, None], 4000
    found, wanted = (result(each(seed=1), *pub) for each in (qw.Sampler, StatevectorSampler))
    assert (found.data.shape, [*found.data]) == (wanted.data.shape, [*wanted.data])
    assert found.metadata.items() >= wanted.metadata.items()
    assert found.data.b.array.shape == wanted.data.b.array.shape
    for row in range(2):
        ours, theirs = (each.join_data().get_counts((row, 0)) for each in (found, wanted))
        for key in ours | theirs:
            first, second = ours.get(key, 0), theirs.get(key, 0)
            assert abs(first - second) < 4.5 * np.sqrt(first + second)


def test_a_seed_repeats_a_call_but_no_pub():
    circuit = ansatz(4).assign_parameters(VALUES[0]).measure_all(inplace=False)
    sampler = qw.Sampler(qw.Noise(0.01), 3)
    first, second = ([e.data.meas for e in sampler.run([circuit] * 2).result()] for _ in range(2))
    assert first == second
    assert first[0] != first[1]


def test_a_hardware_script_may_set_its_options():
    sampler, circuit = qw.Sampler(qw.Noise(readout=0.25), 1), QuantumCircuit(1)
    circuit.measure_all()
    sampler.options.default_shots = 2000
    sampler.options.environment.job_tags = ["mine"]
    with pytest.warns(qw.AccuracyWarning, match="dynamical_decoupling.enable has no effect"):
        sampler.options.dynamical_decoupling.enable = True
    with pytest.raises(qw.InputError, match="default_shots"):
        sampler.options.default_shot = 5
    assert result(sampler, circuit).data.meas.get_counts()["1"] == pytest.approx(500, abs=80)


def test_bad_numbers_are_refused():
    with pytest.raises(qw.InputError, match="finite"):
        result(qw.Estimator(), ansatz(2), "ZZ", [np.nan, 0])
    with pytest.raises(qw.InputError, match="0 or more"):
        qw.Estimator(default_precision=-1)


@pytest.mark.parametrize("kind", [primitives.SamplerV2, primitives.EstimatorV2])
def test_aer_does_not_stand_in_for_the_simulator(kind):
    device = qw.FreeFermionSimulator.from_backend(GenericBackendV2(2))
    for simulator in (qw.FreeFermionSimulator(0.1), device):
        with pytest.raises(qw.InputError, match=r"Use qcwalk\.Sampler"):
            kind.from_backend(simulator)
    assert AerSimulator.from_backend(device).num_qubits == 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Options .* no effect")
@pytest.mark.parametrize("is_device", [False, True])
def test_the_runtime_runs_the_simulators_noise_or_names_our_primitives(is_device):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    server_side = pytest.importorskip("qiskit_ibm_runtime.server_side")
    noise, circuit = qw.Noise(readout=0.25), QuantumCircuit(2)
    simulator = qw.FreeFermionSimulator(noise)
    if is_device:
        simulator = qw.FreeFermionSimulator.from_backend(GenericBackendV2(2), noise_model=noise)
    circuit.measure_all()
    with pytest.raises(qw.InputError, match=r"Use qcwalk\.Sampler"):
        result(runtime.Sampler(mode=simulator), circuit)
    older = server_side.Sampler(mode=simulator, options={"simulator": {"seed_simulator": 1}})
    for sampler in (older, qw.Sampler.from_backend(simulator, seed=1)):
        counts = result(sampler, circuit, None, 1600).data.meas.get_counts()
        assert counts["00"] == pytest.approx(900, abs=90)


@pytest.mark.parametrize("is_free", [True, False])
def test_a_gate_keeps_its_noise_at_angle_zero(is_free):
    circuit, noise = ansatz(3, is_free), qw.Noise(0.05, readout=0)
    means = result(qw.Estimator(noise), circuit, "XII", [[0, 0], [1e-3, 0]]).data.evs
    assert means[0] == pytest.approx(means[1], abs=1e-4)
    assert means[0] < 0.9
    circuit.h(2)
    circuit.measure_all()
    bits = result(qw.Sampler(noise, 1), circuit, [0, 0], 10_000).data.meas
    assert bits.expectation_values("ZII") == pytest.approx(means[0], abs=0.03)


def test_a_parameter_that_cancels_is_not_taken_for_the_angle():
    circuit, angles = QuantumCircuit(1), ParameterVector("a", 30)
    circuit.rx(angles[0] + sum(0 * each for each in angles[1:]), 0)
    circuit.rx(angles[1] + sum(angles[2:]) - sum(angles[2:]) + 0 * angles[0], 0)
    mean = result(qw.Estimator(), circuit, "Z", 0.1 * np.arange(1, 31)).data.evs
    assert mean == pytest.approx(np.cos(0.3))


def test_shots_agree_with_means_on_a_device_of_156_qubits():
    device = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeFez()
    plain = ansatz(60).assign_parameters([0.02, 0.3]).measure_all(inplace=False)
    circuit = transpile(plain, device, optimization_level=1, seed_transpiler=1)
    wire = circuit.layout.final_index_layout()[0]
    spin = SparsePauliOp.from_sparse_list([("Z", [wire], 1)], 156)
    exact = result(qw.Estimator(), circuit, spin).data.evs
    mean = result(qw.Estimator.from_backend(device), circuit, spin).data.evs
    bits = result(qw.Sampler.from_backend(device, seed=1), circuit, None, 4000).data.meas
    contrast = 1 - 2 * device.target["measure"][(wire,)].error
    assert exact == pytest.approx(1 - 2 * qw.GaussianState.from_circuit(plain).occupations()[0])
    assert 1e-4 < abs(mean - exact) < 0.1
    assert bits.slice_bits(0).expectation_values("Z") == pytest.approx(mean * contrast, abs=0.06)
