import json
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import XXMinusYYGate, XXPlusYYGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qcwalk as qw
from qcwalk.devices.aer import runnable
from qcwalk.devices.transpilation import operations
from qcwalk.learning.labelled import with_own_names
from qcwalk.programs.reader import read_program

SAMPLE = Path(__file__).parents[1] / "samples" / "run-v4" / "calibration"


def chain(width, *wires):
    circuit = QuantumCircuit(width)
    for pair in pairwise(wires):
        circuit.cz(*pair)
    return circuit


def found(learned):
    return [(each.kind, each.qubits) for each in learned.faults]


def collected(plan, folder):
    qw.submit(plan, folder)
    return qw.Run(folder).result()


def pairs(circuit, qubits=None):
    """How many gates each pair of qubits has."""
    total = Counter()
    for (name, on), count in operations(circuit).items():
        if len(on) == 2 and name != "barrier":
            total[frozenset(qubits[q] if qubits else q for q in on)] += count
    return total


def test_a_gate_that_aer_lacks_is_learned_under_its_own_name_and_angle():
    circuit, model = QuantumCircuit(5), NoiseModel()
    circuit.append(XXPlusYYGate(-0.6, 0.3), [3, 4])
    model.add_quantum_error(
        coherent_unitary_error(XXPlusYYGate(0.05, 0.3).to_matrix()), "xx_plus_yy", [3, 4]
    )
    experiment, device = qw.calibration_experiment(circuit), AerSimulator(noise_model=model)
    counts = device.run(experiment.circuits(), shots=2000, seed_simulator=1).result().get_counts()
    learned = qw.learn_noise(experiment, counts)
    assert found(learned) == [("angle", (3, 4))]
    assert learned.faults[0].size == pytest.approx(0.05, abs=0.005)
    assert "xx_plus_yy" in learned.noise_model.noise_instructions


@pytest.mark.parametrize("gate", [XXPlusYYGate, XXMinusYYGate])
@pytest.mark.parametrize("angles", [(0.6, 0.0), (-4.0, 0.3), (1.0, -1.2)])
def test_a_labelled_hopping_gate_gets_its_angles_back(gate, angles):
    circuit = QuantumCircuit(2)
    circuit.append(gate(*angles), [0, 1])
    program = with_own_names(read_program(runnable(circuit)))
    operation = program.operations[program.instructions[0].operation]
    assert operation.params == pytest.approx(angles)


@pytest.mark.slow
def test_a_users_aer_model_acts_on_the_circuits_own_wires(tmp_path):
    model = NoiseModel(["cz", "rz", "sx", "x"])
    model.add_quantum_error(depolarizing_error(0.03, 2), "cz", [90, 41])
    experiment = qw.calibration_experiment(chain(127, 90, 41))
    plan = qw.plan_run(experiment, AerSimulator(noise_model=model), shots=1000, seed=1)
    learned = collected(plan, tmp_path / "run")
    assert found(learned) == [("depolarising", (41, 90))]
    assert learned.faults[0].size == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize("simulator", [pytest.param(None, marks=pytest.mark.slow), "free_fermion"])
def test_a_fake_device_is_learned_as_its_calibration(simulator, tmp_path):
    placed = transpile(chain(2, 0, 1), FakeManilaV2(), initial_layout=[4, 3], optimization_level=1)
    experiment = qw.calibration_experiment(placed)
    plan = qw.plan_run(experiment, "fake_manila", shots=2000, seed=2, simulator=simulator)
    assert [*map(pairs, plan._circuits)] == [*map(pairs, experiment.circuits())]
    assert not plan.notes
    learned = collected(plan, tmp_path / "run")
    assert (learned.line, learned.faults) == ((3, 4), ())
    sizes, errors = np.array([(each.size, each.stderr) for each in learned.estimates]).T
    assert (abs(sizes - learned.guesses) < 4 * errors).all()
    assert learned.guesses.max() > 0.01


def test_a_logical_circuit_has_the_devices_own_gate_calibrated():
    experiment = qw.calibration_experiment(chain(2, 0, 1))
    plan = qw.plan_run(experiment, "fake_manila")
    assert "own cx on the best line" in plan.notes[0]
    assert plan.cz_count in (15, 16)


def test_what_would_change_the_faults_or_the_couplers_is_refused():
    experiment = qw.calibration_experiment(chain(2, 0, 1))
    for option in ({"twirling": True}, {"dynamical_decoupling": True}, {"mitigation": "zne"}):
        with pytest.raises(qw.InputError, match=r"hide or change|only counts"):
            qw.plan_run(experiment, "fake_manila", **option)
    placed = transpile(chain(2, 0, 1), basis_gates=["cz"], coupling_map=[[0, 1], [1, 2]])
    with pytest.raises(qw.DeviceError, match=r"no working cz on the qubits \[\d, \d\]"):
        qw.plan_run(qw.calibration_experiment(placed), "fake_manila")
    with pytest.raises(qw.InputError, match="not on a line"):
        qw.plan_run(qw.calibration_experiment(chain(3, 0, 1, 2, 0)), "fake_manila")


def test_the_commands_send_a_calibration_once_and_print_no_score(cli, tmp_path):
    qasm2.dump(chain(3, 1, 2), tmp_path / "c.qasm")
    command = f"submit calibration {tmp_path}/c.qasm --noise 0.02 --readout-error 0.03 --seed 1"
    for _ in range(2):
        assert "26 circuits" in cli(f"{command} --shots 500 --out {tmp_path}/run").out
    printed = cli(f"collect {tmp_path}/run").out
    assert "single out no fault" in printed
    assert "Score" not in printed
    assert json.loads((tmp_path / "run" / "run.json").read_text())["format_version"] == 4


@pytest.mark.slow
def test_a_calibration_from_ibm_is_learned_with_no_connection(ibm, tmp_path):
    plan = qw.plan_run(qw.calibration_experiment(chain(2, 0, 1)), "ibm_manila", shots=200)
    assert plan.billed
    assert not ibm.jobs
    qw.submit(plan, tmp_path / "run", max_seconds=500).wait()
    ibm.close()
    learned = qw.Run(tmp_path / "run").result()
    assert sorted(learned.line) == sorted(plan.qubits)
    assert learned.guesses.max() > 0.005


def test_a_stored_calibration_opens(tmp_path):
    run = qw.Run(shutil.copytree(SAMPLE, tmp_path / "run"))
    loss = run.result().estimates[0]
    assert (loss.kind, loss.qubits) == ("depolarising", (0, 1))
    assert abs(loss.size - 0.02) < 3 * loss.stderr < 0.015
    with pytest.raises(qw.InputError, match="no score"):
        run.score()
