"""Aer backends and noise models as users bring them."""

import warnings

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer import Aer, AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qcwalk as qw
from qcwalk.devices import aer, sampling
from qcwalk.devices.named_gates import in_named_gates
from qcwalk.devices.settings import Settings
from qcwalk.synthesis import choice
from qcwalk.synthesis.options import CircuitOptions

with warnings.catch_warnings():
    warnings.simplefilter("ignore", PendingDeprecationWarning)
    BACKENDS = Aer.backends()
    OLDER = Aer.get_backend("qasm_simulator")

PAIR = qw.Chain(2, xx=0.5, yy=0.5)
CHAIN = qw.Centipede(4).chain(0.7)
ENTANGLERS = ["cz", "cx", "ecr", "rzz", "rxx", "ryy", "rzx", "cp"]


def model_with(*errors):
    """Each error is a gate, and either its width or its qubits. All depolarise fully."""
    model = NoiseModel()
    for gate, on in errors:
        if isinstance(on, int):
            model.add_all_qubit_quantum_error(depolarizing_error(1, on), gate)
        else:
            model.add_quantum_error(depolarizing_error(1, len(on)), gate, on)
    return model


def pair_under(backend):
    options = {"initial": "10", "samples": 1, "shots": 1000, "seed": 1}
    result = qw.compare_dynamics(PAIR, 0.3, backend=backend, **options)
    assert result.ideal[0, 0] > 0.9
    return result


@pytest.mark.parametrize(
    "error",
    [
        *((gate, 2) for gate in ENTANGLERS),
        *((gate, on) for gate in ("cz", "cx", "ecr", "rzx") for on in ([0, 1], [1, 0])),
        *((gate, 1) for gate in ("u", "u3", "sx", "rz", "rx", "ry", "r", "p", "h")),
    ],
    ids=str,
)
def test_noise_acts_on_whichever_gate_the_model_names(error):
    result = pair_under(AerSimulator(noise_model=model_with(error)))
    assert result.measured[0] == pytest.approx([0.5, 0.5], abs=0.06)


def test_named_noise_acts_with_couplings_and_on_an_older_backend():
    model = model_with(("cz", 2))
    with pytest.warns(PendingDeprecationWarning):
        older = type(OLDER)(noise_model=model)
    for backend in (AerSimulator(noise_model=model, coupling_map=CouplingMap.from_line(3)), older):
        assert pair_under(backend).measured[0] == pytest.approx([0.5, 0.5], abs=0.06)


@pytest.mark.parametrize("gate", ENTANGLERS)
def test_named_gates_keep_the_unitary_and_follow_each_pair(gate):
    circuit = qw.trotter_circuit(CHAIN, 1e-5 if gate == "cx" else 0.9, 1)
    named = in_named_gates(circuit, model_with((gate, [1, 0]), ("ecr", [1, 2]), ("h", 1)))
    assert Operator(named).equiv(Operator(circuit), atol=1e-10, rtol=0)
    pairs = {
        (each.name, *(named.find_bit(qubit).index for qubit in each.qubits))
        for each in named.data
        if len(each.qubits) == 2
    }
    assert pairs == {(gate, 1, 0), ("ecr", 1, 2)}


@pytest.mark.parametrize(
    ("errors", "named"),
    [
        ([("ccx", 3)], "ccx"),
        ([("swap", 2)], "swap"),
        ([("cz", [4, 5])], r"cz on the qubits \[4, 5\]"),
        ([("cz", 2), ("id", 1)], "id"),
        ([("sx", 1), ("cx", [0, 7])], "cx on"),
    ],
)
def test_noise_that_never_acts_is_named(errors, named):
    with pytest.warns(qw.AccuracyWarning, match=f"never acts for {named}"):
        pair_under(AerSimulator(noise_model=model_with(*errors)))


def test_a_devices_model_and_one_error_under_two_names_give_no_warning():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    device = FakeManilaV2()
    for backend in (
        AerSimulator(noise_model=NoiseModel.from_backend(device)),
        AerSimulator.from_backend(device),
    ):
        assert 0.7 < pair_under(backend).measured[0, 0] < 0.92
    assert pair_under(AerSimulator(noise_model=model_with((["cx", "cz"], 2)))).deviation > 0.3


@pytest.mark.parametrize("backend", BACKENDS, ids=lambda each: each.name)
def test_every_aer_backend_works_or_is_refused_by_name(backend):
    if any(word in backend.name for word in ("unitary", "superop", "stabilizer")):
        with pytest.raises(qw.InputError, match=backend.name):
            qw.compare_dynamics(CHAIN, 1.0, backend=backend)
        return
    assert qw.compare_dynamics(CHAIN, 1.0, backend=backend).noise_deviation < 1e-7
    sampled = qw.compare_dynamics(CHAIN, 1.0, samples=1, backend=backend, shots=2000, seed=1)
    assert sampled.noise_deviation < 0.05
    assert sampled.inputs["backend"] == backend.name


