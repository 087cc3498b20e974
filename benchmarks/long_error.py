"""The Trotter error of a long chain, against the release that used Schur forms and a Pfaffian."""

import io
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks.measure import Measurement

RELEASE, WALKERS = "dfd1439", 1000
LEAST_RATIO, MOST_MEGABYTES = 3, 500
# Against extended precision at N = 300, the release is off by 1e-6 of the error, and we by 1e-8.
AGREEMENT = 1e-5
_ROOT = Path(__file__).parents[1]
_WORK = """
import json, resource, sys, time
import qcwalk as qw

qw.trotter_error(qw.Centipede(3).chain(0.7), 1)  # Loading is not the work.
start = time.process_time()
error = qw.trotter_error(qw.Centipede(int(sys.argv[1])).chain(0.7), 20, 400, 4)
seconds = time.process_time() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, error]))
"""


def _measured(source: Path | str, walkers: int) -> Measurement:
    """Processor time on one core, and the whole process's peak, of the qcwalk in that folder."""
    settings = {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _WORK, str(walkers)]
    printed = subprocess.check_output(command, cwd=source, env=os.environ | settings)
    return Measurement(*json.loads(printed))


def _released(walkers: int) -> Measurement | None:
    command = ["git", "archive", "--format=zip", RELEASE]
    try:
        archive = subprocess.check_output(command, cwd=_ROOT, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        return _measured(folder, walkers)


def report(walkers: int = WALKERS) -> bool:
    """Print both costs, and say whether the answers agree and the targets are met."""
    ours, theirs = _measured(_ROOT, walkers), _released(walkers)
    print("| Version | Time | Peak memory | Error |\n|---|---|---|---|")
    for name, found in (("This one", ours), (RELEASE, theirs)):
        if found:
            seconds, megabytes, error = found
            print(f"| {name} | {seconds:.3g} s | {megabytes:,.0f} MB | {error:.8e} |")
    checks = {f"Under {MOST_MEGABYTES} MB": ours.megabytes < MOST_MEGABYTES}
    if theirs:
        ratio = theirs.seconds / ours.seconds
        checks[f"{ratio:.2g}× as fast, against a target of {LEAST_RATIO}×"] = ratio >= LEAST_RATIO
        checks["The answers agree"] = abs(theirs.answer / ours.answer - 1) < AGREEMENT
    else:
        print(f"Git does not have {RELEASE} here, so there is no ratio.")
    for claim, holds in checks.items():
        print(f"{claim}: {'yes' if holds else 'MISSED'}")
    return all(checks.values())
