"""Floquet drives in comparisons and runs. A curve in one pass equals each circuit on its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Pauli, Statevector
from qiskit_aer.noise import NoiseModel, amplitude_damping_error

import qcwalk as qw
from qcwalk.engines import channels
from qcwalk.studies.dynamics.comparison import DynamicsExperiment
from tests.exact.test_floquet import irregular, kicked, power, vector

NOISE = qw.Noise(0.02, readout=(0.01, 0.03))


def table(result):
    parts = result, result.return_probability, result.observables
    return np.column_stack([each.measured for each in parts])


@pytest.fixture
def one_pass(monkeypatch):
    """Fails a study that falls back on its separate circuits."""
    tasks = DynamicsExperiment._tasks

    def compare(*arguments, **options):
        monkeypatch.setattr(DynamicsExperiment, "_tasks", None)
        result = qw.compare_dynamics(*arguments, **options)
        monkeypatch.setattr(DynamicsExperiment, "_tasks", tasks)
        return result

    return compare


@pytest.mark.parametrize("synthesis", [None, "compressed", "state", "auto"])
@pytest.mark.parametrize("cycles", [-3, 0, 3])
def test_circuits_on_aer_match_dense_powers(cycles, synthesis):
    cycle = irregular(3, True)
    result = qw.compare_dynamics(
        qw.Floquet(cycle), cycles, initial="1+0", observables="Y1", synthesis=synthesis
    )
    times = np.sign(cycles) * np.arange(1, max(abs(cycles), 1) + 1)
    states = [Statevector(power(cycle, n) @ vector("1+0")) for n in times]
    expected = [each.expectation_value(Pauli("IYI")).real for each in states]
    assert_allclose(result.times, times)
    assert_allclose(result.observables.measured[:, 0], expected, atol=1e-10)


@pytest.mark.parametrize(
    ("cycle", "initial", "noise"),
    [
        (kicked(1), "1", NOISE),
        (kicked(2), "+0", NOISE),
        (kicked(5), "10010", NOISE),
        (irregular(4, False), "1+00", NOISE),
        (irregular(3, True), "100", NOISE),
        (irregular(5, True), "1r001", None),
    ],
)
def test_one_pass_equals_aer(one_pass, cycle, initial, noise):
    last = len(initial) - 1
    asked = {"initial": initial, "observables": ["X0", f"Y{last} + 2 Z0"], "noise": noise}
    found = one_pass(qw.Floquet(cycle), 9, samples=5, simulator="free_fermion", **asked)
    on_aer = qw.compare_dynamics(qw.Floquet(cycle), 9, samples=5, **asked)
    assert_allclose(table(found), table(on_aer), atol=1e-10)


@pytest.mark.parametrize("most_dense", [2, 10])
@pytest.mark.parametrize("entangled", [False, True])
def test_decay_matches_dense_channels(monkeypatch, entangled, most_dense):
    model, decay = NoiseModel(["rx", "rzz", "h", "x", "y", "u"]), amplitude_damping_error(0.1)
    model.add_all_qubit_quantum_error(decay, "y")
    cycle, first = kicked(4), QuantumCircuit(4)
    cycle.y(range(4))
    first.x([0, 3])
    initial = "1001"
    if entangled:
        first = kicked(4, 0.4)
        initial = qw.GaussianState.from_circuit(first)
    state, expected = DensityMatrix(first), []
    for _ in range(10):
        expected.append([state.expectation_value(Pauli(p)).real for p in ("IIXI", "IIIZ")])
        for gate in cycle.data:
            qubits = [cycle.find_bit(each).index for each in gate.qubits]
            state = state.evolve(gate.operation, qubits)
            if gate.name == "y":
                state = state.evolve(decay.to_quantumchannel(), qubits)
    monkeypatch.setattr(channels, "MOST_DENSE_QUBITS", most_dense)
    times = [9, 0, 2, 6, 9]
    found = qw.noisy_expectation(qw.Floquet(cycle), times, ["X1", "Z0"], initial, noise=model)
    assert abs(found.measured - found.exact).max() > 0.1
    assert (abs(found.measured - np.array(expected)[times]) <= found.stderr + 1e-10).all()
    assert found.stderr.max() < 1e-3


def test_quadratic_means_of_a_long_cycle_that_flips_an_axis_are_exact():
    drive, asked = qw.Floquet(irregular(12, False)), ["Z6", "X5 Y6", "Y0"]
    noise = qw.Noise(0.02, readout=0.01, one_qubit=0)
    found = qw.noisy_expectation(drive, [-6, 7, 8], asked, "110...", noise=noise)
    for row, count in enumerate([-6, 7, 8]):
        alone = qw.compare_dynamics(
            drive,
            count,
            samples=1,
            initial="110...",
            observables=asked,
            noise=noise,
            simulator="free_fermion",
        )
        assert_allclose(found.measured[row], alone.observables.measured[0], atol=1e-12)
    assert not found.stderr.any()


def test_a_noise_model_of_other_gates_brings_a_warning():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.1), "sx")
    with pytest.warns(qw.AccuracyWarning, match="errors on sx"):
        qw.noisy_expectation(qw.Floquet(kicked(2)), 3, "Z0", noise=model)


def test_the_reader_of_the_commands_takes_the_file_of_a_cycle(tmp_path):
    qw.save_circuit(kicked(3), tmp_path / "cycle.qasm")
    drive = qw.read_hamiltonian(tmp_path / "cycle.qasm")
    assert_allclose(drive.quasi_energies(), qw.Floquet(kicked(3)).quasi_energies(), atol=1e-12)


@pytest.mark.slow
def test_short_circuits_and_the_figure_keep_to_whole_cycles():
    result = qw.compare_dynamics(qw.Floquet(kicked(3)), 5, samples=2, infidelity=1e-4)
    assert_allclose(result.measured, result.exact, atol=0.011)
    curve = result.plot().lines[0]
    assert list(curve.get_xdata()) == [0, *result.times] == [0, 2, 5]


def test_a_run_stores_the_cycle_by_its_content(tmp_path):
    experiment = qw.dynamics_experiment(qw.Floquet(irregular(3, True)), 3, initial="100")
    qw.submit(qw.plan_run(experiment, backend="aer", shots=4000, seed=1), tmp_path / "run")
    result = qw.Run(tmp_path / "run").result()
    assert_allclose(result.exact, qw.occupations(qw.Floquet(irregular(3, True)), [1, 2, 3], "100"))
    assert_allclose(result.measured, result.exact, atol=0.04)
    assert "Floquet cycle, repeated" in " ".join(result.summary())


@pytest.mark.parametrize("option", [{"steps": 4}, {"order": 2}, {"tolerance": 0.1}, {"samples": 5}])
def test_options_of_a_formula_are_refused(option):
    with pytest.raises(qw.InputError, match="cycle"):
        qw.compare_dynamics(qw.Floquet(kicked(3)), 4, **option)


def test_a_refusal_names_only_what_was_given():
    cycle = QuantumCircuit(2)
    cycle.rzz(0.3, 0, 1)
    with pytest.raises(qw.InputError, match="Leave out steps: "):
        qw.compare_dynamics(qw.Floquet(cycle), 2, steps=7)
    with pytest.raises(qw.InputError, match="no Hamiltonian that it approximates"):
        qw.compare_extrapolation(qw.Floquet(cycle), 2)
