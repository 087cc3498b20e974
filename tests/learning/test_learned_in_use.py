"""A learned model wherever a noise is taken, and the command that learns it."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, qpy
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qcwalk as qw
from tests.faulty_devices import Coupler, Device, steps_of
from tests.learning.test_learning import FAULTY, circuits_for

SAMPLES = Path(__file__).parents[1] / "samples" / "result-v1"
# Learned from 4,000 shots of each calibration circuit on this device.
SAMPLE = SAMPLES / "learned-noise.json"
DEVICE = Device([Coupler(angle=0.05), Coupler(0.025)], dict.fromkeys(range(3), (0.01, 0.03)))
CIRCUIT = steps_of("100", 4, 0.7)
PHYSICAL = (37, 12, 40)
twirled_shots = pytest.mark.filterwarnings("ignore:In these shots the noise model")


@cache
def learned():
    return qw.load_result(SAMPLE)


def placed(circuit):
    wide = QuantumCircuit(50, 3).compose(circuit, PHYSICAL, range(circuit.num_clbits))
    if not circuit.num_clbits:
        wide.measure(PHYSICAL, range(3))
    return wide


@cache
def physical():
    counts = DEVICE.counts(circuits_for(3), 4000, 1)
    return qw.learn_noise([*map(placed, circuits_for(3))], counts)


@cache
def truth():
    return DEVICE.occupations(CIRCUIT)


def test_the_stored_samples_open_whole():
    found = {(each.kind, each.qubits) for each in learned().faults}
    assert found == {("angle", (0, 1)), ("depolarising", (1, 2))}
    score = qw.load_result(SAMPLES / "score-with-fault.json")
    rows = [row for row in score.rows() if row["quantity"] == "fault"]
    assert [(row["kind"], row["qubits"]) for row in rows] == [("readout", "2")]
    assert score.plot(Figure().add_subplot()).get_title().startswith("Signal 0.")


def test_a_score_that_was_stored_with_no_signal_and_no_faults_opens(tmp_path):
    stored = json.loads((SAMPLES / "score-with-fault.json").read_text())
    later = ("signal", "signal_stderr", "promised_signal", "faults")
    (tmp_path / "s.json").write_text(json.dumps({k: stored[k] for k in stored.keys() - later}))
    score = qw.load_result(tmp_path / "s.json")
    assert score.summary()[0].startswith("Noise scale")
    assert score.plot(Figure().add_subplot()).get_title().startswith("Noise scale")


@twirled_shots
@pytest.mark.parametrize("on_device", [False, True])
def test_every_simulator_takes_the_result_or_its_model(on_device):
    noise, circuit = learned(), CIRCUIT.measure_all(inplace=False)
    if on_device:
        noise, circuit = physical(), placed(CIRCUIT)
    aer = AerSimulator(noise_model=noise.noise_model)
    for backend in (aer, qw.FreeFermionSimulator(noise)):
        counts = backend.run(circuit, shots=20_000, seed_simulator=1).result()
        score = qw.score(circuit, counts, noise)
        assert score.measured == pytest.approx(truth(), abs=0.02)
        assert score.predicted == pytest.approx(truth(), abs=0.005)
    bare = circuit.remove_final_measurements(inplace=False)
    z = SparsePauliOp.from_sparse_list([("Z", [37 * on_device], 1)], bare.num_qubits)
    one, two = (qw.Estimator(n).run([(bare, z)]).result()[0] for n in (noise, noise.noise_model))
    clean = qw.Estimator().run([(bare, z)]).result()[0]
    assert one.data.evs == two.data.evs != pytest.approx(clean.data.evs, abs=0.02)


@twirled_shots
@pytest.mark.parametrize("simulator", [None, "free_fermion"])
def test_a_run_keeps_its_model_for_the_prediction_and_the_score(tmp_path, simulator):
    experiment, model = qw.circuit_experiment([CIRCUIT]), learned().noise_model
    qw.submit(qw.plan_run(experiment, noise=model, seed=1, simulator=simulator), tmp_path / "r")
    run = qw.Run(tmp_path / "r")
    assert run.result().predicted[0] == pytest.approx(truth(), abs=0.005)
    assert run.result().measured[0] == pytest.approx(truth(), abs=0.035)
    assert abs(run.score().noise_scale - 1) < 3 * run.score().noise_scale_stderr < 1


def test_circuits_are_put_on_the_line_of_a_device():
    with pytest.warns(qw.AccuracyWarning, match=r"learned on the qubits \[37, 12, 40\]"):
        plan = qw.plan_run(qw.circuit_experiment([CIRCUIT]), noise=physical(), seed=1)
    logical = qw.plan_run(qw.circuit_experiment([CIRCUIT]), noise=learned(), seed=1)
    assert plan.signal == pytest.approx(logical.signal, abs=0.005)
    assert plan.signal < 0.9


def test_other_qubits_and_gates_are_never_silently_clean():
    with pytest.raises(qw.InputError, match=r"learned on the line of qubits \[37, 12, 40\]"):
        qw.FreeFermionSimulator(physical()).occupations(CIRCUIT)
    with pytest.raises(qw.InputError, match=r"learned on the line of qubits \[0, 1, 2\]"):
        qw.compare_dynamics(qw.Centipede(5).chain(0.7), 1.0, noise=learned())
    mixed = CIRCUIT.copy()
    mixed.iswap(0, 1)
    with pytest.warns(qw.AccuracyWarning, match="lack the noise of the circuit's iswap"):
        qw.FreeFermionSimulator(learned()).occupations(mixed)
    with pytest.warns(qw.AccuracyWarning, match="all on other qubits"):
        qw.FreeFermionSimulator(FAULTY.model()).occupations(placed(CIRCUIT))


def test_a_line_that_is_too_long_for_aer_goes_to_free_fermions(tmp_path):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cz")
    plan = qw.plan_run(qw.circuit_experiment([steps_of("0" * 40, 1, 0.3)]), noise=model, seed=1)
    result = qw.submit(plan, tmp_path / "r").result()
    assert "The simulator free_fermion drew these counts." in result.notes
    assert np.mean(result.measured - result.ideal) > 0.03
    assert result.measured == pytest.approx(result.predicted, abs=0.03)


@pytest.mark.slow
def test_the_command_learns_and_its_file_is_a_noise(cli):
    with Path("c.qpy").open("wb") as file:
        qpy.dump(circuits_for(3), file)
    Path("c.json").write_text(json.dumps(DEVICE.counts(circuits_for(3), 4000, 1)))
    said = cli("learn c.qpy c.json --noise 0.005 --readout-error 0.02 --out n.json --plot n.png")
    assert "The gate on qubits 0 and 1 has an extra angle of 0.0" in said.out
    assert Path("n.png").exists()
    assert cli("show n.json").out == said.out
    assert cli("show n.json --csv").out.startswith("quantity,qubits,size,stderr,guess,finding")
    line = "submit dynamics -N 4 --steps 4 --samples 1 --backend aer --out RUN --noise"
    assert cli(line, "n.json").status == 0
    assert "Noise scale: " in cli("collect RUN").out
    replace(learned(), misreadings=2 * learned().misreadings).save("other.json")
    assert "its noise_model is" in cli(line, "other.json").err
    assert "holds a score" in cli("dynamics --noise", SAMPLES / "score-with-fault.json").err
    assert "readout errors of its own" in cli("dynamics --noise n.json --readout-error 0.1").err


def test_the_table_of_a_hundred_qubits_is_short(cli):
    values = tuple(
        qw.Fault(kind, (q, q + 1), q / 1e3, 1e-3) for kind in ("angle", "decay") for q in range(99)
    )
    arrays = {"guesses": np.zeros(198), "is_resolved": (True,) * 198, "line": tuple(range(100))}
    replace(learned(), estimates=values, faults=values, **arrays).save("wide.json")
    assert 15 < len(cli("show wide.json").out.splitlines()) < 40


@pytest.mark.parametrize("gate", ["unitary", "xx_plus_yy"])
def test_noise_that_was_learned_on_whole_bonds_acts_on_a_studys_bonds(gate):
    errors = (replace(e, names=(gate,)) if e.names == ("cz",) else e for e in learned().errors)
    noise, chain = replace(learned(), errors=tuple(errors)), qw.Centipede(4).chain(0.7)
    result = qw.compare_dynamics(chain, 0.3, steps=20, samples=1, noise=noise, seed=1)
    direct = qw.FreeFermionSimulator(noise).occupations(qw.trotter_circuit(chain, 0.3, 20))
    assert abs(direct - result.ideal).max() > 0.08
    assert result.predicted[0] == pytest.approx(direct, abs=0.005)
    assert result.measured[0] == pytest.approx(direct, abs=0.03)