def test_aer_runs_every_experiments_circuits_at_no_extra_cz():
    syntheses = ("trotter", "compressed-trotter", "compressed", "state")
    for experiment in (
        *(qw.dynamics_experiment(CHAIN, 0.4, samples=1, synthesis=each) for each in syntheses),
        qw.spectrum_experiment(CHAIN, time=1, samples=8, probes=1, steps=8),
        qw.spectrum_experiment(CHAIN, method="eigenstate", lowest=1),
        qw.walk_experiment(qw.Centipede(3), 0.5, steps=2),
    ):
        circuits = experiment.circuits()
        assert AerSimulator().run(circuits, shots=1).result().success
        pair = circuits[-1], experiment._tasks(chained=False)[-1].with_measurements()
        on_device = transpile(list(pair), basis_gates=["cz", "rz", "sx"], optimization_level=1)
        assert on_device[0].count_ops()["cz"] <= on_device[1].count_ops()["cz"]
        ours, built = (Operator(each.remove_final_measurements(inplace=False)) for each in pair)
        assert ours.equiv(built)


def test_a_small_device_is_noticed_before_circuits_are_chosen(monkeypatch):
    monkeypatch.setattr(choice, "_fewest_cz", lambda *_: pytest.fail("Circuits were built."))
    centipede = qw.Centipede(300)
    chain = centipede.chain(0.7)
    for attempt in (
        lambda: qw.plan_run(qw.dynamics_experiment(chain, 4), "fake_manila", mitigation="zne"),
        lambda: qw.plan_run(qw.spectrum_experiment(chain), "fake_manila"),
        lambda: qw.compare_dynamics(chain, 4, backend="fake_manila"),
        lambda: qw.compare_spectrum(chain, backend="fake_manila"),
        lambda: qw.compare_spectrum(chain, method="eigenstate", backend="fake_manila"),
        lambda: qw.compare_profile(centipede, 4, backend="fake_manila"),
    ):
        with pytest.raises(qw.InputError, match="fake_manila has 5"):
            attempt()
    with pytest.raises(qw.InputError, match="order"):
        qw.dynamics_experiment(chain, 4, order=3)
    with pytest.raises(qw.InputError, match="no fake device 'fake_bostn'"):
        Settings("fake_bostn")


def test_a_choice_that_was_put_off_is_the_same_choice():
    chain = qw.Centipede(34).chain(0.7)
    inputs = qw.dynamics_experiment(chain, 0.1, samples=1).inputs()
    direct = choice.recipe_for(
        chain,
        0.1,
        CircuitOptions(),
        start=qw.GaussianState.product("0" * 33),
        samples=1,
        on_device=True,
    )
    assert direct.inputs().items() <= inputs.items()


@pytest.mark.parametrize(
    "options",
    [{"backend": "aer"}, {"backend": "fake_manila"}, {"backend": "fake_manila", "twirling": True}],
)
def test_batches_are_independent_and_add_up(options, monkeypatch, tmp_path):
    def counts(shots):
        plan = qw.plan_run(
            qw.dynamics_experiment(CHAIN, 2, samples=1), shots=shots, seed=1, **options
        )
        return qw.submit(plan, tmp_path / str(shots)).counts()[0]

    monkeypatch.setattr(sampling, "SHOTS_IN_A_BATCH", 128)
    found = counts(256)
    assert sum(found.values()) == 256
    assert any(count % 2 for count in found.values())  # DuplicateJob batches would make all even.


@pytest.mark.parametrize("simulator", ["statevector", "matrix_product_state"])
def test_long_noisy_runs_are_announced_and_split_without_changing_counts(
    simulator, monkeypatch, capsys
):
    options = {"noise": qw.Noise(0.05, 0.02), "simulator": simulator, "shots": 50, "seed": 1}
    whole = qw.compare_dynamics(CHAIN, 1.0, samples=1, steps=3, **options)
    assert not capsys.readouterr().err
    monkeypatch.delenv("QCWALK_PROGRESS", raising=False)
    monkeypatch.setattr(sampling, "_WORK_IN_A_BATCH", 1)
    monkeypatch.setattr(aer, "_LONG_WORK", 1)
    split = qw.compare_dynamics(CHAIN, 1.0, samples=1, steps=3, **options)
    assert "Sampling 3 qubits on Aer, one pass for each of 50" in capsys.readouterr().err
    assert np.allclose(split.measured, whole.measured, atol=1e-12)
    qw.compare_dynamics(CHAIN, 1.0)
    assert "Simulating a statevector of 3 qubits" in capsys.readouterr().err
