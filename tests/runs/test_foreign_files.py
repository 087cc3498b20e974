"""Files that were copied into a run's folder from another run, or from another job."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import qcwalk as qw
from qcwalk.devices import jobs
from qcwalk.runs.folder import RunFolder

SAMPLES = Path(__file__).parents[1] / "samples"


def make(path, momentum=0.7, walkers=3, shots=100):
    """A run of two jobs."""
    experiment = qw.dynamics_experiment(qw.Centipede(walkers).chain(momentum), 2.0, samples=2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "MAX_CIRCUITS", 1)
        qw.submit(qw.plan_run(experiment, shots=shots, seed=1), path)
    RunFolder(path).record_terms(max_seconds=10.0)
    return path


def as_released(folder, pattern="**/*.json"):
    for path in folder.glob(pattern):
        content = json.loads(path.read_text())
        for name in ("sha256", "origin", "marks_files", "result_sha256"):
            content.pop(name, None)
        checksum = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        path.write_text(json.dumps(content | {"sha256": checksum}))
    return folder


@pytest.fixture
def run(tmp_path):
    return make(tmp_path / "own")


@pytest.fixture
def other(tmp_path):
    return make(tmp_path / "other", momentum=0.2)


@pytest.mark.parametrize(
    "name", ["run.json", "results/0000.json", "jobs/0001.json", "jobs/terms.json"]
)
def test_a_file_of_another_run_is_named(cli, run, other, name):
    shutil.copy(other / name, run / name)
    collected = cli(f"collect {run}")
    assert collected.status == 2
    assert f"{name} is foreign" in " ".join(collected.err.split())


def test_circuits_of_another_run_are_named(run, other):
    shutil.copy(other / "circuits.qpy", run)
    assert "circuits.qpy has changed, or is from another run" in qw.Run(run).result().notes[-1]
    (run / "results/0000.json").unlink()
    with pytest.raises(qw.InputError, match=r"circuits\.qpy .* another run"):
        qw.Run(run).resume()


def test_a_released_result_does_not_stand_in_for_one_that_is_awaited(run, other):
    (run / "results/0000.json").unlink()
    RunFolder(run).record_attempts(0, [{"time": 0.0, "job_id": "job", "status": "queued"}])
    shutil.copy(as_released(other) / "results/0000.json", run / "results")
    with pytest.raises(qw.InputError, match=r"results/0000\.json is foreign"):
        qw.Run(run).status()


@pytest.mark.parametrize("part", ["results", "jobs"])
def test_a_file_under_another_job_s_number_is_named(run, part):
    shutil.copy(run / part / "0000.json", run / part / "0001.json")
    with pytest.raises(qw.InputError, match=f"0001.json is foreign: it was written as {part}/0000"):
        qw.Run(run)


def test_moving_the_foreign_file_away_gives_the_right_counts_again(run, other):
    right = qw.Run(run).counts()
    shutil.copy(other / "results/0000.json", run / "results")
    (run / "results/0000.json").rename(run / "results/0000 other.json")
    qw.Run(run).resume()
    assert qw.Run(run).counts() == right


def test_results_cross_between_released_and_new_runs_in_neither_direction(run, other):
    kept = shutil.copytree(run, run.with_name("kept"))
    shutil.copy(as_released(other) / "results/0000.json", run / "results")
    shutil.copy(kept / "results/0000.json", other / "results")
    for folder in (run, other):
        with pytest.raises(qw.InputError, match=r"results/0000\.json is foreign"):
            qw.Run(folder).result()


def test_a_new_run_that_an_earlier_release_collected_opens_with_a_warning(run):
    right = qw.Run(run).result()
    result = qw.Run(as_released(run, "*/0001.json")).result()
    assert (result.measured == right.measured).all()
    assert "results/0001.json may be from another run" in result.notes[-1]


@pytest.mark.parametrize(
    ("inputs", "name", "words"),
    [
        ({"shots": 200}, "results/0000.json", "foreign: a circuit has 200 shots"),
        ({"walkers": 4}, "results/0000.json", "foreign: a circuit has 3 bits"),
        ({"momentum": 0.2}, "run.json", "do not belong together"),
        ({"momentum": 0.2}, "circuits.qpy", "do not belong together"),
    ],
)
def test_released_folders_are_checked_by_their_content(run, inputs, name, words):
    other = as_released(make(run.with_name("other"), **inputs))
    assert qw.Run(as_released(run)).result().notes == ()
    shutil.copy(other / name, run / name)
    with pytest.raises(qw.InputError, match=words):
        qw.Run(run).result()


def test_copies_within_a_released_folder(run):
    shutil.copy(as_released(run) / "results/0000.json", run / "results/0001.json")
    assert "results/0001.json is the same as" in qw.Run(run).result().notes[-1]
    with pytest.warns(UserWarning, match="is the same as"):
        qw.Run(run).counts()
    shutil.copy(run / "jobs/0000.json", run / "jobs/0001.json")
    with pytest.raises(qw.InputError, match="one is a copy"):
        qw.Run(run)


@pytest.mark.parametrize(
    ("source", "words"),
    [("dynamics/results/0001.json", "no counts"), ("walk/results/0000.json", "1 circuit,")],
)
def test_real_released_results_in_the_wrong_place(tmp_path, source, words):
    folder = shutil.copytree(SAMPLES / "run-v1/dynamics", tmp_path / "run")
    shutil.copy(SAMPLES / "run-v1" / source, folder / "results/0000.json")
    with pytest.raises(qw.InputError, match=f"0000.json is foreign: it holds {words}"):
        qw.Run(folder).result()
