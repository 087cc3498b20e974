import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import Statevector

import qcwalk as qw


def own():
    circuit = QuantumCircuit(4, 3)
    circuit.x([0, 1])
    for low in (1, 0, 2, 1):
        circuit.append(XXPlusYYGate(0.5 + low / 5, 0.3), [low, low + 1])
        circuit.rxx(0.2, low, low + 1)
        circuit.rz(0.4, low)
    ideal = [Statevector(circuit).probabilities([qubit])[1] for qubit in (3, 0, 1)]
    circuit.measure([3, 0, 1], [0, 1, 2])
    return circuit, ideal


@pytest.mark.parametrize(
    "where",
    [{"noise": qw.Noise(0.01)}, pytest.param({"backend": "fake_manila"}, marks=pytest.mark.slow)],
)
def test_a_users_circuit_is_run_stored_and_scored(where, tmp_path):
    circuit, ideal = own()
    plan = qw.plan_run(qw.circuit_experiment(circuit), shots=8000, seed=1, **where)
    qw.submit(plan, tmp_path / "run")
    run = qw.Run(tmp_path / "run")
    result, score = run.result(), run.score()
    assert_allclose(result.ideal, [ideal], atol=1e-12)
    assert (abs(result.measured - result.predicted) < 4 * result.stderr).all()
    first = sum(count for key, count in result.counts[0].items() if key[-1] == "1")
    assert first / 8000 == pytest.approx(result.measured[0, 0])
    assert abs(score.noise_scale - 1) < 3 * score.noise_scale_stderr < 0.6
    result.save(tmp_path / "result.json")
    assert np.array_equal(qw.load_result(tmp_path / "result.json").measured, result.measured)


def test_circuits_that_cannot_share_an_experiment_are_refused():
    other = QuantumCircuit(2)
    with pytest.raises(qw.InputError, match="other classical bits"):
        qw.circuit_experiment([own()[0], other])
    other = QuantumCircuit(3)
    other.h(0)
    other.ccx(0, 1, 2)
    with pytest.raises(qw.InputError, match="ccx"):
        qw.circuit_experiment(other)


def test_collect_reports_the_score(cli):
    qasm2.dump(own()[0], "c.qasm")
    assert cli("submit circuit c.qasm --noise 0.01 --shots 4000 --seed 1 --out run").status == 0
    score = qw.Run("run").score()
    assert f"Score | {score.summary()[0]}" in cli("collect run").out
    assert json.loads(cli("collect run --json").out)["kind"] == "circuits"
    assert json.loads(cli("collect run --score --json").out)["noise_scale"] == score.noise_scale


@pytest.mark.parametrize(
    ("study", "reason"),
    [("walk -N 3 -t 1 --steps 1 --noise 0.01", "matchgate"), ("dynamics -N 3", "no noise model")],
)
def test_a_walk_and_a_run_without_noise_have_no_score(cli, study, reason):
    assert cli(f"submit {study} --shots 20 --out run").status == 0
    plain, asked = cli("collect run"), cli("collect run --score")
    assert (plain.status, "Score |" in plain.out) == (0, False)
    assert (asked.status, reason in asked.err) == (2, True)
