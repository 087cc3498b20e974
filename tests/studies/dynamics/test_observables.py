"""Observables, entropy and the return probability, from any state, in any axes."""

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp, Statevector, entropy, partial_trace

import qcwalk as qw
from qcwalk.devices import snapshots
from qcwalk.devices.options import SIMULATORS
from tests import oracles
from tests.chains import twisted_chain
from tests.frames import ising, random_frame, seen_through, vector

TERMS = {
    "Z1 Z2": [("ZZ", [1, 2], 1)],
    "0.5 X0 Y1 - Z2 + 2": [("XY", [0, 1], 0.5), ("Z", [2], -1), ("", [], 2)],
    "Y0 Z1 X2": [("YZX", [0, 1, 2], 1)],
}


def dense_row(state, start):
    """Occupations, return probability, the observables of TERMS, and entropy."""
    length = len(state).bit_length() - 1
    operators = [SparsePauliOp.from_sparse_list(each, length) for each in TERMS.values()]
    means = [Statevector(state).expectation_value(each).real for each in operators]
    half = entropy(partial_trace(Statevector(state), list(range(length // 2))))
    return [*oracles.occupations_of(state), abs(np.vdot(start, state)) ** 2, *means, half]


def table(result, column):
    parts = (result, result.return_probability, result.observables, result.entropy)
    return np.column_stack([getattr(each, column) for each in parts if each is not None])


def quench(length):
    """Two chains in one tilted frame: the ground state of the first, and the second."""
    frame = random_frame(length, 3)
    before, after = (seen_through(frame, twisted_chain(length, seed)) for seed in (1, 2))
    ground = qw.GaussianState.eigenstate(qw.Chain.from_operator(before[1]))
    return ground, np.linalg.eigh(before[0])[1][:, 0], qw.Chain.from_operator(after[1]), after[0]


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize(("label", "time"), [("100", 1.0), ("-r1l", -2.0), ("+0-", 0.0)])
def test_each_column_is_what_it_claims(label, time, simulator):
    chain, start = twisted_chain(len(label), 4), vector(label)
    result = qw.compare_dynamics(
        chain,
        time,
        initial=label,
        observables=list(TERMS),
        entropy=True,
        steps=4,
        samples=2,
        simulator=simulator,
    )
    assert result.observable_names == tuple(TERMS)
    moments = list(zip(result.times, (2, 4), strict=True))
    exact = [oracles.evolution(oracles.hamiltonian(chain), t) @ start for t, _ in moments]
    ideal = [oracles.product_formula(chain, t, steps) @ start for t, steps in moments]
    assert_allclose(table(result, "exact"), [dense_row(each, start) for each in exact], atol=1e-9)
    assert_allclose(table(result, "ideal"), [dense_row(each, start) for each in ideal], atol=1e-9)
    assert_allclose(table(result, "measured")[:, :-1], table(result, "ideal")[:, :-1], atol=1e-7)
    assert np.isnan(result.entropy.measured).all()


@pytest.mark.parametrize("synthesis", ["trotter", "compressed-trotter", "compressed", "state"])
def test_a_quench_from_another_chains_ground_state(synthesis, monkeypatch):
    monkeypatch.setattr(snapshots, "_BYTE_GATES_PER_LEG", 1)
    ground, start, chain, matrix = quench(4)
    steps = 6 if "trotter" in synthesis else None
    options = {"observables": list(TERMS), "entropy": True, "samples": 3, "steps": steps}
    result = qw.compare_dynamics(chain, 0.6, initial=ground, synthesis=synthesis, **options)
    rows = [dense_row(oracles.evolution(matrix, t) @ start, start) for t in result.times]
    assert_allclose(table(result, "exact"), rows, atol=1e-9)
    assert_allclose(table(result, "ideal"), rows, atol=0.06 if steps else 1e-9)
    assert_allclose(table(result, "measured")[:, :-1], table(result, "ideal")[:, :-1], atol=1e-9)


def test_a_quench_on_a_fake_device_is_stored_and_reopened(tmp_path):
    ground, start, chain, matrix = quench(3)
    options = {"initial": ground, "observables": list(TERMS), "entropy": True, "samples": 1}
    plan = qw.plan_run(qw.dynamics_experiment(chain, 0.3, **options), "fake_manila", seed=1)
    first = qw.submit(plan, tmp_path / "run").result()
    result = qw.Run(tmp_path / "run").result()
    assert result.to_json() == first.to_json()
    row = dense_row(oracles.evolution(matrix, 0.3) @ start, start)
    assert_allclose(table(result, "exact"), [row], atol=1e-9)
    assert_allclose(table(result, "measured")[0, :-1], row[:-1], atol=0.25)
    result.save(tmp_path / "result.json")
    assert qw.load_result(tmp_path / "result.json").to_csv() == result.to_csv()
    other = qw.dynamics_experiment(chain, 0.3, **options | {"observables": None})
    with pytest.raises(qw.InputError, match="another run"):
        qw.submit(qw.plan_run(other, "fake_manila", seed=1), tmp_path / "run")


def test_error_bars_hold_for_sums_over_several_bases():
    chain, rng = twisted_chain(3, 0), np.random.default_rng(0)
    observables = [*TERMS, chain.operator()]
    experiment = qw.dynamics_experiment(chain, 1, initial="+l0", observables=observables, samples=1)
    chances = [
        Statevector(each.remove_final_measurements(False)).probabilities()
        for each in experiment.circuits()
    ]
    scores = []
    for _ in range(150):
        draws = [enumerate(rng.multinomial(500, each)) for each in chances]
        result = experiment.analyse([{f"{k:03b}": n for k, n in each} for each in draws])
        scores.append(
            (table(result, "measured") - table(result, "ideal")) / table(result, "stderr")
        )
    assert np.abs(np.mean(scores, axis=0)).max() < 0.3
    assert_allclose(np.std(scores, axis=0), 1, atol=0.25)


def test_readout_noise_acts_in_each_basis():
    noise, chain = qw.Noise(0, readout=0.1), qw.Chain(2, xx=1)
    options = {"initial": "+r", "observables": ["X0", "X0 Y1"], "steps": 1, "noise": noise}
    result = qw.compare_dynamics(chain, 0.0, **options)
    assert_allclose(result.observables.measured, [[0.8, 0.64]])
    assert_allclose(result.return_probability.measured, [0.81])


@pytest.mark.parametrize(
    ("initial", "observables", "circuits"),
    [("010", ["Z0 Z2"], 1), ("010", ["X0", "Y1 X2", "X0 Y1"], 2), ("+10", ["X0", "Y0"], 4)],
)
def test_circuits_are_added_only_where_needed(initial, observables, circuits):
    options = {"initial": initial, "observables": observables, "samples": 2}
    assert len(qw.dynamics_experiment(twisted_chain(3, 0), 1, **options).circuits()) == 2 * circuits


def asked(observables):
    experiment = qw.dynamics_experiment(qw.Chain(3, xx=1), 1, observables=observables, samples=1)
    return {each["name"]: each["terms"] for each in experiment.inputs()["observables"]}


@pytest.mark.parametrize(
    "given",
    [
        "-2 X0 Z1",
        "−2*z_1*x_0",
        "-2e0X0Z1 I2",
        "-X0 Z1 - Z1 X0",
        "-2 [X0 Z1]",
        '[["IZX", -2]]',
        SparsePauliOp("IZX", -2),
        [("IZX", -2)],
        ("XZ", [0, 1], -2),
        {"IZX": -2},
        ["-2 X0 Z1", SparsePauliOp("IZX", -2)],
    ],
    ids=repr,
)
def test_the_forms_of_an_observable(given):
    assert asked(given) == {"-2 X0 Z1": [["XZ", [0, 1], -2]]}


def test_names_tell_observables_apart():
    assert list(asked({"bond": "Z0 Z1", "label": "IIX"})) == ["bond", "label"]
    assert list(asked(("IIX", "0.1 Z0", "0.10000001 Z0"))) == ["X0", "0.1 Z0", "0.1 Z0 #2"]
    assert next(iter(asked(twisted_chain(3, 0).operator()))).endswith("terms)")


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("Z3", "qubits are 0 to 2"),
        ("Z0 Z0", "a qubit of its own"),
        ("Z0, Z1", "Cannot read"),
        ("", "Cannot read"),
        ("Z0 +", "Cannot read"),
        ("Z0 2 X1", "Cannot read"),
        ("ZZ", "3 qubits"),
        (SparsePauliOp("IIX", 1j), "Hermitian"),
        ("1e999 Z0", "finite"),
        (3, "SparsePauliOp"),
    ],
    ids=repr,
)
def test_a_bad_observable_is_explained(given, text):
    with pytest.raises(qw.InputError, match=text):
        asked(given)


def test_truncation_counts_the_observables():
    options = {"simulator": "matrix_product_state", "max_bond_dimension": 1, "samples": 1}
    chain = qw.Chain.from_operator(ising(4))
    result = qw.compare_dynamics(chain, 1.0, observables="100 Z1 Z2", **options)
    assert result.truncation == result.observables.noise_deviation > 1


@pytest.mark.parametrize("length", [12, 13])
def test_a_long_chain_is_drawn_as_a_map(length):
    options = {"initial": "1+0...", "observables": {"$": "Z0 Z1"}, "entropy": True, "steps": 2}
    result = qw.compare_dynamics(qw.Chain.from_operator(ising(length)), 0.4, **options)
    ax = qw.plot(result, Figure().add_subplot())
    maps = [each.get_array() for each in ax.collections if isinstance(each, QuadMesh)]
    assert_allclose(maps, [result.measured] * (length > 12))
    for panel, values in (("observables", result.observables), ("entropy", result.entropy)):
        curve = qw.plot(result, Figure().add_subplot(), panel=panel).lines[0]
        assert curve.get_ydata()[-1] == pytest.approx(values.exact.flat[-1])


def test_an_imaginary_part_that_is_only_rounding_is_no_refusal():
    chain, rounded = qw.Centipede(3).chain(0.7), SparsePauliOp("ZZ", 1 + 1e-17j)
    result = qw.compare_dynamics(chain, 1.0, samples=1, observables=[rounded])
    assert result.observables.exact[0, 0] == pytest.approx(qw.expectation(chain, 1.0, "Z0 Z1"))
