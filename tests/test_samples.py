"""Files that released versions stored. Never regenerate one: add a new one beside it."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qcwalk as qw
from qcwalk.devices.backends.base import LocalDevice
from qcwalk.results.result import plain
from qcwalk.runs.folder import FORMAT_VERSION
from tests import oracles

SAMPLES = Path(__file__).with_name("samples")


def holds(opened, stored):
    """Whether nothing that was stored is lost. A later release may add fields."""
    if isinstance(stored, dict):
        return all(holds(opened[key], stored[key]) for key in stored if key != "format_version")
    if isinstance(stored, list):
        return len(opened) == len(stored) and all(map(holds, opened, stored))
    return opened == stored


def digests(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def test_no_released_sample_is_edited_or_removed():
    lines = (SAMPLES / "released.sha256").read_text().splitlines()
    released, found = {name: digest for digest, name in map(str.split, lines)}, digests(SAMPLES)
    assert {"run-v2/ibm-in-flight/run.json", "run-v3/short/run.json"} <= released.keys()
    assert [name for name in released if found.get(name) != released[name]] == []


@pytest.mark.parametrize(
    "name", ["run-v1/predicted", "run-v3/short", "run-v4/floquet", "run-v4/table"]
)
def test_a_finished_run_collects_and_resumes_without_sending(name, tmp_path, monkeypatch):
    monkeypatch.setattr(LocalDevice, "start", lambda *_: pytest.fail("A job was sent again."))
    run = qw.Run(shutil.copytree(SAMPLES / name, tmp_path / "run"))
    assert run.status().complete
    assert run.resume().complete
    assert run.counts() == json.loads((run.path / "results" / "0000.json").read_text())["counts"]
    assert run.result().inputs["shots"] == run.plan.shots
    assert digests(run.path) == digests(SAMPLES / name)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("result-v*/*.json")), ids=lambda p: p.stem)
def test_a_stored_result_opens_whole(path):
    result = qw.load_result(path)
    assert holds(json.loads(result.to_json()), json.loads(path.read_text()))
    assert result.to_csv().count("\n") > 1
    assert all(isinstance(line, str) for line in result.summary())


@pytest.mark.parametrize("name", ["dynamics", "spectroscopy", "eigenstates", "walk"])
def test_a_stored_run_is_analysed_offline_and_can_be_redone(name, tmp_path):
    run = qw.Run(shutil.copytree(SAMPLES / "run-v1" / name, tmp_path / name))
    stored = json.loads((run.path / "results" / "0000.json").read_text())
    assert run.counts() == stored["counts"]
    assert 0 < run.result().noise_deviation < 0.1
    (run.path / "results" / "0000.json").unlink()
    assert run.resume().complete
    assert 0 < run.result().noise_deviation < 0.1


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_with_jobs_in_flight_opens_whole_without_an_account(version):
    """tests/runs/test_never_stuck.py collects and resumes these."""
    run = qw.Run(SAMPLES / f"run-v{version}" / "ibm-in-flight")
    stored = json.loads((run.path / "run.json").read_text())
    assert stored["format_version"] == version
    assert holds(plain(run.plan), stored["plan"])
    status = run._jobs.recorded()
    assert (status.statuses, status.job_ids) == (("queued", "queued"), ("job1", "job2"))
    assert len(run._jobs.folder.circuits()) == run.plan.num_circuits == 2
    assert run._jobs.folder.terms() == ({"max_seconds": 20} if version > 1 else {})
    assert (run.plan.instance is None) == (version == 1)


def test_a_stored_run_of_short_circuits_has_their_answers(tmp_path):
    run = qw.Run(shutil.copytree(SAMPLES / "run-v3" / "short", tmp_path / "run"))
    stored = json.loads((run.path / "run.json").read_text())
    assert stored["format_version"] == 3
    assert (SAMPLES / f"run-v{FORMAT_VERSION}").is_dir()
    assert holds(plain(run.plan), stored["plan"])
    result = run.result()
    for circuit, ideal in zip(run._jobs.folder.circuits(), result.ideal, strict=True):
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        assert ideal == pytest.approx([state.probabilities([q])[1] for q in range(4)], abs=1e-12)
    assert result.trotter_deviation > 1e-3


def test_a_stored_run_with_a_table_of_errors_has_its_table(tmp_path):
    run = qw.Run(shutil.copytree(SAMPLES / "run-v4" / "table", tmp_path / "run"))
    assert json.loads((run.path / "run.json").read_text())["format_version"] == 4
    noise = qw.Noise({(0, 1): 0.02, (1, 2): 0.01}, readout={0: 0.01, 1: (0.005, 0.2), 2: 0.04})
    assert qw.Noise(**run.result().inputs["noise"]) == noise


def test_a_stored_floquet_run_has_its_cycle(tmp_path):
    cycle = QuantumCircuit(3)
    for qubit, angle in enumerate([2.9, 2.5, 0.7]):
        cycle.rx(angle, qubit)
    cycle.rzz(1.5, 0, 1)
    cycle.rzz(0.4, 1, 2)
    states = [Statevector.from_label("001").evolve(cycle.power(count)) for count in (1, 2)]
    exact = np.array([[state.probabilities([q])[1] for q in range(3)] for state in states])
    result = qw.Run(shutil.copytree(SAMPLES / "run-v4" / "floquet", tmp_path / "run")).result()
    assert result.exact == pytest.approx(exact, abs=1e-12)
    assert result.measured == pytest.approx(exact, abs=0.04)


def test_a_stored_sweep_opens_and_is_not_done_again(tmp_path):
    store = shutil.copytree(SAMPLES / "sweep-v1", tmp_path / "store")
    assert len(qw.load_sweep(store).points()) == 3
    result = qw.sweep({"study": "trotter", "N": 4, "t": 3, "order": 1, "steps": 20}, store)
    assert (result.computed, result.records[0]["error"]) == (0, pytest.approx(0.1179518451))
    result = qw.sweep({"study": "spectrum", "N": 3, "q": 2}, store)
    levels = np.linalg.eigvalsh(oracles.hopping_hamiltonian(3, 2))
    assert (result.computed, [row["exact"] for row in result.records]) == (0, pytest.approx(levels))
    assert (
        qw.sweep({"study": "dynamics", "N": 3, "initial": "01", "shots": 100}, store).computed == 0
    )


@pytest.mark.parametrize(("splitting", "version"), [("staircase", 1), ("XX; Z", 4), (None, 4)])
def test_a_run_that_a_release_cannot_analyse_has_a_later_version(splitting, version, tmp_path):
    model = qw.Chain(2, xx=1.0, z=0.5) if splitting else qw.Floquet(QuantumCircuit(2))
    experiment = qw.dynamics_experiment(model, 1, synthesis="trotter", splitting=splitting)
    qw.submit(qw.plan_run(experiment, shots=10), tmp_path / "run")
    assert json.loads((tmp_path / "run" / "run.json").read_text())["format_version"] == version
