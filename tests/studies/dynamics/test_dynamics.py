import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qcwalk as qw
from qcwalk.devices import aer, snapshots
from qcwalk.devices.options import AER_METHODS, SIMULATORS
from qcwalk.devices.settings import independent_seeds
from tests import oracles
from tests.chains import AWKWARD, name_of, random_chain

CHAIN = qw.Centipede(5).chain(0.7)


@pytest.mark.parametrize(
    "chain", [qw.Centipede(2).chain(np.pi), CHAIN, random_chain(5, 1), *AWKWARD[:3]], ids=name_of
)
@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("time", [3.0, -2.0, 0.0])
def test_each_column_is_what_it_claims(chain, simulator, time):
    initial = oracles.lopsided(chain.num_qubits)
    result = qw.compare_dynamics(
        chain, time, initial=initial, steps=7, samples=3, simulator=simulator
    )
    assert_allclose(result.times, np.array([3, 5, 7]) * time / 7)
    start = oracles.index_of(initial)
    for row, (steps, moment) in enumerate(zip([3, 5, 7], result.times, strict=True)):
        stepped = oracles.product_formula(chain, moment, steps)[:, start]
        states = {"measured": stepped, "ideal": stepped}
        for column, state in (states | {"exact": oracles.evolved(chain, moment, initial)}).items():
            assert_allclose(getattr(result, column)[row], oracles.occupations_of(state), atol=1e-9)
            returned = getattr(result.return_probability, column)[row]
            assert returned == pytest.approx(abs(state[start]) ** 2, abs=1e-9)


def count_runs(monkeypatch):
    circuits = []

    def recording(simulator, circuit, **options):
        circuits.append(circuit)
        return aer.run_on_aer(simulator, circuit, **options)

    monkeypatch.setattr(snapshots, "run_on_aer", recording)
    return circuits


def test_the_default_is_one_pass(monkeypatch):
    circuits = count_runs(monkeypatch)
    result = qw.compare_dynamics(CHAIN, 4.0, steps=40, order=1)
    assert len(result.times) == 10
    assert [circuit.count_ops()["rxx"] for circuit in circuits] == [40 * 3]


@pytest.mark.parametrize("simulator", AER_METHODS)
def test_a_long_pass_hands_its_state_on(monkeypatch, simulator):
    circuits = count_runs(monkeypatch)
    monkeypatch.setattr(snapshots, "_BYTE_GATES_PER_LEG", 1)
    result = qw.compare_dynamics(CHAIN, 4.0, initial="1000", steps=40, order=1, simulator=simulator)
    assert [circuit.count_ops()["rxx"] for circuit in circuits] == [4 * 3] * 10
    assert max(result.noise_deviation, result.return_probability.noise_deviation) < 1e-9


@pytest.mark.parametrize("noise", [None, qw.Noise(0.02, readout=0.03)], ids=["clean", "noisy"])
@pytest.mark.slow
def test_error_bars_hold_over_neighbouring_seeds(noise):
    options = {"initial": "1000", "steps": 4, "samples": 4, "noise": noise}
    truth, scores = qw.compare_dynamics(CHAIN, 3.0, **options), []
    for seed in range(60):
        result = qw.compare_dynamics(CHAIN, 3.0, shots=500, seed=seed, **options)
        pairs = [(result, truth), (result.return_probability, truth.return_probability)]
        scores.append(np.column_stack([(a.measured - b.measured) / a.stderr for a, b in pairs]))
    assert 0.93 < np.mean(np.abs(scores) < 2) < 0.975
    # Shared shots would make the mean over seeds scatter as widely as one run does.
    assert np.sqrt(np.mean(np.mean(scores, axis=0) ** 2)) < 0.25


def test_a_certain_outcome_still_has_an_error_bar():
    result = qw.compare_dynamics(CHAIN, 0.0, samples=1, shots=100, seed=0)
    assert not result.measured.any()
    assert (result.stderr > 0.01).all()


