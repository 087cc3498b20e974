"""Floquet drives in comparisons and runs. A curve in one pass equals each circuit on its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Pauli, Statevector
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


@pytest.mark.parametrize("entangled", [False, True])
def test_observables_carried_back_under_decay_match_the_density_matrix(
    one_pass, monkeypatch, entangled
):
    model, decay = NoiseModel(), amplitude_damping_error(0.03)
    model.add_all_qubit_quantum_error(decay.tensor(decay), "rzz")
    cycle = kicked(4)
    cycle.x(range(4))
    initial = qw.GaussianState.from_circuit(kicked(4, 0.4)) if entangled else "1001"
    drive, backend = qw.Floquet(cycle), qw.FreeFermionSimulator(noise=model)
    asked = {"initial": initial, "observables": "X1", "backend": backend}
    alone = [table(qw.compare_dynamics(drive, n, samples=1, **asked))[0] for n in (4, 8)]
    monkeypatch.setattr(channels, "MOST_DENSE_QUBITS", 2)
    assert_allclose(table(one_pass(drive, 8, samples=2, **asked)), alone, atol=1e-4)


def test_a_run_stores_the_cycle_by_its_content(tmp_path):
    experiment = qw.dynamics_experiment(qw.Floquet(irregular(3, True)), 3, initial="100")
    qw.submit(qw.plan_run(experiment, backend="aer", shots=4000, seed=1), tmp_path / "run")
    result = qw.Run(tmp_path / "run").collect()
    assert_allclose(result.exact, qw.occupations(qw.Floquet(irregular(3, True)), [1, 2, 3], "100"))
    assert_allclose(result.measured, result.exact, atol=0.04)
    assert "Floquet cycle, repeated" in str(result)


@pytest.mark.parametrize("option", [{"steps": 4}, {"order": 2}, {"tolerance": 0.1}, {"samples": 5}])
def test_options_of_a_formula_are_refused(option):
    with pytest.raises(qw.InputError, match="cycle"):
        qw.compare_dynamics(qw.Floquet(kicked(3)), 4, **option)
