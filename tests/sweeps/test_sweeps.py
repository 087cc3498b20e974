import codecs
import csv
import errno
import io
import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import psutil
import pytest

import qcwalk as qw
from qcwalk.sweeps import workers
from qcwalk.sweeps.cluster import _run_on_cluster, dask_outcomes
from qcwalk.sweeps.grid import read_points
from qcwalk.sweeps.store import Store
from tests import oracles
from tests.sweeps.processes import HOLD, ended, start, wait_for

TROTTER = 'study = "trotter"\nN = [3, 4]\nmomentum = "pi/2"\ntime = -3\nsteps = [5, 20]\n'
NOISY = {
    "study": "dynamics",
    "walkers": 4,
    "initial": "010",
    "samples": 2,
    "steps": np.array([2, 40]),
    "noise": [0, 0.01],
    "shots": 500,
    "seed": range(8),
}


def files(store):
    return {path.name: path.stat().st_mtime_ns for path in Path(store).glob("*.parquet")}


def runs_points(worker):
    """A worker that is starting has other, short-lived children."""
    with suppress(psutil.Error):
        return any("serve()" in " ".join(child.cmdline()) for child in worker.children())
    return False


@pytest.mark.usefixtures("warm_workers")
def test_a_sweep_is_right_resumes_and_reads_in_pandas(cli):
    Path("study.toml").write_text(TROTTER)
    first = cli("sweep study.toml --plot figure.png")
    assert (first.status, "4 points, of which 4 to do" in first.err) == (0, True), first.err
    table = pd.read_parquet("study.sweep")
    assert len(table) == 4
    for row in table.itertuples():
        truth = oracles.trotter_error(qw.Centipede(row.walkers).chain(np.pi / 2), -3, row.steps)
        assert row.error == pytest.approx(truth, abs=1e-10)
    before = files("study.sweep")
    Path("study.sweep", damaged := before.popitem()[0]).write_bytes(b"PAR1")
    assert damaged in cli("sweep study.sweep").err
    Path("study.toml").write_text(TROTTER.replace("20]", "20, 7, 7.0]") + "order = 2\nnoise = 0\n")
    assert "6 points, of which 3 to do" in cli("sweep study.toml").err
    assert before.items() < files("study.sweep").items()
    exported = list(csv.DictReader(io.StringIO(cli("sweep study.sweep --csv").out)))
    assert [row["steps"] for row in exported] == ["5", "7", "20"] * 2


@pytest.mark.usefixtures("warm_workers")
def test_a_failing_point_is_reported_and_the_others_go_on(cli):
    Path("study.toml").write_text('study = "spectrum"\nwalkers = [3, 50, 4]\n')
    ran = cli("sweep study.toml --workers 1 --plot figure.png")
    assert (ran.status, "Failed (walkers 50)" in ran.out) == (1, True)
    levels = pd.read_parquet("study.sweep").query("walkers == 4").sort_values("index").measured
    truth = np.linalg.eigvalsh(oracles.hopping_hamiltonian(4, 0.7))
    assert levels.to_numpy() == pytest.approx(truth, abs=0.01)


@pytest.mark.slow
def test_a_process_that_dies_fails_only_its_own_point(tmp_path, monkeypatch):
    dying = "import os, qcwalk.sweeps.points as p; run = p.Point.run;"
    dying += "p.Point.run = lambda self: os._exit(9) if self.options['steps'] == 2 else run(self);"
    monkeypatch.setattr(workers, "_SERVE", dying + workers._SERVE)
    result = qw.sweep({"study": "trotter", "steps": [1, 2, 3]}, tmp_path / "store", workers=1)
    assert [point["steps"] for point in result.points()] == [1, 3]
    assert "died (status 9)" in result.failures[0]["reason"]


