import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Statevector

import qcwalk as qw
from qcwalk.studies.spectrum.probes import PROBES, modes_in
from tests import oracles
from tests.chains import name_of, random_chain

HALF = np.pi / 2
TICKS = np.arange(1, 61)


def dense_levels(chain):
    return np.linalg.eigvalsh(oracles.hamiltonian(chain))


def signals_of(frequencies, amplitudes):
    """For modes with these amplitudes on Majoranas 0, 1, 2 and the last."""
    waves = np.exp(1j * np.outer(frequencies, TICKS))
    return np.array([(amplitudes[a] * amplitudes[b].conj() @ waves).real for a, b in PROBES])


def random_amplitudes(count, rng):
    amplitudes = rng.normal(size=(4, count)) + 1j * rng.normal(size=(4, count))
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


def sampled(signals, rng, noisy=False, shots=4096):
    if noisy:  # Each probe loses its own share, and the cross signals more than their due.
        signals = signals * np.array([[0.9], [0.85], [0.85], [0.6], [0.65], [0.75]])
        signals = signals * np.exp(-TICKS / 90) + rng.normal(0, 0.02, (6, 1))
    drawn = 2 * rng.binomial(shots, (1 + signals.clip(-1, 1)) / 2) / shots - 1
    return drawn, np.sqrt((1 - drawn**2 + 8 / shots) / shots)


