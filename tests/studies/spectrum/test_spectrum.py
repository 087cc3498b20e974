import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcwalk as qw
from qcwalk.studies.spectrum import spectroscopy
from qcwalk.studies.spectrum.line_fit import fit_lines
from qcwalk.synthesis import recipe
from tests import oracles
from tests.chains import VARIED, name_of, random_chain

CHAIN = qw.Centipede(5).chain(0.7)
STRONG = qw.Chain(4, xx=80, yy=-30, z=55, head=(70, 10), constant=1e4)


def dense_levels(chain):
    return np.linalg.eigvalsh(oracles.hamiltonian(chain))


@pytest.mark.parametrize("chain", [*VARIED, STRONG, qw.Centipede(9).chain(0.0)], ids=name_of)
@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_unitary_method_is_within_a_hundredth(chain, order):
    result = qw.compare_spectrum(chain, order=order)
    assert_allclose(result.measured, dense_levels(chain), rtol=0, atol=0.01)
    assert result.noise_deviation < 1e-9


def test_a_chosen_step_gives_that_steps_levels_and_never_aliases():
    phases = np.angle(np.linalg.eigvals(oracles.product_formula(CHAIN, -0.5, 1)))
    result = qw.compare_spectrum(CHAIN, time=-1.0, steps=2, lowest=5)
    assert_allclose([result.measured, result.ideal], [np.sort(phases / 0.5)[:5]] * 2, atol=1e-12)
    for time in (1.0, 0.0):
        with pytest.raises(ValueError, match="alias"):
            qw.compare_spectrum(CHAIN, time=time)


@pytest.mark.parametrize(
    "chain",
    [CHAIN, qw.Centipede(2).chain(2.5), qw.Centipede(4).chain(-2.3), random_chain(3, 3)],
    ids=name_of,
)
def test_spectroscopy_without_shots_finds_the_steps_own_lines(chain):
    result = qw.compare_spectrum(chain, method="spectroscopy")
    assert result.quasiparticles.signal.noise_deviation < 1e-11
    assert result.noise_deviation < 1e-9
    assert_allclose(result.measured, dense_levels(chain), atol=0.03)


@pytest.mark.slow
def test_spectroscopy_with_4096_shots_is_within_two_hundredths():
    result = qw.compare_spectrum(CHAIN, method="spectroscopy", shots=4096, seed=7, probes=1)
    assert_allclose(result.measured, dense_levels(CHAIN), rtol=0, atol=0.02)
    assert (abs(result.measured - result.ideal) < 4 * result.stderr).all()
    assert result.stderr.max() < 0.002


@pytest.mark.parametrize(
    ("chain", "probes", "found"),
    [
        (qw.Centipede(5).chain(0.0), 1, 3),
        (qw.Centipede(5).chain(0.0), 3, 5),
        (qw.Centipede(4).chain(np.pi / 2), 3, 4),
        (qw.Chain(3, xx=1, z=0.8), 1, 1),
        (qw.Chain(3, xx=1, z=0.8), 3, 4),
    ],
    ids=name_of,
)
def test_dark_and_degenerate_lines_are_reported_not_invented(chain, probes, found):
    result = qw.compare_spectrum(chain, method="spectroscopy", probes=probes, order=4, steps=240)
    lines = result.quasiparticles
    assert abs(lines.measured[:, None] - lines.exact).min(axis=1).max() < 1e-4
    assert len(lines.measured) == found
    assert result.complete == (found == chain.num_modes)
    if not result.complete:
        assert np.isnan(result.measured).all()
        assert f"found {found} of {chain.num_modes}" in result.notes[0]


def test_a_degenerate_line_shows_once_without_cross_signals():
    result = qw.compare_spectrum(qw.Centipede(4).chain(0.0), method="spectroscopy", probes=3)
    assert "All 6 probes can count two modes" in result.notes[0]
    assert_allclose(result.quasiparticles.measured, result.quasiparticles.ideal[::2], atol=1e-9)
    assert not result.complete


