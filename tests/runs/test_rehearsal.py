"""Plans and runs on fake devices, with their predictions."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime.fake_provider import FakeMarrakesh

import qcwalk as qw

SAMPLES = Path(__file__).parents[1] / "samples" / "run-v1"


def experiment(walkers, steps=2):
    chain = qw.Centipede(walkers).chain(0.7)
    return qw.dynamics_experiment(chain, 0.5, samples=1, steps=steps, initial="1100...")


@pytest.mark.parametrize(
    "options", [{}, pytest.param({"dynamical_decoupling": True}, marks=pytest.mark.slow)]
)
def test_a_run_too_wide_for_aer_is_simulated_and_predicted(options, tmp_path):
    plan = qw.plan_run(experiment(41), "fake_marrakesh", shots=2000, seed=1, **options)
    result = qw.submit(plan, tmp_path / "run").result()
    assert result.inputs["simulator"] == "free_fermion"
    assert any("free_fermion drew" in note for note in result.notes)
    assert any("decoupling add" in note for note in result.notes) == bool(options)
    assert np.mean(((result.measured - result.predicted) / result.stderr) ** 2) < 1.8
    assert np.mean(((result.measured - result.ideal) / result.stderr) ** 2) > 2.5
    whole = qw.FreeFermionSimulator.from_backend(FakeMarrakesh())
    assert any("errors on cz" in note and "twirled" in note for note in result.notes)
    misses = abs(result.predicted[0] - whole.occupations(plan._circuits[0]))
    assert misses.max() < result.predicted_stderr.max() + 1e-5 < 2e-4
    ideal, noisy = 1 - 2 * result.ideal[0], 1 - 2 * result.predicted[0]
    assert plan.signal == pytest.approx(noisy @ ideal / (ideal @ ideal), abs=5e-3)


def test_a_small_run_stays_on_aer_and_agrees_with_its_prediction(tmp_path):
    plan = qw.plan_run(experiment(5), "fake_marrakesh", shots=50_000, seed=1)
    result = qw.submit(plan, tmp_path / "run").result()
    assert result.inputs["simulator"] is None
    assert result.notes == ()
    assert (np.abs(result.measured - result.predicted) < 4 * result.stderr).all()


def test_a_plan_warns_when_little_of_the_signal_survives():
    mild, harsh = (qw.plan_run(experiment(41), noise=qw.Noise(p)) for p in (0.01, 0.2))
    assert (mild.notes, len(harsh.notes)) == ((), 1)
    assert "mostly noise" in harsh.notes[0]
    misread = qw.plan_run(experiment(5), noise=qw.Noise(readout=0.1))
    assert misread.signal == pytest.approx(0.8)
    assert "80% of the signal" in " ".join(misread.summary())


def test_mitigation_too_wide_for_aer_is_refused_before_a_folder_is_made(tmp_path):
    plan = qw.plan_run(experiment(41, steps=1), "fake_marrakesh", mitigation="readout")
    assert "cannot do readout mitigation" in plan.notes[0]
    with pytest.raises(qw.LimitError, match="free_fermion cannot do readout mitigation"):
        qw.submit(plan, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_stored_run_predicts_in_a_new_process_without_the_ibm_extra(tmp_path):
    folder = shutil.copytree(SAMPLES / "predicted", tmp_path / "run")
    code = (
        "import sys; sys.modules['qiskit_ibm_runtime'] = None; import qcwalk as qw; "
        "qw.Run(sys.argv[1]).result().save(sys.argv[2])"
    )
    subprocess.run([sys.executable, "-c", code, folder, tmp_path / "r.json"], check=True)
    result = qw.load_result(tmp_path / "r.json")
    assert (np.abs(result.measured - result.predicted) < 4 * result.stderr).all()
    assert (np.abs(result.measured - result.ideal) > 4 * result.stderr).any()


def test_a_folder_with_only_a_summary_of_its_calibration_has_no_prediction():
    run = qw.Run(SAMPLES / "dynamics")
    assert run.plan.device.startswith("fake_")
    assert run.result().predicted is None
    with pytest.raises(qw.InputError, match="no noise model"):
        run.score()


@pytest.mark.parametrize(("width", "digit"), [(4, "0"), (12, "0"), (12, "1")])
def test_shots_are_scored_against_a_model_that_is_twirled_as_they_are(width, digit, tmp_path):
    terms = [f"- Z{j} Z{j + 1}" for j in range(width - 1)] + [f"- 0.7 X{j}" for j in range(width)]
    chain = qw.Chain.from_operator(" ".join(terms))
    ising = qw.dynamics_experiment(chain, 1.0, steps=4, samples=1, initial=digit * width)
    plan = qw.plan_run(ising, "fake_marrakesh", shots=20_000, seed=1, simulator="free_fermion")
    score = qw.submit(plan, tmp_path / "run").score()
    assert abs(score.noise_scale - 1) < 2.5 * score.noise_scale_stderr
    assert score.signal == pytest.approx(score.promised_signal, abs=0.008)
    assert any("twirled, as in these shots" in note for note in score.notes) == (width > 10)


def test_a_device_whose_gate_aer_lacks_runs_with_that_gates_error(tmp_path):
    device = GenericBackendV2(2, ["iswap", "rz", "sx", "x"], seed=1)
    for pair in device.target["iswap"]:
        device.target.update_instruction_properties("iswap", pair, InstructionProperties(0, 0.15))
    circuit = QuantumCircuit(2)
    circuit.x(0), circuit.iswap(0, 1), circuit.measure_all()
    plan = qw.plan_run(qw.circuit_experiment(circuit), device, shots=4000, seed=1)
    run = qw.submit(plan, tmp_path / "run")
    assert run.score().noise_scale == pytest.approx(1, abs=0.15)
    assert run.score().signal < 0.9