@pytest.mark.usefixtures("warm_workers")
def test_a_full_disk_loses_nothing_that_was_stored(tmp_path, monkeypatch):
    study, store, sync = {"study": "trotter", "steps": [1, 2, 3]}, tmp_path / "store", os.fsync

    def fill_up(descriptor):
        if files(store):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(qw.InputError, match="No space left"):
        patch.setattr(os, "fsync", fill_up)
        qw.sweep(study, store, workers=1)
    assert len(pd.read_parquet(store)) == 1
    assert qw.sweep(study, store, workers=1).computed == 2


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
@pytest.mark.usefixtures("warm_workers")
@pytest.mark.slow
def test_an_interrupted_sweep_leaves_no_process_and_resumes(cli, blow):
    Path("study.toml").write_text(f'study = "trotter"\nN = 30\nsteps = {list(range(50, 58))}')
    options = {"stderr": subprocess.PIPE, "start_new_session": True}
    stuck = "import qcwalk.sweeps.points as p; run = p.Point.run;"
    stuck += f"p.Point.run = lambda self: {HOLD} if self.options['steps'] == 53 else run(self);"
    options["before"] = f"import qcwalk.sweeps.workers as w; w._SERVE = {stuck!r} + w._SERVE;"
    options["before"] += "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL);"  # nohup
    with start("qcwalk.__main__", "sweep", "study.toml", "--workers", "1", **options) as child:
        wait_for(lambda: len(files("study.sweep")) == 3 and Path("held").exists())
        helpers = psutil.Process(child.pid).children()
        assert sum("serve()" in each.cmdline()[-1] for each in helpers) == 1
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if blow == signal.SIGINT else os.kill)(child.pid, blow)
        said = child.communicate(timeout=30)[1].decode()
    wait_for(lambda: all(map(ended, helpers)), 30)
    assert (child.returncode, "Traceback" in said) == (-blow, False)
    notice = "'study.sweep': 3 in all. To go on, run:\n  qcwalk sweep study.toml --workers 1\n"
    assert said.endswith(notice) == (blow == signal.SIGINT)
    before = files("study.sweep")
    assert len(before) == 3
    assert "of which 5 to do" in cli("sweep study.toml --workers 1").err
    assert before.items() < files("study.sweep").items()


def test_a_store_that_is_busy_foreign_or_newer_is_refused(cli):
    Path("study.toml").write_text(TROTTER)
    with Store("study.sweep").writing():
        assert "Another qcwalk" in cli("sweep study.toml").err
    assert "is not a sweep" in cli("sweep study.toml --out .").err
    Path("study.sweep/_sweep.json").write_text('{"format": "qcwalk.sweep", "format_version": 2}')
    assert "Upgrade qcwalk" in cli("sweep study.toml").err


def check_that_a_point_ends_with_its_client(address, dask_workers):
    (survivor,) = (each for each in dask_workers if not ended(each))
    (busy,) = (each for each in survivor.children() if "serve()" in each.cmdline()[-1])
    slow = {"study": "dynamics", "N": 11, "noise": 0.01, "steps": 3000, "samples": 1}
    with distributed.Client(address, set_as_default=False) as client:
        idle = busy.cpu_times().user
        future = client.submit(_run_on_cluster, *read_points(slow))
        wait_for(lambda: future.done() or busy.cpu_times().user > idle + 0.2)
        assert not future.done()
        (dask_worker,) = client.nthreads()
    wait_for(lambda: ended(busy), 30)
    with pytest.raises(qw.InputError, match="No Dask scheduler answers"):
        next(dask_outcomes([], dask_worker))


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.usefixtures("warm_workers")
@pytest.mark.slow
def test_dask_gives_identical_results_though_a_worker_is_killed(tmp_path):
    address_file, quiet = (
        tmp_path / "scheduler.json",
        {"stderr": subprocess.DEVNULL, "cwd": tmp_path},
    )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", str(address_file)]
    cluster = [start("distributed.cli.dask_scheduler", "--port", "0", *local, **quiet)]
    try:
        wait_for(lambda: address_file.exists() and address_file.read_text().endswith("}"))
        single = ["--no-nanny", "--nthreads", "1"]
        cluster += [start("distributed.cli.dask_worker", *single, *local, **quiet) for _ in "12"]
        address = json.loads(address_file.read_text())["address"]
        with ThreadPoolExecutor() as pool:
            running = pool.submit(qw.sweep, NOISY, tmp_path / "dask", scheduler=address)
            busy = [psutil.Process(each.pid) for each in cluster[1:]]
            wait_for(lambda: running.done() or any(map(runs_points, busy)))
            next(filter(runs_points, busy)).kill()
            assert len(files(tmp_path / "dask")) < 32
            on_dask = running.result(200)
            check_that_a_point_ends_with_its_client(address, busy)
            longer = NOISY | {"seed": range(100)}
            running = pool.submit(qw.sweep, longer, tmp_path / "cut", scheduler=address)
            wait_for(lambda: running.done() or files(tmp_path / "cut"))
            cluster[0].kill()
            with pytest.raises(qw.InputError, match="is gone"):
                running.result(200)
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    here = qw.sweep(NOISY, tmp_path / "local")
    assert (on_dask.computed, on_dask.records) == (32, here.records)
    table = pd.read_parquet(tmp_path / "dask")
    assert set(table.initial) == {"010"}
    assert table.query("steps == 2 and noise == 0 and gap == 1").measured.nunique() > 8
    qw.save_figure(here, tmp_path / "figure.svg")