@pytest.mark.parametrize(("chain", "probes"), [(CHAIN, 1), (qw.Centipede(3).chain(np.pi / 2), 6)])
def test_the_measured_numbers_never_see_the_exact_answer(monkeypatch, chain, probes):
    honest = qw.compare_spectrum(chain, method="spectroscopy", probes=probes)
    other = qw.Centipede(chain.num_modes).chain(2.0)
    for name in ("quasiparticle_energies", "energy_levels", "normal_modes"):
        module = recipe if name == "normal_modes" else spectroscopy
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda _, *a, f=real, **k: f(other, *a, **k))
    misled = qw.compare_spectrum(chain, method="spectroscopy", probes=probes)
    assert not np.allclose(misled.exact, honest.exact)
    assert (misled.measured == honest.measured).all()


def sampled(frequencies, weights, samples, rng, shots=4096):
    signals = weights @ np.cos(np.outer(frequencies, np.arange(1, samples + 1)))
    drawn = 2 * rng.binomial(shots, (1 + signals.clip(-1, 1)) / 2) / shots - 1
    return drawn, np.sqrt((1 - drawn**2 + 8 / shots) / shots)


def test_the_fits_error_bars_hold():
    rng, frequencies, scores = np.random.default_rng(0), np.array([0.4, 1.0, 1.5, 2.2, 2.37]), []
    for _ in range(100):
        weights = np.array([[0.1, 0.15, 0.05, 0.3, 0.4]])
        lines = fit_lines(*sampled(frequencies, weights, 60, rng), 5, noisy=False)
        scores.append((lines.frequencies - frequencies) / np.sqrt(lines.covariance.diagonal()))
    assert 0.93 < np.mean(np.abs(scores) < 2) < 0.98


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.slow
def test_crowded_faint_and_absent_lines_never_become_a_wrong_full_set(noisy):
    rng, complete = np.random.default_rng(1), 0
    for _ in range(60):
        count = rng.integers(2, 11)
        frequencies = np.sort(rng.uniform(0, 2.5, count))
        weights = rng.dirichlet(np.full(count, 0.7), size=rng.choice([1, 3]))
        signals, errors = sampled(frequencies, weights, 60, rng)
        if noisy:
            signals = 0.8 * signals * np.exp(-np.arange(60) / 90) + 0.02
            signals += 0.6 * errors * rng.normal(size=signals.shape)
        lines = fit_lines(signals, errors, count, noisy)
        assert (abs(lines.frequencies[:, None] - frequencies).min(axis=1) < 2 * np.pi / 60).all()
        if len(lines.frequencies) == count and lines.explains_signals:
            complete += 1
            assert (
                abs(lines.frequencies - frequencies) < 5 * np.sqrt(lines.covariance.diagonal())
            ).all()
    assert complete >= 10


def test_pure_noise_holds_no_lines():
    rng = np.random.default_rng(2)
    for _ in range(50):
        signals, errors = sampled(np.array([1.0]), np.zeros((3, 1)), 60, rng)
        assert len(fit_lines(signals, errors, 5, noisy=False).frequencies) == 0


def test_spectroscopy_survives_gate_noise():
    chain = qw.Centipede(3).chain(0.7)
    noise = qw.Noise(0.001, readout=0.02)
    result = qw.compare_spectrum(chain, noise=noise, samples=40, steps=120, probes=1)
    assert result.quasiparticles.signal.noise_deviation > 0.1
    assert result.noise_deviation < 0.005


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"method": "unitary", "shots": 10}, "no shots"),
        ({"method": "exact", "steps": 10}, "no effect"),
        ({"method": "exact", "shots": 10}, "no circuit"),
        ({"samples": 10}, "use spectroscopy"),
        ({"method": "spectroscopy", "time": 100, "samples": 20}, "at least 100 samples"),
        ({"method": "spectroscopy", "steps": 70}, "multiple of samples"),
        ({"method": "spectroscopy", "time": 0}, "not be zero"),
        ({"method": "spectroscopy", "probes": 7}, "from 1 to 6"),
    ],
)
def test_bad_options_are_explained(options, text):
    with pytest.raises(ValueError, match=text):
        qw.compare_spectrum(CHAIN, **options)


def test_a_scan_is_the_spectrum_at_each_momentum():
    scan = qw.scan_spectrum(qw.Centipede(3), [2.0, -0.5])
    dense = [np.linalg.eigvalsh(oracles.hopping_hamiltonian(3, q)) for q in (2.0, -0.5)]
    assert_allclose(scan.measured, dense, atol=0.01)
    assert_allclose(scan.exact, dense, atol=1e-12)
