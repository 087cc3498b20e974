"""Learning, from counts that Aer drew."""

from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import qcwalk as qw
from tests.faulty_devices import Coupler, Device, steps_of

READOUT = dict.fromkeys(range(5), (0.01, 0.03))
GUESS = qw.Noise(0.005, readout=0.02)
PLANTED = {
    ("angle", (0, 1)): 0.05,
    ("phase", (2, 1)): 0.05,
    ("depolarising", (2, 3)): 0.025,
    ("decay", (3, 4)): 0.02,
    ("readout", (4,)): 0.08,
}
FAULTY = Device(
    [Coupler(angle=0.05), Coupler(phases=(0, 0.05)), Coupler(0.025), Coupler(decay=(0.02, 0))],
    READOUT | {4: (0.04, 0.12)},
)


@cache
def circuits_for(width, gate="cz"):
    return qw.calibration_experiment(steps_of("1" * width, 1, 0.4, gate=gate)).circuits()


@cache
def learned():
    return qw.learn_noise(circuits_for(5), FAULTY.counts(circuits_for(5), 4000, 1), GUESS)


def test_planted_faults_come_back_with_their_kind_place_and_size():
    found = {(each.kind, each.qubits): each for each in learned().faults}
    assert found.keys() == PLANTED.keys()
    for place, size in PLANTED.items():
        assert abs(found[place].size - size) < 3 * found[place].stderr < 0.2 * size
    assert learned().misreadings[4] == pytest.approx([0.04, 0.12], abs=0.005)
    assert learned().p_value > 0.01
    assert learned().notes == ()


def test_the_learned_model_predicts_another_circuit_on_aer_and_here():
    other = steps_of("10100", 8, 0.7)
    truth = FAULTY.occupations(other)
    assert abs(qw.FreeFermionSimulator(GUESS).occupations(other) - truth).max() > 0.08
    model = learned().noise_model
    assert qw.FreeFermionSimulator(model).occupations(other) == pytest.approx(truth, abs=0.005)
    other.measure_all()
    aer = AerSimulator(method="density_matrix", noise_model=model)
    counts = aer.run(other, shots=20_000, seed_simulator=1).result()
    found = qw.score(other, counts, model)
    assert found.measured == pytest.approx(truth, abs=0.015)
    assert found.noise_scale == pytest.approx(1, abs=0.1)


def test_a_stored_result_gives_the_same_model(tmp_path):
    learned().save(tmp_path / "noise.json")
    again = qw.load_result(tmp_path / "noise.json")
    assert (again.faults, again.summary()) == (learned().faults, learned().summary())
    circuit = steps_of("10100", 2, 0.7)
    one, two = (qw.FreeFermionSimulator(each.noise_model) for each in (again, learned()))
    assert one.occupations(circuit) == pytest.approx(two.occupations(circuit), abs=1e-12)


def test_a_learned_model_as_the_guess_leaves_no_fault():
    counts = FAULTY.counts(circuits_for(5), 1000, seed=5)
    assert qw.learn_noise(circuits_for(5), counts, learned().noise_model).faults == ()


@pytest.mark.parametrize(
    "gate", ["cz", *(pytest.param(each, marks=pytest.mark.slow) for each in ("cx", "ecr", "rxx"))]
)
def test_error_bars_cover_large_uneven_faults_of_any_gate(gate):
    draw = np.random.default_rng(3)
    couplers = [
        Coupler(draw.uniform(0.003, 0.02), draw.uniform(0.002, 0.01, 2), draw.uniform(-0.3, 0.3, 2))
        for _ in range(3)
    ]
    circuits, device = circuits_for(4, gate), Device(couplers, {q: READOUT[q] for q in range(4)})
    result = qw.learn_noise(circuits, device.counts(circuits, 4000, gate=gate))
    found, pulls = {(e.kind, e.qubits): e for e in result.estimates}, []
    for low, each in enumerate(couplers):
        pairs = [(low, low + 1), (low + 1, low)]
        truth = {("depolarising", pairs[0]): each.depolarising, ("angle", pairs[0]): 0}
        for kind, values in (("decay", each.decay), ("phase", each.phases)):
            truth |= {(kind, pair): value for pair, value in zip(pairs, values, strict=True)}
        pulls += [(found[place].size - size) / found[place].stderr for place, size in truth.items()]
    assert np.abs(pulls).max() < 3.5
    assert 0.5 < np.std(pulls) < 1.5


