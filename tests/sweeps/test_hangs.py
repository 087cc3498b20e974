import os
import signal
import socket
import subprocess
import threading
from pathlib import Path

import psutil
import pytest

from qcwalk.cli.main import app
from qcwalk.cli.resuming import interrupt_notice
from qcwalk.sweeps import cluster
from tests.sweeps.processes import HOLD, start, wait_for


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("reply", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\x20" + bytes(9)])
def test_a_port_that_is_no_scheduler_is_refused(cli, monkeypatch, reply):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    Path("study.toml").write_text('study = "trotter"\nsteps = 2')
    finished = threading.Event()

    def answer():
        with server.accept()[0] as connection:
            connection.sendall(reply)
            waits.append(finished.wait(30))

    with socket.create_server(("127.0.0.1", 0)) as server:
        waits, thread = [], threading.Thread(target=answer, daemon=True)
        thread.start()
        ran = cli(f"sweep study.toml --scheduler tcp://127.0.0.1:{server.getsockname()[1]}")
        finished.set()
        thread.join(30)
    assert (ran.status, waits, ran.err.count("No Dask scheduler answers")) == (2, [True], 1)


def test_ctrl_c_speaks_and_ends_a_call_that_holds_the_interpreter(tmp_path):
    before = f"import qcwalk.cli.main as m; m.run = lambda _: {HOLD};"
    options = {"stderr": subprocess.PIPE, "start_new_session": True, "cwd": tmp_path}
    with start("qcwalk.__main__", "submit", "walk", "--out=r", before=before, **options) as child:
        try:
            wait_for((tmp_path / "held").exists)
            process = psutil.Process(child.pid)
            so_far = process.cpu_times().user
            wait_for(lambda: process.cpu_times().user > so_far + 0.02)
            os.killpg(child.pid, signal.SIGINT)
            said = child.communicate(timeout=30)[1].decode()
        finally:
            child.kill()
    assert child.returncode == -signal.SIGINT
    assert said == "\nInterrupted. Nothing was sent. To go on, run:\n  qcwalk submit walk --out=r\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("submit dynamics -N 4 --out {r}", "kept in '{r}'. Jobs already on a device keep running"),
        ("submit resume --yes {r}", "(qcwalk collect '{r}' --cancel)"),
        ("collect --timeout 5 {r} --out x.json", "stored so far are kept in '{r}'"),
        ("collect {r} --cancel", "may not be cancelled yet"),
        ("sweep --workers 2 in/s.toml", "No point had finished"),
        ("sweep s.toml --out {r}", "kept in '{r}': 1 in all"),
        ("sweep {r}", None),
        ("sweep s.toml --dry-run", None),
        ("submit walk --out {r} --dry-run", None),
        ("collect --help --nonsense", None),
        ("submit", None),
        ("dynamics --out x.json", None),
    ],
)
def test_the_notice_names_what_the_command_keeps(tmp_path, monkeypatch, line, words):
    monkeypatch.chdir(tmp_path)
    Path("{r}").mkdir()
    for name in ("run.json", "a.parquet", ".b.partial"):
        Path("{r}", name).touch()
    notice = interrupt_notice(app, line.split())
    assert words in notice.text() if words else notice is None
