"""The free-fermion simulator in the studies, and `predicted`. Aer's density matrix is the check."""

import csv
import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit_aer import AerSimulator
from qiskit_aer.noise import LocalNoisePass, NoiseModel, amplitude_damping_error, depolarizing_error

import qcwalk as qw
from tests import oracles

CHAIN = qw.Centipede(4).chain(0.7)
FREE = {"simulator": "free_fermion"}
NOISE = qw.Noise(0.04, readout=0.02, one_qubit=0)
SHORT = {"steps": 2, "samples": 2}


@pytest.mark.parametrize(("walkers", "initial"), [(2, "1"), (4, "110"), (5, "+0r1")])
def test_without_noise_free_fermions_give_what_aer_gives(walkers, initial):
    chain = qw.Centipede(walkers).chain(0.7)
    asked = SHORT | {"initial": initial, "observables": ["Y0", chain.operator()]}
    free, aer = (qw.compare_dynamics(chain, -1.5, **asked, **how) for how in (FREE, {}))
    for part in (lambda r: r, lambda r: r.return_probability, lambda r: r.observables):
        assert_allclose(part(free).measured, part(aer).measured, atol=1e-10)
    assert free.predicted is None
    assert "predicted" not in free.to_csv()


@pytest.mark.parametrize("how", [{}, FREE])
def test_a_prediction_is_the_mean_of_the_density_matrix(how, tmp_path):
    asked = SHORT | {"initial": "110", "noise": NOISE, "observables": ["X1 X2", "Z0 Z2 + Z1"]}
    truth = qw.compare_dynamics(CHAIN, 1.5, **asked)
    qw.compare_dynamics(CHAIN, 1.5, shots=4000, seed=1, **asked, **how).save(tmp_path / "r.json")
    result = qw.load_result(tmp_path / "r.json")
    assert truth.noise_deviation > 0.05
    assert_allclose(result.predicted, truth.measured, atol=1e-10)
    assert not result.predicted_stderr.any()
    assert (np.abs(result.measured - truth.measured) < 4 * result.stderr).all()
    for name in ("observables", "return_probability"):
        own, known = getattr(result, name), getattr(truth, name)
        assert_allclose(own.predicted, known.measured, atol=1e-10)
        assert not own.predicted_stderr.any()
    first = next(csv.DictReader(io.StringIO(result.to_csv())))
    assert float(first["predicted"]) == result.predicted[0, 0]


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (qw.compare_spectrum, {"method": "eigenstate", "levels": [0, 5]}),
        (qw.compare_extrapolation, {"time": 1.0, "steps": (1, 2), "initial": "100"}),
    ],
)
def test_the_other_studies_predict_too(study, options):
    truth = study(CHAIN, noise=NOISE, **options)
    result = study(CHAIN, noise=NOISE, shots=2000, seed=2, **FREE, **options)
    assert_allclose(result.predicted, truth.measured, atol=1e-9)
    assert (np.abs(result.measured - truth.measured) < 4 * result.stderr).all()
    assert "predicted" in qw.plot(result).get_legend_handles_labels()[1]


def test_spectroscopy_predicts_its_signal_and_its_levels():
    chain, options = qw.Centipede(2).chain(0.7), {"samples": 20, "steps": 20, "probes": 1}
    options["noise"] = qw.Noise(0.005, one_qubit=0)
    truth = qw.compare_spectrum(chain, **options)
    result = qw.compare_spectrum(chain, shots=4000, seed=1, **FREE, **options)
    signals = (result.quasiparticles.signal.predicted, truth.quasiparticles.signal.measured)
    assert_allclose(*signals, atol=1e-9)
    assert (np.abs(result.measured - result.predicted) < 4 * result.stderr).all()


def test_a_users_own_simulator_is_predicted_from_its_model():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.03, 2), "cz")
    noise = qw.Noise(0.03, one_qubit=0)
    truth = qw.compare_dynamics(CHAIN, 1, noise=noise, **SHORT)
    for backend in (AerSimulator(noise_model=model), qw.FreeFermionSimulator(noise)):
        result = qw.compare_dynamics(CHAIN, 1, backend=backend, seed=1, **SHORT)
        assert_allclose(result.predicted, truth.measured, atol=1e-9)
        assert (np.abs(result.measured - truth.measured) < 4 * result.stderr).all()


def test_a_run_on_a_users_own_simulator_is_predicted_while_that_is_at_hand(tmp_path):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.03, 2), "cx")
    backend = AerSimulator(noise_model=model)
    plan = qw.plan_run(qw.dynamics_experiment(CHAIN, 1, **SHORT), backend, shots=10)
    assert plan.cz_count == plan.logical_cz_count
    truth = qw.compare_dynamics(CHAIN, 1, noise=qw.Noise(0.03, one_qubit=0), **SHORT)
    for run in (qw.submit(plan, tmp_path / "run"), qw.Run(tmp_path / "run", backend=backend)):
        assert_allclose(run.result().predicted, truth.measured, atol=1e-9)
    assert qw.Run(tmp_path / "run").result().predicted is None


def test_a_model_that_is_not_pauli_is_predicted_and_one_that_cannot_be_read_still_runs():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.05), "sx")
    result = qw.compare_dynamics(CHAIN, 1, backend=AerSimulator(noise_model=model), **SHORT)
    assert result.notes == ()
    assert abs(result.predicted - result.ideal).max() > 0.05
    assert (abs(result.measured - result.predicted) < 4 * result.stderr).all()
    model._custom_noise_passes.append(LocalNoisePass(lambda gate, qubits: None))
    backend = AerSimulator(noise_model=model)
    result = qw.compare_dynamics(CHAIN, 1, backend=backend, **SHORT)
    assert result.predicted is None
    assert result.notes[0].startswith("There is no prediction.")
    assert qw.plan_run(qw.dynamics_experiment(CHAIN, 1, **SHORT), backend).signal is None


def test_the_command_for_extrapolation_takes_free_fermions(cli):
    line = "trotter --extrapolate -N 41 -t 0.5 --steps 2,4 --initial 10... --simulator free_fermion"
    measured = json.loads(cli(f"{line} --json").out)["measured"]
    chain = qw.Centipede(41).chain(0.7)
    assert_allclose(measured, qw.extrapolated_occupations(chain, 0.5, (2, 4), initial="10..."))
    assert "--simulator" in cli("trotter --simulator free_fermion").err


def test_a_chain_too_long_for_aer_is_pointed_to_free_fermions():
    chain = qw.Centipede(61).chain(0.7)
    with pytest.raises(qw.LimitError, match="simulator free_fermion"):
        qw.compare_dynamics(chain, 0.1)
    result = qw.compare_dynamics(chain, 0.1, samples=1, steps=2, order=4, **FREE)
    near_the_head = oracles.occupations_of(
        oracles.evolved(qw.Centipede(8).chain(0.7), 0.1, "0" * 7)
    )
    assert_allclose(result.measured[0, :3], near_the_head[:3], atol=1e-7)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("profile -N 3", "A walk is not a matchgate circuit"),
        ("submit walk -N 3 --dry-run", "A walk is not a matchgate circuit"),
        ("spectrum --method unitary", "The method unitary"),
        ("submit dynamics -N 3 --backend fake_manila --mitigation zne --dry-run", "zne mitigation"),
        ("submit dynamics --backend ibm_boston --dry-run", "only to the backend 'aer' and to fake"),
    ],
)
def test_what_free_fermions_cannot_do_is_refused_by_name(cli, line, words):
    answer = cli(f"{line} --simulator free_fermion")
    assert answer.status != 0
    assert words in answer.err
    assert "free_fermion" in answer.err
