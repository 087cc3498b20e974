"""The best step count under noise, against Aer's density matrix at every count."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

import qcwalk as qw

CHAIN = qw.Centipede(5).chain(0.7)
ISING = qw.Chain.from_operator(
    SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX"], [-1, -0.8, -0.7, -0.4, -0.6])
)


def on_aer(chain, time, steps, order, **options):
    return qw.compare_dynamics(
        chain, time, steps=steps, order=order, samples=1, simulator="density_matrix", **options
    )


def test_the_least_error_lies_off_the_grid():
    scan = qw.scan_trotter_error(CHAIN, 4, [8, 16], (1, 2), noise=0.01)
    assert (scan.best_order, scan.best_steps, scan.best_cz_count) == (2, 6, 38)
    assert scan.best_error == pytest.approx(on_aer(CHAIN, 4, 6, 2, noise=0.01).deviation)
    assert scan.values.tolist() == [8, 16]
    assert "1.78e-02, at order 2 with 6 steps" in scan.summary()[0]


@pytest.mark.parametrize(
    ("chain", "time", "options"),
    [
        (ISING, -2, {"noise": qw.Noise(0.02, 0.01), "initial": "1+0"}),
        (qw.Centipede(3).chain(np.pi), 2, {"noise": 0.01}),
    ],
)
def test_no_count_on_aer_does_better(chain, time, options):
    scan = qw.scan_trotter_error(chain, time, [1, 2], (1, 2), **options)
    runs = {(p, n): on_aer(chain, time, n, p, **options) for p in (1, 2) for n in range(1, 17)}
    best = min(runs, key=lambda each: runs[each].deviation)
    assert (scan.best_order, scan.best_steps) == best
    assert scan.best_error == pytest.approx(runs[best].deviation)
    assert scan.noise_error[1, 1] == pytest.approx(runs[2, 2].noise_deviation)


def test_an_observable_in_two_bases_with_a_constant():
    options = {"noise": 0.02, "initial": "1+0"}
    operator = SparsePauliOp(["IZZ", "XII", "III"], [1, -0.5, 3])
    scan = qw.scan_trotter_error(ISING, 1.5, 3, 2, observable=operator, **options)
    run = on_aer(ISING, 1.5, 3, 2, observables=operator, **options).observables
    found = (scan.error, scan.noise_error, scan.total_error)
    assert_allclose(np.ravel(found), [run.trotter_deviation, run.noise_deviation, run.deviation])
    assert scan.best_steps is None


def test_a_noise_model_gives_what_aer_gives():
    model, decay = NoiseModel(), amplitude_damping_error(0.02)
    model.add_all_qubit_quantum_error(
        decay.tensor(decay).compose(depolarizing_error(0.01, 2)), "cz"
    )
    scan = qw.scan_trotter_error(ISING, 2, order=2, noise=model)
    run = on_aer(ISING, 2, scan.best_steps, 2, noise=model, shots=200_000, seed=1)
    assert scan.best_error == pytest.approx(np.abs(run.predicted - run.exact).max(), abs=1e-6)
    assert scan.best_error == pytest.approx(run.deviation, abs=0.005)
    assert scan.noise_error.max() > 0.02
    assert scan.values[-2] <= max(4, scan.best_steps) < scan.values[-1]


def test_a_device_gives_what_its_run_predicts():
    chain = qw.Centipede(3).chain(0.7)
    scan = qw.scan_trotter_error(chain, 3, [2, 4], 2, backend="fake_manila")
    run = qw.compare_dynamics(
        chain, 3, steps=scan.best_steps, order=2, samples=1, backend="fake_manila", shots=10
    )
    assert scan.best_error == pytest.approx(np.abs(run.predicted - run.exact).max(), abs=1e-6)
    assert "on fake_manila" in scan.summary()[0]
    with pytest.raises(qw.InputError, match="Leave one of them out"):
        qw.scan_trotter_error(chain, 3, backend="fake_manila", noise=0.1)


def test_a_chain_too_long_for_a_density_matrix():
    scan = qw.scan_trotter_error(qw.Centipede(21).chain(0.7), 1, 2, 2, noise=1e-9)
    assert 0 < scan.noise_error[0, 0] < 1e-7
    assert scan.total_error[0, 0] == pytest.approx(scan.error[0, 0], abs=1e-7)


def test_the_search_ends_where_steps_cannot_help():
    assert qw.scan_trotter_error(CHAIN, 0, [2, 4], 2, noise=0.01).best_steps == 1
    wiped = qw.scan_trotter_error(CHAIN, 4, [2, 4], 1, noise=0.9)
    assert max(wiped.tried_steps[0]) <= 64
    assert "Random bits" in wiped.notes[-1]
    misread = qw.scan_trotter_error(CHAIN, 4, [2, 4], 2, readout_error=0.01)
    assert misread.best_steps is None
    assert "The gates have no noise" in misread.notes[-1]


def test_a_scan_stored_without_a_search_opens(tmp_path):
    stored = json.loads(qw.scan_trotter_error(CHAIN, 4, [8, 16], 2, noise=0.01).to_json())
    older = {name: value for name, value in stored.items() if name[:5] not in ("best_", "tried")}
    (tmp_path / "a.json").write_text(json.dumps(older))
    assert "in this scan: 2.9" in qw.load_result(tmp_path / "a.json").summary()[0]
