"""Every study says what the cut of a matrix product state changed."""

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qcwalk as qw

CHAIN = qw.Centipede(6).chain(0.7)
MPS = {"simulator": "matrix_product_state"}


def own_simulator(bond, **options):
    return AerSimulator(
        method="matrix_product_state", matrix_product_state_max_bond_dimension=bond, **options
    )


@pytest.mark.parametrize("shots", [None, 20])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "eigenstate", "lowest": 1},
        {"method": "spectroscopy", "samples": 8, "steps": 16, "probes": 1},
    ],
)
def test_a_spectrum_reports_its_truncation(options, shots, tmp_path):
    options = options | MPS | {"shots": shots, "seed": 1}
    assert qw.compare_spectrum(CHAIN, **options).truncation < 1e-6
    with pytest.warns(qw.AccuracyWarning, match="max_bond_dimension"):
        cut = qw.compare_spectrum(CHAIN, max_bond_dimension=2, **options)
    assert cut.truncation > 1e-3
    assert "Truncation" in cut.notes[-1]
    cut.save(tmp_path / "cut.json")
    assert qw.load_result(tmp_path / "cut.json").truncation == cut.truncation


def test_scans_and_extrapolations_carry_the_truncation_of_their_parts():
    options = MPS | {"max_bond_dimension": 2}
    with pytest.warns(qw.AccuracyWarning):
        scan = qw.scan_spectrum(qw.Centipede(6), [0.3, 1], method="eigenstate", lowest=1, **options)
    assert scan.truncation >= scan.noise_deviation > 1e-3
    result = qw.compare_extrapolation(CHAIN, 3.0, (4, 8), **options)
    assert result.truncation >= result.noise_deviation > 1e-3
    assert "max_bond_dimension" in result.notes[0]


def test_a_users_own_simulator_reports_truncation_under_noise_and_in_a_run(tmp_path):
    options = {"samples": 1, "steps": 6}
    expected = qw.compare_dynamics(CHAIN, 3.0, **options, **MPS, max_bond_dimension=2).truncation
    assert expected > 1e-3
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cz")
    backend = own_simulator(2, noise_model=model)
    noisy = qw.compare_dynamics(CHAIN, 3.0, **options, backend=backend, shots=5)
    experiment = qw.dynamics_experiment(CHAIN, 3.0, **options)
    qw.submit(qw.plan_run(experiment, own_simulator(2), shots=5), tmp_path / "run")
    stored = qw.Run(tmp_path / "run").result()
    assert np.allclose([noisy.truncation, stored.truncation], expected)


def test_a_sampled_walk_reports_its_truncation():
    options = {"steps": 4, "shots": 10, "seed": 1}
    whole = qw.compare_profile(qw.Centipede(3), 1.0, backend=own_simulator(64), **options)
    assert whole.truncation < 1e-6
    with pytest.warns(qw.AccuracyWarning, match="Truncation"):
        cut = qw.compare_profile(qw.Centipede(3), 1.0, backend=own_simulator(2), **options)
    assert cut.truncation > 1e-3
