import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qcwalk as qw

MODEL = qw.Noise(0.005, one_qubit=0, readout=0.01)


@cache
def hopping(initial="110100", angle=0.25, steps=3):
    circuit = QuantumCircuit(len(initial))
    circuit.x([qubit for qubit, digit in enumerate(initial) if digit == "1"])
    for layer in range(2 * steps):
        for low in range(layer % 2, len(initial) - 1, 2):
            circuit.rxx(angle, low, low + 1)
            circuit.ryy(angle, low, low + 1)
    return transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], seed_transpiler=1)


def device(width, scale, bad=None, fault=None):
    """The model's gate errors times `scale`, and a `fault` on the qubit `bad`."""
    noise, clean = NoiseModel(), pauli_error([("I", 1)])
    for low in range(width - 1):
        for pair in ([low, low + 1], [low + 1, low]):
            worse = 10 if fault == "gates" and bad in pair else 1
            error = depolarizing_error(0.005 * scale * worse, 2)
            if fault == "qubit" and bad in pair:
                own = depolarizing_error(0.06, 1)
                error = error.compose(clean.tensor(own) if pair[0] == bad else own.tensor(clean))
            noise.add_quantum_error(error, "cz", pair)
    if fault == "pulses":
        noise.add_quantum_error(depolarizing_error(0.04, 1), ["sx", "x"], [bad])
    return noise


def chances(circuit, scale, bad=None, fault=None, readout=0.01):
    """Of each outcome, from Aer's density matrix."""
    width, saved = circuit.num_qubits, circuit.copy()
    saved.save_probabilities()
    aer = AerSimulator(method="density_matrix", noise_model=device(width, scale, bad, fault))
    found = np.maximum(aer.run(saved, shots=1).result().data()["probabilities"], 0)
    for qubit in range(width):
        flip = 0.2 if (fault, bad) == ("readout", qubit) else readout
        found = (1 - flip) * found + flip * found[np.arange(2**width) ^ (1 << qubit)]
    return found / found.sum()


def drawn(chances, shots=8000, seed=0):
    width, times = len(chances).bit_length() - 1, np.random.default_rng(seed).multinomial
    return {f"{k:0{width}b}": int(n) for k, n in enumerate(times(shots, chances)) if n}


def notes(result):
    return " ".join(result.summary())


@pytest.mark.parametrize("scale", [0, 0.5, 2, 20])
@pytest.mark.parametrize("initial", ["100", "110100"])
def test_the_scale_that_aer_drew_at_is_found(initial, scale):
    circuit = hopping(initial)
    exact = chances(circuit, scale)
    result = qw.score(circuit, drawn(exact, 10**7), MODEL)
    assert abs(result.noise_scale - scale) < 3 * result.noise_scale_stderr < 0.03 * max(scale, 1)
    assert result.outliers == ()
    bits = np.arange(len(exact))[:, None] >> np.arange(len(initial)) & 1
    assert_allclose(result.predicted, chances(circuit, 1) @ bits, atol=1e-9)
    assert_allclose(result.fitted, exact @ bits, atol=5e-4)


@pytest.mark.slow
def test_the_error_bar_and_the_p_value_are_honest():
    exact = chances(hopping(), 2)
    results = [qw.score(hopping(), drawn(exact, seed=seed), MODEL) for seed in range(60)]
    scales, stderr = np.transpose([(e.noise_scale, e.noise_scale_stderr) for e in results])
    assert np.mean(abs(scales - 2) < 2 * stderr) >= 0.95
    assert abs(scales.mean() - 2) < 3 * scales.std() / 60**0.5
    # Least squares on the occupations, with no allowance for other faults, gives 0.12.
    assert np.median(stderr) < 0.12
    assert 0.08 < np.mean([each.p_value < 0.2 for each in results]) < 0.35
    assert not any(each.outliers for each in results)


