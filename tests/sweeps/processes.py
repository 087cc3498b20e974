"""Starting and watching the processes of a test."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
GUARD = "import socket, tests.loopback_only as guard; guard.block_other_hosts(socket);"
# Like Aer, this call keeps the interpreter, and goes on through any signal that is handled.
HOLD = "(open('held', 'w').close(), sum(range(10**11)))"


def wait_for(condition, seconds=100):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def start(module, *arguments, before="", **options):
    code = f"{GUARD} {before} from {module} import main; main()"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, "-c", code, *arguments], env=environment, **options)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
