from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import DataBin

import qcwalk as qw
from qcwalk.devices.backends import simulated
from qcwalk.devices.backends.primitives import primitive_payload
from qcwalk.devices.tasks import Readout, read_counts, read_estimates

READOUT = Readout("Z", [[((0,), 0.5)], [((0,), 0.0)]])
ABSURD = [(0.04, np.inf), (0.04, np.nan), (np.nan, 0.01), (np.inf, 0.01), (10, 1e7), (3, 0.01)]


def extrapolated(value, error):
    spread = np.full((1, 3), 0.02)
    data = DataBin(
        evs=np.array([value]),
        stds=np.array([error]),
        evs_noise_factors=np.array([[0.05, 0.03, 0.01]]),
        stds_noise_factors=spread,
        ensemble_stds_noise_factors=spread,
    )
    work = SimpleNamespace(job=SimpleNamespace(mitigated=True), readouts=[READOUT])
    payload = primitive_payload([SimpleNamespace(data=data)], work)
    return payload["values"][0], payload["stderr"][0]


@pytest.mark.parametrize(("value", "error"), ABSURD)
def test_a_straight_line_replaces_a_failed_extrapolation(value, error):
    values, stderr = extrapolated(value, error)
    assert values == pytest.approx([0.03, 0])
    assert stderr == pytest.approx([np.hypot(0.02 * np.sqrt(35 / 24), 0.01) / 2, 0])


def test_a_wide_but_possible_extrapolation_is_kept():
    assert extrapolated(0.2, 0.3) == ([0.1, 0], [0.15, 0])


@pytest.mark.parametrize(("value", "error"), ABSURD)
def test_an_absurd_stored_estimate_is_not_read(value, error):
    reading = read_estimates(READOUT, [([value, 0], [error, 0], 64), ([0.1, 0], [0.01, 0], 64)])
    np.testing.assert_equal([reading.values, reading.stderr], [[np.nan, 0]] * 2)


def test_shots_that_all_agree_still_have_an_error_bar():
    reading = read_estimates(READOUT, [([0.5, 0], [0, 0], 64)])
    assert reading.stderr == pytest.approx(read_counts(READOUT, {"0": 64}).stderr, rel=0.03)


CHAIN = qw.Centipede(2).chain(0.7)


@pytest.mark.parametrize(
    "experiment",
    [
        qw.spectrum_experiment(CHAIN, method="eigenstate"),
        qw.spectrum_experiment(CHAIN, samples=12, probes=1),
        qw.dynamics_experiment(CHAIN, 1.0, samples=2),
    ],
    ids=["eigenstates", "spectroscopy", "dynamics"],
)
def test_every_study_says_that_mitigation_failed(experiment, tmp_path, monkeypatch):
    errors = iter([np.inf])

    def estimator(simulator, work, seed):
        count = len(work.readouts[0].observables)
        return {"values": [0.0] * count, "stderr": [next(errors, 0.0)] * count}

    monkeypatch.setattr(simulated, "_through_runtime", estimator)
    plan = qw.plan_run(experiment, "fake_manila", shots=64, seed=1, mitigation="readout")
    result = qw.submit(plan, tmp_path / "run").result()
    assert np.isfinite(result.stderr).all() or result.quasiparticles
    assert np.isnan(result.mitigated.measured).any()
    assert not np.isinf(result.mitigated.stderr).any()
    for each in (result, result.mitigated):
        assert sum("Mitigation failed for" in line for line in each.summary()) == 1
    assert result.rows()
    assert result.plot().axes
