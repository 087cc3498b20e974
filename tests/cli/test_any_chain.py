"""Chains in any axes, and any product state, through every command."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import qpy
from qiskit.quantum_info import Operator, SparsePauliOp

import qcwalk as qw
from tests import oracles
from tests.chains import twisted_chain
from tests.frames import ising, random_frame, seen_through, vector

OPERATORS = {
    "ZZ+X": ising(3),
    "XX+ZZ+Y": ising(3, 0.4, "XX", "Y") + 0.6 * ising(3, 0),
    "YY+X": ising(3, 0.7, "YY"),
    "XY": seen_through(random_frame(3, 0, "plain"), twisted_chain(3, 1))[1],
    "tilted XY": seen_through(random_frame(3, 2), twisted_chain(3, 2))[1],
}
START, OBSERVED = vector("-r1"), -SparsePauliOp("IYX").to_matrix()
every_chain = pytest.mark.parametrize("name", OPERATORS)


def written(name):
    """Write the chain's file, and return its matrix."""
    pairs = [[label, value.real] for label, value in OPERATORS[name].to_list()]
    Path("h.json").write_text(json.dumps(pairs))
    return OPERATORS[name].to_matrix()


def answer(cli, line, *more):
    ran = cli(f"{line} --json", *more)
    assert ran.status == 0, ran.err
    return json.loads(ran.out)


@every_chain
def test_dynamics(cli, name):
    state = oracles.evolution(written(name), 1) @ START
    line = "dynamics --hamiltonian h.json -t 1 --samples 1 --initial -r1 --synthesis state"
    found = answer(cli, line, "--observable", "-X0 Y1")
    for column in ("measured", "exact"):
        assert_allclose(found[column], [oracles.occupations_of(state)], atol=1e-9)
        assert_allclose(found["observables"][column], np.vdot(state, OBSERVED @ state), atol=1e-9)
        returned = found["return_probability"][column]
        assert_allclose(returned, abs(np.vdot(START, state)) ** 2, atol=1e-9)


@every_chain
def test_spectrum(cli, name):
    levels = np.linalg.eigvalsh(written(name))
    for method, within in (("eigenstate", 1e-9), ("unitary", 0.01)):
        found = answer(cli, f"spectrum --hamiltonian h.json --method {method}")
        assert_allclose(found["measured"], levels, atol=within)


@every_chain
def test_circuit_and_its_trotter_error(cli, name):
    exact, chain = oracles.evolution(written(name), 1), "--hamiltonian h.json -t 1"
    assert cli(f"circuit {chain} --steps 8 --out c.qpy").status == 0
    built = Operator(qpy.load(io.BytesIO(Path("c.qpy").read_bytes()))[0]).data
    assert 1e-4 < np.linalg.norm(built - exact, 2) < 0.2
    infidelity = 1 - abs(np.vdot(built @ START, exact @ START)) ** 2
    for source in ("--steps 8 --order 2", "--circuit c.qpy"):
        found = answer(cli, f"trotter {chain} {source} --measure infidelity --initial -r1")
        assert_allclose(found["error"], infidelity, atol=1e-9)


def test_tables_and_csv_hold_observables_and_entropy(cli):
    line = "dynamics -N 5 -t 1 --samples 1 --initial -+... --observable z2z3 --observable entropy"
    shown = cli(line).out
    for text in ("Observable Z2 Z3", "Half-chain entropy", "initial -+-+"):
        assert text in shown
    rows = {row["quantity"]: row for row in csv.DictReader(io.StringIO(cli(f"{line} --csv").out))}
    state = oracles.evolution(oracles.hopping_hamiltonian(5, 0.7), 1) @ vector("-+-+")
    mean = np.vdot(state, oracles.pauli(4, "ZZ", 2) @ state).real
    assert float(rows["observable Z2 Z3"]["exact"]) == pytest.approx(mean)
    weights = np.linalg.svd(state.reshape(4, 4), compute_uv=False) ** 2
    assert float(rows["half-chain entropy"]["exact"]) == pytest.approx(-weights @ np.log2(weights))
    assert rows["half-chain entropy"]["measured"] == ""


def test_a_run_on_a_fake_device(cli):
    state = oracles.evolution(written("tilted XY"), 1) @ START
    line = "submit dynamics --hamiltonian h.json -t 1 --samples 1 --initial -r1 --out run --seed 1"
    for _ in range(2):  # The second time it is the same run.
        assert cli(f"{line} --backend fake_manila --entropy --observable=-X0Y1").status == 0
    found = answer(cli, "collect run")
    assert_allclose(found["measured"], [oracles.occupations_of(state)], atol=0.1)
    mean = np.vdot(state, OBSERVED @ state)
    assert_allclose(found["observables"]["exact"], mean, atol=1e-9)
    assert_allclose(found["observables"]["measured"], mean, atol=0.2)
    assert "1 observable, entropy." in cli("collect run").out


def test_a_gaussian_state_is_named_in_the_line_of_inputs(cli):
    ground = qw.GaussianState.eigenstate(qw.Chain(2, xx=1, z=2))
    experiment = qw.dynamics_experiment(qw.Chain(2, xx=1), 1, initial=ground, samples=1)
    qw.submit(qw.plan_run(experiment, shots=10), "run")
    assert "initial a Gaussian state," in cli("collect run").out


@pytest.mark.slow
def test_an_ising_prediction_is_the_mean_of_the_density_matrix():
    chain = qw.Chain.from_operator(ising(4))
    result = qw.compare_dynamics(chain, 3, samples=5, steps=40, noise=0.01, shots=4000, seed=1)
    truth = qw.compare_dynamics(chain, 3, samples=5, steps=40, noise=0.01).measured
    assert not result.predicted_stderr.any()
    assert result.predicted == pytest.approx(truth, abs=1e-10)


def test_a_forgotten_hamiltonian_is_named(cli):
    Path("ising.txt").write_text("-Z0 Z1 - Z1 Z2 - Z2 Z3 - X0 - X1 - X2 - X3")
    assert cli("circuit --hamiltonian ising.txt --out mine.qasm").status == 0
    for size in (4, 5):
        assert "give --hamiltonian" in cli(f"trotter -N {size} --circuit mine.qasm").err