def test_the_reported_seed_repeats_a_run():
    first = qw.compare_dynamics(CHAIN, 1.0, samples=2, shots=200)
    again, other = (
        qw.compare_dynamics(CHAIN, 1.0, samples=2, shots=200, seed=seed)
        for seed in (first.seed, first.seed + 1)
    )
    assert (again.measured == first.measured).all()
    assert (other.measured != first.measured).any()


def test_noise_is_the_channel_that_it_describes():
    chain, p, flip = qw.Chain(2, xx=0.5, yy=0.5), 0.1, 0.05
    noise = qw.Noise(p, readout=flip, one_qubit=0)
    result = qw.compare_dynamics(chain, 0.4, initial="10", steps=1, noise=noise)
    kept = (1 - p) ** 2
    before_readout = (
        kept * oracles.occupations_of(oracles.evolved(chain, 0.4, "10")) + (1 - kept) / 2
    )
    assert_allclose(result.measured[0], flip + (1 - 2 * flip) * before_readout, atol=1e-12)


def test_a_users_own_aer_backends():
    clean = qw.compare_dynamics(CHAIN, 2.0, backend=AerSimulator(method="density_matrix"))
    assert clean.noise_deviation < 1e-12
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0, 1], [1, 0]]))
    flipped = qw.compare_dynamics(
        CHAIN, 1.0, samples=2, seed=1, backend=AerSimulator(noise_model=model)
    )
    assert (abs(1 - flipped.measured - flipped.ideal) < 4 * flipped.stderr).all()


@pytest.mark.parametrize("walkers", [60, 70])
def test_matrix_product_states_reach_past_any_statevector(walkers):
    initial = "0" * (walkers - 2) + "1"
    result = qw.compare_dynamics(
        qw.Centipede(walkers).chain(0.7),
        1.0,
        initial=initial,
        steps=20,
        samples=2,
        simulator="matrix_product_state",
    )
    assert result.truncation < 1e-7 < 1e-4 < result.trotter_deviation
    assert result.return_probability.measured[0] > 0.1


@pytest.mark.parametrize("shots", [None, 50])
def test_truncation_never_passes_for_trotter_error(shots):
    chain, options = qw.Centipede(9).chain(0.7), {"steps": 20, "samples": 2}
    cut = qw.compare_dynamics(
        chain, 4.0, simulator="matrix_product_state", max_bond_dimension=2, shots=shots, **options
    )
    whole = qw.compare_dynamics(chain, 4.0, **options)
    assert cut.trotter_deviation == whole.trotter_deviation < 0.01 < cut.truncation
    assert "raise max_bond_dimension" in cut.notes[0]
    assert whole.truncation is None


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"steps": 4, "samples": 5}, "at least samples"),
        ({"shots": 0}, "shots"),
        ({"seed": -1}, "seed"),
        ({"simulator": "mps"}, "matrix_product_state"),
        ({"max_bond_dimension": 4}, "needs the simulator"),
        ({"noise": qw.Noise(0.1), "simulator": "statevector"}, "needs shots"),
        ({"noise": [0.1]}, "qcwalk.Noise"),
        ({"noise": qw.Noise(0.1), "backend": AerSimulator()}, "only to the backend 'aer'"),
    ],
)
def test_bad_settings_are_explained(options, text):
    with pytest.raises(ValueError, match=text):
        qw.compare_dynamics(CHAIN, 1.0, **options)


def test_aers_silent_failure_is_raised():
    circuit = QuantumCircuit(20)
    circuit.rx(0.1, range(20))
    circuit.save_statevector()
    with pytest.raises(qw.LimitError, match="memory"):
        aer.run_on_aer(AerSimulator(method="statevector", max_memory_mb=1), circuit)


def test_circuit_seeds_are_far_apart():
    seeds = [seed for base in range(5) for seed in independent_seeds(base, 200)]
    assert np.diff(np.sort(seeds)).min() > 10**9