def test_one_circuit_lists_nothing_that_it_cannot_tell_apart():
    circuit = steps_of("110", 3, 0.4)
    device = Device([Coupler(phases=(0.1, 0)), Coupler()], {q: READOUT[q] for q in range(3)})
    result = qw.learn_noise(circuit, device.counts([circuit], 20_000), GUESS)
    assert result.faults == ()
    assert "cannot tell" in result.notes[0]
    predicted = qw.FreeFermionSimulator(result.noise_model).occupations(circuit)
    assert predicted == pytest.approx(device.occupations(circuit), abs=0.01)


@pytest.mark.slow
def test_a_line_longer_than_one_window_is_fitted():
    circuit = steps_of("110100101", 2, 0.4)
    device = Device([Coupler(0.06 if low == 4 else 0.01) for low in range(8)])
    truth = device.occupations(circuit)
    assert abs(qw.FreeFermionSimulator(0.005).occupations(circuit) - truth).max() > 0.04
    result = qw.learn_noise(circuit, device.counts([circuit], 100_000), 0.005)
    predicted = qw.FreeFermionSimulator(result.noise_model).occupations(circuit)
    assert predicted == pytest.approx(truth, abs=0.005)


@pytest.mark.slow
def test_the_circuits_are_as_many_on_any_line_and_survive_transpiling():
    assert len(circuits_for(4)) == len(circuits_for(5)) <= 100
    for circuit in circuits_for(4)[::7]:
        placed = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=3)
        assert placed.count_ops().get("cz") == circuit.count_ops().get("cz")


def test_circuits_that_cannot_be_learned_from_are_refused_by_their_cause():
    ring = QuantumCircuit(3)
    ring.cz([0, 1, 2], [1, 2, 0])
    with pytest.raises(qw.InputError, match="neighbours on a line"):
        qw.learn_noise(ring, {"000": 10})
    with pytest.raises(qw.InputError, match="one model"):
        qw.learn_noise(QuantumCircuit(1), {"0": 10}, 0.01, "fake_manila")
    with pytest.raises(qw.InputError, match="no two-qubit gate"):
        qw.calibration_experiment(QuantumCircuit(2))


def test_a_fault_far_from_the_guess_is_not_shrunk_towards_it():
    zeros, ones = QuantumCircuit(1), QuantumCircuit(1)
    ones.x(0)
    result = qw.learn_noise([zeros, ones], [{"0": 990, "1": 10}, {"0": 490, "1": 510}], GUESS)
    (fault,) = result.faults
    assert abs(fault.size - 0.25) < fault.stderr / 2 < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("planned", [False, True])
def test_a_device_that_follows_its_noise_on_hopping_gates_has_no_fault(planned, tmp_path):
    experiment = qw.calibration_experiment(qw.trotter_circuit(qw.Centipede(4).chain(0.7), 1.0, 2))
    if planned:
        plan = qw.plan_run(experiment, noise=0.01, simulator="free_fermion", shots=40_000, seed=1)
        result = qw.submit(plan, tmp_path / "run").result()
    else:
        job = qw.FreeFermionSimulator(0.01).run(
            experiment.circuits(), shots=40_000, seed_simulator=1
        )
        result = qw.learn_noise(experiment, job.result(), 0.01)
    assert result.faults == ()
    assert result.p_value > 0.001
    assert not result.noise_model.is_ideal()