def test_a_bit_that_is_a_copy_of_another_adds_no_certainty():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.iswap(0, 1)
    noise = qw.Noise(0.05, one_qubit=0)
    together = qw.score(circuit, {"10": 9000, "01": 1000}, noise)
    apart = qw.score(circuit, {"10": 8100, "01": 100, "00": 900, "11": 900}, noise)
    assert [together.signal, apart.signal] == pytest.approx([0.8, 0.8])
    assert together.signal_stderr == pytest.approx(0.006, rel=0.01)
    assert apart.signal_stderr == pytest.approx(0.006 / 2**0.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "bad"),
    [("readout", 0), ("readout", 4), ("gates", 3), ("qubit", 0), ("qubit", 3), ("pulses", 3)],
)
def test_a_planted_bad_qubit_is_named_and_leaves_the_scale_alone(fault, bad):
    counts = drawn(chances(hopping(), 2, bad, fault), 200_000)
    result = qw.score(hopping(), counts, MODEL)
    assert result.outliers == (bad,)
    assert f"Qubit {bad} stands out" in notes(result)
    assert abs(result.noise_scale - 2) < 3 * result.noise_scale_stderr < 0.3


@pytest.mark.slow
def test_a_bad_qubit_among_100_of_aers_stabilizer_method():
    circuit = QuantumCircuit(100)
    circuit.x(np.flatnonzero(np.random.default_rng(1).random(100) < 0.5).tolist())
    for layer in range(4):
        for low in range(layer % 2, 99, 2):
            circuit.iswap(low, low + 1)
    circuit.measure_all()
    circuit = transpile(circuit, basis_gates=["cz", "h", "s", "x"], optimization_level=0)
    aer = AerSimulator(method="stabilizer", noise_model=device(100, 2, 37, "gates"))
    counts = aer.run(circuit, shots=250, seed_simulator=1).result()
    result = qw.score(circuit, counts, qw.Noise(0.005, one_qubit=0))
    assert result.outliers == (37,)
    assert abs(result.noise_scale - 2) < 2 * result.noise_scale_stderr < 0.3


@pytest.mark.parametrize(
    "other", [hopping(angle=0.3), hopping("011010"), hopping("101101"), hopping(steps=1)]
)
def test_counts_of_another_circuit_get_no_scale_and_blame_no_qubit(other):
    result = qw.score(hopping(), drawn(chances(other, 1)), MODEL)
    assert math.isnan(result.noise_scale)
    assert math.isnan(result.noise_scale_stderr)
    assert (result.outliers, result.p_value < 1e-9) == ((), True)
    assert "No noise scale explains" in notes(result)
    assert "No qubit stands out" not in notes(result)


@pytest.mark.parametrize("scale", [1, 10])
def test_reversed_keys_get_no_scale(scale):
    counts = {key[::-1]: n for key, n in drawn(chances(hopping(), scale)).items()}
    result = qw.score(hopping(), counts, MODEL)
    assert math.isnan(result.noise_scale)
    assert "backwards" in notes(result)


@pytest.mark.parametrize(
    ("counts", "noise", "reason"),
    [
        (drawn(np.full(64, 1 / 64)), MODEL, "too near 1/2"),
        ({"001011": 1}, MODEL, "too few shots"),
        ({"000000": 4000}, MODEL, "No noise scale explains"),
        (drawn(chances(hopping(), 0)), qw.Noise(0, readout=0.01), "it has none"),
    ],
)
def test_counts_that_cannot_fix_the_scale_say_why(counts, noise, reason, tmp_path):
    result = qw.score(hopping(), counts, noise)
    assert math.isnan(result.noise_scale)
    assert reason in notes(result)
    result.save(tmp_path / "score.json")
    assert qw.load_result(tmp_path / "score.json").summary() == result.summary()


def test_counts_without_the_models_readout_errors_are_called_too_clean():
    result = qw.score(hopping(), drawn(chances(hopping(), 0, readout=0), 100_000), MODEL)
    assert result.noise_scale == 0
    assert "cleaner than the model" in notes(result)


def test_a_conserved_number_does_not_make_a_good_fit_look_impossible():
    exact = chances(hopping("10"), 0, readout=0)
    noise = qw.Noise(0.005, one_qubit=0)
    assert all(
        qw.score(hopping("10"), drawn(exact, seed=n), noise).p_value > 1e-4 for n in range(8)
    )