@pytest.mark.parametrize(
    ("chain", "options"),
    [
        (qw.Centipede(2).chain(np.pi), {}),
        (qw.Centipede(3).chain(-HALF), {"order": 1}),
        (qw.Centipede(4).chain(0.0), {"splitting": "staircase"}),
        (qw.Centipede(4).chain(np.pi - 1e-7), {}),
        (qw.Centipede(5).chain(HALF + 1e-5), {}),
        (qw.Chain(3, xx=1, yy=1), {}),  # Two modes at zero, and a degenerate pair.
    ],
    ids=name_of,
)
def test_trotter_circuits_give_all_their_levels(chain, options):
    result = qw.compare_spectrum(chain, method="spectroscopy", samples=30, **options)
    assert result.inputs["probes"] == 6
    assert result.quasiparticles.signal.noise_deviation < 1e-11
    assert_allclose(result.measured, result.ideal, rtol=0, atol=1e-8)
    assert_allclose(result.measured, dense_levels(chain), rtol=0, atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("walkers", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("momentum", [0.0, HALF, np.pi, -HALF])
def test_every_special_momentum_gives_the_levels_of_hopping_walkers(walkers, momentum):
    result = qw.compare_spectrum(qw.Centipede(walkers).chain(momentum), method="spectroscopy")
    levels = np.linalg.eigvalsh(oracles.hopping_hamiltonian(walkers, momentum))
    assert_allclose(result.measured, result.ideal, rtol=0, atol=1e-7)
    assert_allclose(result.measured, levels, rtol=0, atol=0.02)


def test_the_cross_signals_of_a_general_chain_are_its_rotation():
    result = qw.compare_spectrum(random_chain(3, 3), method="spectroscopy", samples=8)
    signal = result.quasiparticles.signal
    assert signal.noise_deviation < 1e-11
    assert (np.abs(signal.measured).max(axis=1) > 0.05).all()


def test_modes_beyond_the_probes_leave_the_levels_open():
    chain = qw.Chain(3, xx=[0, 0], z=[0.3, 0.9, 0.6], head=(0.5, 0), tail=(0.4, 0))
    result = qw.compare_spectrum(chain, method="spectroscopy", samples=30)
    assert np.isnan(result.measured).all()
    assert "found 3 of 4" in result.notes[0]


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("splitting", [0, 1e-3, 0.01, 0.05])
def test_a_pairs_error_bars_hold_at_any_splitting(splitting, noisy):
    rng, frequencies = np.random.default_rng(3), np.array([0.8, 0.8 + splitting, 2.0])
    amplitudes = np.array([[0.8, 0, 0.6], [0.5, 0.5j, 0.7], [0.5j, 0.5, 0.7], [0.1, 0.8, 0.59]])
    for _ in range(2):
        lines = modes_in(*sampled(signals_of(frequencies, amplitudes), rng, noisy), 3, noisy, False)
        errors = np.sqrt(lines.covariance.diagonal())
        assert lines.explains_signals
        assert (abs(lines.frequencies - frequencies) < 4 * errors).all()
        # Unequal damping of the probes leaves a doubt that grows with the splitting.
        assert errors.max() < 0.003 + noisy * splitting / 8


@pytest.mark.parametrize("noisy", [False, True])
def test_a_missing_mode_is_never_made_up_from_single_lines(noisy):
    rng, frequencies = np.random.default_rng(4), np.array([0.6, 1.3, 2.2])
    for _ in range(6):
        signals = signals_of(frequencies, random_amplitudes(3, rng))
        lines = modes_in(*sampled(signals, rng, noisy), 4, noisy, False)
        assert lines.frequencies == pytest.approx(frequencies, abs=0.005)


def test_three_modes_in_one_line_count_as_two():
    signals = signals_of(np.full(3, 1.1), random_amplitudes(3, np.random.default_rng(5)))
    assert modes_in(signals, 0 * signals, 3, False, False).frequencies == pytest.approx([1.1] * 2)


def test_the_analysis_follows_the_counts_and_not_the_chain():
    """Counts of a degenerate chain, handed to the experiment of one that is not."""
    options = {"samples": 30, "synthesis": "state"}
    true, other = (qw.spectrum_experiment(qw.Centipede(2).chain(q), **options) for q in (0.0, 0.9))
    other = replace(other, choice=replace(other.recipe, time=true.recipe.time))
    counts = [mean_counts(circuit) for circuit in true.circuits()]
    for experiment in (true, other):
        result = experiment.analyse(counts, noisy=False)
        assert result.measured == pytest.approx([-2, 2], abs=1e-3)
    assert abs(result.exact[1] - 2) > 0.1


def mean_counts(circuit):
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    shares = state.probabilities_dict(range(circuit.num_clbits))
    return {str(key): round(4096 * share) for key, share in shares.items()}


@pytest.mark.slow
def test_a_noisy_device_gives_a_zero_mode_and_a_pair_through_submit_and_collect(cli):
    flags = "-N 3 -q 1.5707963267948966 --samples 30 --noise 0.003 --readout-error 0.02"
    sent = cli(f"submit spectrum {flags} --simulator free_fermion --shots 500 --seed 1 --out run")
    assert sent.status == 0, sent.err
    result = json.loads(cli("collect run --json").out)
    assert result["inputs"]["probes"] == 6
    levels = np.linalg.eigvalsh(oracles.hopping_hamiltonian(3, HALF))
    assert result["measured"] == pytest.approx(levels, abs=0.03)
    assert (abs(result["measured"] - levels) < 4 * np.array(result["stderr"])).all()


def test_a_faint_line_is_not_invented_beside_two_that_nearly_coincide():
    chain = qw.Centipede(2).chain(1e-6)
    result = qw.compare_spectrum(chain, method="spectroscopy")
    assert_allclose(result.measured, dense_levels(chain), rtol=0, atol=1e-8)


@pytest.mark.parametrize("probes", [3, 6])
@pytest.mark.parametrize(("walkers", "momentum"), [(2, 0.0), (3, HALF)])
def test_close_lines_are_right_within_their_error_bars_or_unresolved(walkers, momentum, probes):
    rows, columns = np.transpose(PROBES[:probes])
    for distance in 10 ** np.array([-12, -9, -6.2, -6, -5.8, -5.4, -5.2, -3, -1]):
        chain = qw.Centipede(walkers).chain(momentum + distance)
        recipe = qw.spectrum_experiment(chain, synthesis="state").recipe
        signals = np.transpose([each.rotation()[rows, columns] for each in recipe.exact()])
        lines = modes_in(signals, 0 * signals, walkers, False, False)
        resolved = lines.explains_signals and len(lines.frequencies) == walkers
        assert resolved or probes < 6
        if resolved:
            truth = 2 * qw.quasiparticle_energies(chain) * recipe.times[0]
            errors = np.sqrt(lines.covariance.diagonal())
            assert (abs(lines.frequencies - truth) < 4 * errors).all()


def test_a_scan_says_what_it_measured_and_what_it_lists():
    options = {"method": "spectroscopy", "probes": 3, "lowest": 1, "samples": 20}
    scan = qw.scan_spectrum(qw.Centipede(2), [0, 0.7], **options)
    said = "\n".join(scan.summary())
    assert "Largest deviation of a measured level" in said
    assert "No levels were measured at 1 of 2 momenta." in said
    assert "the exact levels listed run from" in said
    assert "At q = 0: Spectroscopy found 1 of 2 modes" in said


def test_chance_does_not_split_a_degenerate_pair():
    """The pair is strong on a probe that cannot split it, and sees the splitting's square."""
    frequencies = np.array([0.8, 0.8, 2.0])
    amplitudes = np.array([[0.3, 0, 0.95], [0.95, 0, 0.3], [0.95, 0, 0.3], [0, 0.3, 0.95]])
    signals, rng = signals_of(frequencies, amplitudes), np.random.default_rng(0)
    for _ in range(20):
        lines = modes_in(*sampled(signals, rng), 3, False, False)
        assert (abs(lines.frequencies - frequencies) < 4 * lines.covariance.diagonal() ** 0.5).all()
