"""Plans and runs on Aer, on fake devices and on another provider."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeMarrakesh

import qcwalk as qw
from qcwalk.devices import line
from qcwalk.devices.jobs import MAX_EXECUTIONS, DeviceOptions, split_jobs
from tests import oracles

CHAIN = qw.Centipede(4).chain(0.7)


def small_experiment():
    return qw.dynamics_experiment(CHAIN, 2, initial="110", samples=2)


def assert_near_truth(result):
    expected = [oracles.occupations_of(oracles.evolved(CHAIN, time, "110")) for time in (1, 2)]
    assert (np.abs(result.measured - expected) < 5 * result.stderr).all()


def test_the_default_circuit_survives_a_fake_device(tmp_path):
    chain = qw.Centipede(7).chain(0.7)
    experiment = qw.dynamics_experiment(chain, 20, samples=1)
    run = qw.submit(qw.plan_run(experiment, "fake_marrakesh", shots=20_000, seed=1), tmp_path / "r")
    shares = np.zeros(64)
    for label, count in run.counts()[0].items():
        shares[int(label, 2)] = count / 20_000
    distance = np.abs(shares - np.abs(oracles.evolved(chain, 20, "000000")) ** 2).sum() / 2
    assert 0.02 < distance <= 0.06
    assert run.result().total_variation[0] == pytest.approx(distance)


@pytest.mark.slow
def test_a_hundred_qubits_fit_a_line_of_working_couplers():
    device = FakeMarrakesh()
    experiment = qw.dynamics_experiment(qw.Centipede(101).chain(0.7), 1, samples=1, steps=8)
    plan = qw.plan_run(experiment, device)
    assert len(set(plan.qubits)) == 100
    assert all(device.target["cz"][pair].error < 0.5 for pair in itertools.pairwise(plan.qubits))
    assert plan.cz_count <= plan.logical_cz_count
    assert plan.fidelity < 0.01  # Nearly every shot has a fault somewhere, far from most qubits.
    assert 0.5 < plan.signal < 0.95
    assert not plan.notes


def test_both_searches_find_the_best_line_that_brute_force_finds():
    target = GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3), seed=3).target
    qubits, couplers = line._working_graph(target, 10)

    def cost(path):
        links = sum(couplers[a].get(b, math.inf) for a, b in itertools.pairwise(path))
        return links + sum(qubits[each] for each in path)

    best = min(map(cost, itertools.permutations(range(9), 5)))
    assert cost(line.best_line(target, 5, 10)) == pytest.approx(best)
    assert cost(line._solved_line(qubits, couplers, 5)) == pytest.approx(best, rel=0.02)


def test_a_device_without_a_line_says_so():
    star = GenericBackendV2(5, coupling_map=[[0, leaf] for leaf in range(1, 5)], seed=1)
    with pytest.raises(qw.DeviceError, match="No line of 4"):
        qw.plan_run(qw.dynamics_experiment(qw.Centipede(5).chain(0), 1), star)


@pytest.mark.parametrize(("circuits", "shots"), [(700, 100), (7, 3_000_000), (2, 25_000_001)])
def test_jobs_keep_within_the_limits_and_lose_no_shot(circuits, shots):
    jobs = split_jobs([10] * circuits, [1e-6] * circuits, shots, DeviceOptions(), 250e-6, None)
    assert all(len(job.circuits) * job.shots <= MAX_EXECUTIONS for job in jobs)
    for index in range(circuits):
        assert sum(job.shots for job in jobs if index in job.circuits) == shots
    expected = 2 * len(jobs) + circuits * shots * 251e-6
    assert sum(job.seconds for job in jobs) == pytest.approx(expected)


def test_counts_from_elsewhere_are_analysed_alike():
    experiment = small_experiment()
    counts = AerSimulator().run(experiment.circuits(), seed_simulator=1).result().get_counts()
    assert_near_truth(experiment.analyse(counts))
    with pytest.raises(qw.InputError, match="2 circuits, and counts for 1"):
        experiment.analyse(counts[:1])
    with pytest.raises(qw.InputError, match="3 bits"):
        experiment.analyse([{"01": 5}] * 2)


@pytest.mark.filterwarnings("ignore")
def test_another_provider_runs_through_its_own_backend(tmp_path):
    backend = pytest.importorskip("qiskit_braket_provider").BraketLocalBackend()
    np.random.seed(1)  # noqa: NPY002 - Braket's simulator has no seed of its own.
    qw.submit(qw.plan_run(small_experiment(), backend, shots=2000), tmp_path / "run")
    assert_near_truth(qw.Run(tmp_path / "run").result())
    assert_near_truth(qw.compare_dynamics(CHAIN, 2, initial="110", samples=2, backend=backend))


@pytest.mark.parametrize("method", ["eigenstate", "spectroscopy --probes 1 --samples 30"])
@pytest.mark.slow
def test_spectra_go_through_the_same_path(cli, method):
    sent = cli(f"submit spectrum -N 3 --method {method} --backend fake_boston --seed 1 --out run")
    assert sent.status == 0, sent.err
    measured = json.loads(cli("collect run --json").out)["measured"]
    levels = np.linalg.eigvalsh(oracles.hopping_hamiltonian(3, 0.7))
    assert measured == pytest.approx(levels, abs=0.1)


def test_readout_mitigation_helps_on_a_fake_device(tmp_path):
    experiment = qw.dynamics_experiment(CHAIN, 0.1, initial="110", samples=1)
    plan = qw.plan_run(experiment, "fake_manila", shots=8000, seed=1, mitigation="readout")
    result = qw.submit(plan, tmp_path / "run").result()
    assert result.mitigated.deviation < result.deviation
    qw.save_figure(result, tmp_path / "both.png")
    result.save(tmp_path / "both.json")
    assert qw.load_result(tmp_path / "both.json").mitigated.deviation == result.mitigated.deviation


def test_fractional_angles_are_in_range_and_the_result_is_right(tmp_path):
    experiment = qw.dynamics_experiment(CHAIN, -2, initial="110", samples=1, steps=4)
    plan = qw.plan_run(experiment, "fake_fractional", fractional_gates=True, seed=1)
    angles = [each.params[0] for each in plan._circuits[0].data if each.name == "rzz"]
    assert 0 < min(angles) <= max(angles) <= np.pi / 2
    assert plan.cz_count <= plan.logical_cz_count
    assert qw.submit(plan, tmp_path / "run").result().noise_deviation < 0.1


def test_a_folder_is_never_overwritten_by_another_run(cli):
    assert cli("submit dynamics --seed 1 --out run").status == 0
    assert "its time is 4.0, not 3.0" in cli("submit dynamics -t 3 --out run").err
    assert "its seed is 1, not 2" in cli("submit dynamics --seed 2 --out run").err
    assert "is not a run" in cli("submit dynamics --out .").err


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("run.json", '"format_version": 1', '"format_version": 99', "Upgrade qcwalk"),
        ("run.json", '"time": 4.0', '"time": 5.0', "run.json has changed"),
        ("run.json", "}\n", "", "not valid JSON"),
        ("results/0000.json", '"00": ', '"00": 1', "results/0000.json has changed"),
    ],
)
def test_a_damaged_or_newer_folder_is_named(cli, name, old, new, words):
    cli("submit dynamics -N 3 --seed 1 --out run")
    path = Path("run", name)
    path.write_text(path.read_text().replace(old, new))
    refused = cli("collect run")
    assert (refused.status, words in refused.err) == (2, True)


@pytest.mark.parametrize("chain", [qw.Centipede(2).chain(np.pi / 2), qw.Chain(2, xx=1e-9, z=3e-9)])
def test_mitigation_copes_with_tiny_coefficients(chain, tmp_path):
    experiment = qw.spectrum_experiment(chain, method="eigenstate", lowest=1)
    plan = qw.plan_run(experiment, "fake_manila", seed=1, mitigation="readout")
    lowest = np.linalg.eigvalsh(oracles.hamiltonian(chain))[0]
    result = qw.submit(plan, tmp_path / "run").result()
    assert result.mitigated.measured[0] == pytest.approx(lowest, rel=0.1)