def test_an_absent_scheduler_is_named(tmp_path):
    with pytest.raises(qw.InputError, match="No Dask scheduler answers"):
        qw.sweep(NOISY, tmp_path / "store", scheduler="nonsense://127.0.0.1:1")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TROTTER.encode(),
        TROTTER.replace("\n", "\r\n").encode("utf-16"),
        TROTTER.encode("utf-16-le"),
        TROTTER.replace('"pi/2"', '["π/2"]').replace("N =", "Walkers =").encode(),
        TROTTER.replace("[5, 20]", '["5", 2e1]').replace("-3", "-3.0").encode(),
    ],
)
def test_a_study_is_read_as_people_save_it(tmp_path, data):
    (tmp_path / "study.toml").write_bytes(data)
    plain = {"study": "trotter", "walkers": (3, 4), "q": np.pi / 2, "t": -3, "steps": [5, 20]}
    assert [p.key for p in read_points(tmp_path / "study.toml")] == [
        p.key for p in read_points(plain)
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ordr = 2", "Did you mean 'order'"),
        ("order = [2, 3]", "1 or even"),
        ("order = []", "at least one"),
        ("walkers = 5", "given twice"),
        ("shots = 10", "no effect in a trotter study"),
        ("initial = 10", "in quotes"),
        ('initial = "10"', "3 digits"),
        ("noise = pi/2", "not valid TOML"),
        ("noise = [0, 2]", "between 0 and 1"),
        ("tolerance = 0.1", "exclude each other"),
        ("[grid]", "no tables"),
    ],
)
def test_the_whole_file_is_checked_before_anything_starts(cli, line, words):
    Path("study.toml").write_text(TROTTER + line)
    ran = cli("sweep study.toml")
    assert (ran.status, words in ran.err, Path("study.sweep").exists()) == (2, True, False), ran.err


@pytest.mark.usefixtures("warm_workers")
def test_a_hamiltonian_file_is_found_beside_the_study_and_its_name_stays_text(cli):
    Path("in").mkdir()
    Path("in/=$x^$.json").write_text('[["XX", 1], ["IZ", 0.5]]')
    Path("in/other.json").write_text('[["XX", 1], ["IZ", 0.6]]')
    names = '["=$x^$.json", "other.json"]'
    Path("in/s.toml").write_text(f'study = "trotter"\nhamiltonian = {names}\ntolerance = 1e-3')
    ran = cli("sweep in/s.toml --workers 1 --csv --plot figure.png")
    row = next(csv.DictReader(io.StringIO(ran.out)))
    assert (row["hamiltonian"], float(row["error"]) <= 1e-3) == ("'=$x^$.json", True)
