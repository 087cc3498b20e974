"""Observables and entropy in a sweep."""

import numpy as np
import pytest

import qcwalk as qw
from tests import oracles
from tests.cli.test_any_chain import OBSERVED, START, written


def test_every_point_of_a_sweep_reports_all_the_observables(tmp_path, monkeypatch, warm_workers):
    monkeypatch.chdir(tmp_path)
    matrix = written("tilted XY")
    study = {"study": "dynamics", "hamiltonian": "h.json", "initial": "-r1", "t": [1, 2]}
    study |= {"samples": 1, "synthesis": "state", "observable": ["-X0 Y1", "Z2"], "entropy": True}
    result = qw.sweep(study, "store", workers=1)
    assert (result.computed, qw.sweep(study, "store", workers=1).computed) == (2, 0)
    rows = {(row["quantity"], row["time"]): row for row in qw.load_sweep("store").records}
    for time in (1, 2):
        state = oracles.evolution(matrix, time) @ START
        for name, operator in (("-X0 Y1", OBSERVED), ("Z2", oracles.pauli(3, "Z", 2))):
            mean = np.vdot(state, operator @ state).real
            assert rows[f"observable {name}", time]["measured"] == pytest.approx(mean)
        weights = np.linalg.svd(state.reshape(4, 2), compute_uv=False) ** 2
        entropy = -weights @ np.log2(weights)
        assert rows["half-chain entropy", time]["exact"] == pytest.approx(entropy)
    with pytest.raises(qw.InputError, match="qubits are 0 to 2"):
        qw.sweep(study | {"observable": "Z3"}, "store")
