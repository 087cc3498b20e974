"""Sweeps on the free-fermion simulator, and their predictions."""

import pytest
from numpy.testing import assert_allclose

import qcwalk as qw


@pytest.mark.slow
def test_a_sweep_on_free_fermions_stores_and_draws_its_prediction(warm_workers, tmp_path):
    short = {"steps": 2, "samples": 2}
    grid = {"study": "dynamics", "N": 4, "q": 0.7, "t": 1, "noise": 0.03, "shots": 100}
    qw.sweep(grid | short | {"simulator": "free_fermion"}, tmp_path / "store")
    stored = qw.load_sweep(tmp_path / "store")
    truth = qw.compare_dynamics(qw.Centipede(4).chain(0.7), 1, noise=qw.Noise(0.03), **short)
    means = [row["predicted"] for row in stored.records if row["quantity"] == "occupation"]
    assert_allclose(means, truth.measured.ravel(), atol=1e-3)  # One-qubit errors are approximate.
    assert "predicted" in [text.get_text() for text in qw.plot(stored).get_legend().get_texts()]