def test_a_qubit_at_one_half_is_said_to_hide_its_readout():
    halved, plain = hopping("100111", np.pi / 4, 1), hopping()
    result = qw.score(halved, drawn(chances(halved, 1)), MODEL)
    hidden = (abs(result.ideal - 0.5) < 0.01).sum()
    assert 0 < hidden < 6
    assert f"On {hidden} qubit" in notes(result)
    assert "unseen" not in notes(qw.score(plain, drawn(chances(plain, 1)), MODEL))


def test_circuits_share_one_scale():
    circuits = [hopping(), hopping(steps=1)]
    counts = [drawn(chances(each, 2), seed=n) for n, each in enumerate(circuits)]
    both, first = qw.score(circuits, counts, MODEL), qw.score(circuits[0], counts[0], MODEL)
    assert abs(both.noise_scale - 2) < 3 * both.noise_scale_stderr < 3 * first.noise_scale_stderr
    assert both.circuits.tolist() == [0] * 6 + [1] * 6


def test_a_device_is_scored_on_its_own_qubits():
    backend, circuit = FakeManilaV2(), hopping("1101").measure_all(inplace=False)
    # Aer lets a waiting qubit decay only during a delay.
    sent = transpile(
        circuit, backend, initial_layout=[4, 3, 2, 1], scheduling_method="alap", seed_transpiler=1
    )
    # Aer by itself would take the mean of each qubit's two readout errors.
    model = NoiseModel.from_backend(backend, readout_error=False)
    for qubit in range(5):
        listed = backend.properties().qubit_property(qubit)
        up, down = listed["prob_meas1_prep0"][0], listed["prob_meas0_prep1"][0]
        model.add_readout_error([[1 - up, up], [down, 1 - down]], [qubit])
    aer = AerSimulator(method="density_matrix", noise_model=model)
    result = qw.score(sent, aer.run(sent, shots=4000, seed_simulator=1).result(), backend=backend)
    assert result.qubits.tolist() == [4, 3, 2, 1]
    assert abs(result.noise_scale - 1) < 3 * result.noise_scale_stderr < 0.6
    with pytest.raises(qw.InputError, match="Transpile"):
        qw.score(circuit, {"1011": 5}, backend=backend)


def test_the_figure_marks_the_bad_qubit():
    result = qw.score(hopping(), drawn(chances(hopping(), 2, 0, "readout")), MODEL)
    ax = qw.plot(result, panel="residuals")
    *marks, subtitle = (each.get_text() for each in ax.texts)
    assert marks == ["0"]
    assert subtitle.startswith("model: noise 0.005")
    assert_allclose(ax.lines[-1].get_ydata(), result.sigmas)


@pytest.mark.parametrize(
    ("counts", "options", "cause"),
    [
        ({"001011": 5}, {}, "needs one model"),
        ({"001011": 5}, {"backend": "fake_manila", "readout_error": 0.1}, "errors of its own"),
        ({"001011": 5}, {"noise": MODEL, "backend": "fake_manila"}, "needs one model"),
        ([{"001011": 5}] * 2, {"noise": MODEL}, "counts for 2 circuits"),
        ({"0001011": 5}, {"noise": MODEL}, "has 7 bits"),
        ({"001011": 0.5, "001101": 0.5}, {"noise": MODEL}, "probability"),
        ({}, {"noise": MODEL}, "shots"),
    ],
)
def test_bad_input_is_refused_by_its_cause(counts, options, cause):
    with pytest.raises(qw.InputError, match=cause):
        qw.score(hopping(), counts, **options)


def test_a_file_keeps_which_qubit_each_bit_reads(tmp_path):
    circuit, path = QuantumCircuit(6, 6).compose(hopping()), tmp_path / "crossed.qasm"
    circuit.measure(range(6), [2, 1, 0, 3, 4, 5])
    qw.save_circuit(circuit, path)
    by_qubit = drawn(chances(hopping(), 2))
    counts = {key[:3] + key[:2:-1]: n for key, n in by_qubit.items()}
    for given in (path, str(path), qw.load_circuit(path, measurements=True)):
        result = qw.score(given, counts, MODEL)
        assert abs(result.noise_scale - 2) < 3 * result.noise_scale_stderr
        assert not result.outliers
    with pytest.raises(qw.InputError, match="measurements=True"):
        qw.score(qw.load_circuit(path), counts, MODEL)
    assert_allclose(qw.circuit_experiment(path).analyse(by_qubit).measured[0], result.measured)
