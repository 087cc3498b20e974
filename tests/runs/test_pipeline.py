"""A study that runs now, and a run that is collected, go through one pipeline."""

import numpy as np
import pytest

import qcwalk as qw
from qcwalk.devices.backends.base import Device

CHAIN = qw.Centipede(4).chain(0.7)
STUDY = {"time": 1.0, "samples": 3, "steps": 3, "initial": "100"}
BACKENDS = [{"noise": 0.02}, {"backend": "fake_manila", "simulator": "free_fermion"}]


def compared(how, _):
    return qw.compare_dynamics(CHAIN, **STUDY, **how, shots=200, seed=1)


def collected(how, path):
    plan = qw.plan_run(qw.dynamics_experiment(CHAIN, **STUDY), **how, shots=200, seed=1)
    return qw.submit(plan, path).result()


@pytest.mark.parametrize("how", BACKENDS)
def test_both_ways_give_one_result(how, tmp_path):
    now, later = compared(how, None), collected(how, tmp_path)
    assert np.abs(now.predicted - now.ideal).max() > 0.01
    assert np.array_equal(now.measured, later.measured)
    assert np.array_equal(now.predicted, later.predicted)
    assert now.notes == later.notes
    assert now.inputs.items() <= later.inputs.items()


@pytest.mark.parametrize("how", BACKENDS)
@pytest.mark.parametrize("way", [compared, collected])
def test_each_circuit_is_prepared_once(way, how, tmp_path, monkeypatch):
    prepare, prepared = Device.prepare, []

    def counting(device, circuits, options):
        prepared.extend(circuits)
        return prepare(device, circuits, options)

    monkeypatch.setattr(Device, "prepare", counting)
    assert way(how, tmp_path).predicted is not None
    assert len(prepared) == STUDY["samples"]
