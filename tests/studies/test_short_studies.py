"""The synthesis short in studies, runs, sweeps and commands."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import qcwalk as qw
from qcwalk.synthesis.short import shortest
from tests import oracles

CHAIN = qw.Centipede(5).chain(0.7)
TURNED = qw.Chain.from_operator(
    SparsePauliOp(["ZZII", "IZZI", "IIZZ", "XIII", "IXII", "IIXI", "IIIX"])
)
RAMP = qw.Ramp([0, 1], [qw.Chain(4, xx=1.0, z=0.2), qw.Chain(4, xx=0.3, yy=0.5, z=1.0)])


def state_of(circuit):
    return Statevector(circuit.remove_final_measurements(inplace=False))


def forbid_fits(monkeypatch):
    def fail(*_):
        raise AssertionError("A fit was repeated.")

    for name in ("shortest", "by_depth", "exact_circuit"):
        monkeypatch.setattr(shortest, name, fail)


@pytest.mark.parametrize("time", [-1.5, 0, 30])
def test_each_circuit_has_its_true_error_and_its_own_answer(time):
    experiment = qw.dynamics_experiment(CHAIN, time, samples=1, initial="1101", infidelity=0.05)
    (circuit,) = experiment.circuits()
    result, state = experiment.analyse([{"0000": 1}]), state_of(circuit)
    overlap = np.vdot(oracles.evolved(CHAIN, time, "1101"), state.data)
    assert result.short.error[0] == pytest.approx(1 - abs(overlap) ** 2, abs=1e-10)
    assert result.short.error[0] <= 0.05
    assert result.short.cz_count[0] == qw.cz_count(circuit)
    assert_allclose(result.ideal[0], oracles.occupations_of(state.data), atol=1e-10)


@pytest.mark.parametrize(
    ("chain", "initial", "options"),
    [
        (CHAIN, "1+0r", {"infidelity": 0.05, "simulator": "free_fermion"}),
        (CHAIN, "1101", {"synthesis": "short", "tolerance": 0.3}),
        (TURNED, "0010", {"infidelity": 0.05}),
        (RAMP, "1000", {"infidelity": 0.05}),
        (CHAIN, qw.GaussianState.eigenstate(qw.Chain(4, xx=1, z=0.8)), {"infidelity": 0.1}),
    ],
)
def test_ideal_is_what_the_circuits_give(chain, initial, options):
    result = qw.compare_dynamics(
        chain, 1, initial=initial, samples=1, observables="Z0 Z1", **options
    )
    assert result.trotter_deviation > 1e-4
    for values in (result, result.return_probability, result.observables):
        assert values.noise_deviation < 1e-9


def test_one_qubit_needs_no_gate_and_the_default_is_stated():
    result = qw.compare_dynamics(qw.Centipede(2).chain(0), 1, samples=2, synthesis="short")
    assert result.deviation < 1e-12
    assert " 0 CZ" in " ".join(result.summary())
    assert "(0.001 is allowed)" in " ".join(result.summary())


def test_eigenstates_have_the_energies_of_their_circuits():
    result = qw.compare_spectrum(CHAIN, method="eigenstate", levels=[0, 3], infidelity=0.2)
    assert result.trotter_deviation > 1e-3
    assert max(result.noise_deviation, result.velocities.noise_deviation) < 1e-10
    assert [row["index"] for row in result.rows() if "cz_count" in row] == [0, 3]


@pytest.mark.slow
@pytest.mark.parametrize("option", [{"infidelity": 0.01, "probes": 1}, {"tolerance": 0.1}])
def test_spectroscopy_has_the_signals_of_its_circuits(option):
    chain = qw.Chain(2, xx=1.0, xy=0.3, z=[0.4, -0.2], head=(0.6, 0.5), tail=(0.7, 0.0))
    result = qw.compare_spectrum(
        chain, method="spectroscopy", time=1, samples=8, synthesis="short", **option
    )
    signal = result.quasiparticles.signal
    assert signal.noise_deviation < 1e-10
    assert 1e-6 < signal.trotter_deviation <= 0.2
    assert sum("cz_count" in row for row in result.rows()) == signal.ideal.size


@pytest.mark.parametrize(
    ("call", "options", "words"),
    [
        (qw.dynamics_experiment, {"infidelity": 0.1, "tolerance": 0.1}, "exclude each other"),
        (qw.dynamics_experiment, {"infidelity": 0.1, "synthesis": "auto"}, "is for the synthesis"),
        (qw.dynamics_experiment, {"infidelity": 0.1, "steps": 4}, "short has none"),
        (qw.dynamics_experiment, {"infidelity": 1}, "below 1"),
        (qw.compare_spectrum, {"infidelity": 0.1}, "infidelity has no effect"),
        (qw.spectrum_experiment, {"method": "eigenstate", "tolerance": 0.1}, "tolerance has no"),
    ],
)
def test_options_that_do_not_fit_are_named(call, options, words):
    with pytest.raises(qw.InputError, match=words):
        call(CHAIN, *[1] * (call is qw.dynamics_experiment), **options)


@pytest.mark.slow
def test_more_noise_picks_a_shorter_circuit_and_the_prediction_is_the_true_one():
    options = {"initial": "1101", "samples": 1, "simulator": "density_matrix"}
    low, high = (
        qw.compare_dynamics(CHAIN, 1, synthesis="short", noise=qw.Noise(rate), **options)
        for rate in (1e-7, 0.05)
    )
    assert high.short.cz_count[0] < low.short.cz_count[0]
    error = np.sqrt(np.mean((high.measured - high.exact) ** 2))
    assert high.short.predicted_error[0] == pytest.approx(error, rel=1e-6)
    exact = qw.compare_dynamics(CHAIN, 1, synthesis="state", noise=qw.Noise(0.05), **options)
    assert error < np.sqrt(np.mean((exact.measured - exact.exact) ** 2))


@pytest.mark.parametrize(
    "study", ["dynamics -t 1 --samples 2", "spectrum --method eigenstate --lowest 2"]
)
def test_a_run_is_resumed_and_collected_with_no_fit(study, cli, tmp_path, monkeypatch):
    command = f"submit {study} -N 5 --synthesis short --noise 0.05 --shots 100 --seed 1 --out run"
    assert "least predicted error" in cli(command).out
    first = qw.Run(tmp_path / "run").result()
    forbid_fits(monkeypatch)
    (tmp_path / "run" / "results" / "0000.json").unlink()
    cli(command)
    again = json.loads(cli("collect run --json").out)
    assert again["ideal"] == first.ideal.tolist() != again["exact"]
    assert again["short"]["cz_count"] == first.short.cz_count.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("time", [1e-5, 0.7])
def test_a_device_runs_predicts_and_scores_short_circuits(time, tmp_path):
    chain = qw.Centipede(7).chain(0.7)
    options = {"infidelity": 1e-12} if time < 0.1 else {"synthesis": "short"}
    experiment = qw.dynamics_experiment(chain, time, samples=1, initial="1100...", **options)
    plan = qw.plan_run(experiment, "fake_boston", shots=4000, seed=1, simulator="free_fermion")
    assert plan.cz_count == plan.short.cz_count[0] > 0
    run = qw.submit(plan, tmp_path / "run")
    result = run.result()
    assert_allclose(
        qw.FreeFermionSimulator().occupations(plan._circuits[0]), result.ideal[0], atol=1e-9
    )
    assert np.abs((result.measured - result.predicted) / result.stderr).max() < 4
    assert run.score().summary()
    if time > 0.1:
        with pytest.raises(qw.InputError, match="only its run"):
            experiment.analyse(run.counts())


def test_only_a_deep_plan_points_to_short():
    for steps in (2, 30):
        plan = qw.plan_run(qw.dynamics_experiment(CHAIN, 1, samples=1, steps=steps))
        assert any("synthesis short" in line for line in plan.summary()) == (steps == 30)
        assert not plan.notes


@pytest.mark.slow
def test_a_sweep_stores_the_error_and_the_cz_of_each_point(tmp_path):
    study = {"study": "dynamics", "N": 5, "t": 1, "samples": 1, "infidelity": [0.2, 0.001]}
    loose, tight = qw.sweep(study, tmp_path / "store", workers=1).points()
    assert tight["error"] <= tight["infidelity"] < loose["error"] <= loose["infidelity"]
    assert loose["cz_count"] < tight["cz_count"]


def test_the_circuit_command_writes_a_circuit_with_the_error_it_reports(cli, tmp_path):
    command = "circuit -N 5 -q 0.7 -t 0.5 --json --out short.qpy"
    report = json.loads(cli(f"{command} --synthesis short").out)
    built = Operator(qw.load_circuit(tmp_path / "short.qpy")).data
    error = np.linalg.norm(built - oracles.evolution(oracles.hamiltonian(CHAIN), 0.5), 2)
    assert report["error"] == pytest.approx(error, abs=1e-9)
    assert error <= report["inputs"]["tolerance"] == 0.001
    report = json.loads(cli(f"{command} --infidelity 0.01").out)
    built = Statevector(qw.load_circuit(tmp_path / "short.qpy")).data
    overlap = np.vdot(built, oracles.evolved(CHAIN, 0.5, "0000"))
    assert report["error"] == pytest.approx(1 - abs(overlap) ** 2, abs=1e-9)


def test_a_tradeoff_has_true_errors_and_one_set_of_axes(cli, tmp_path):
    cli("tradeoff -N 5 -q 0.7 -t 1 --errors 0.1 --out cost.json")
    result = qw.load_result(tmp_path / "cost.json")
    rows = [row for row in result.rows() if row["circuit"] == "order 2"]
    for row in rows:
        assert row["error"] == pytest.approx(oracles.trotter_error(CHAIN, 1, row["steps"]))
        assert row["cz_count"] == qw.cz_count(qw.trotter_circuit(CHAIN, 1, row["steps"]))
    assert result.error[0] <= 0.1
    assert result.cz_count[0] <= min(result.cz_count[1], rows[-1]["cz_count"])
    assert len(qw.plot(result, Figure().add_subplot()).lines) == 5
