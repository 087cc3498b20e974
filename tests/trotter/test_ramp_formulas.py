"""Product formulas on a ramp, against dense matrices."""

import json
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import transpile
from qiskit.quantum_info import Operator, Statevector

import qcwalk as qw
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.published import SOURCES, weights_of
from tests import frames, oracles, ramps

dense_evolution = cache(lambda ramp: ramps.evolution(ramp, ramp.times[-1]))


@pytest.mark.parametrize(
    ("length", "order", "steps", "splitting", "twisted"),
    [
        (1, 2, 3, "brickwork", False),
        (2, 1, 5, "brickwork", True),
        (3, 2, 1, "brickwork", True),
        (4, 2, 7, "brickwork", False),
        (4, 4, 2, "brickwork", True),
        (3, 2, 4, "staircase", True),
    ],
)
def test_the_circuit_is_the_formula_and_the_error_is_its_own(
    length, order, steps, splitting, twisted
):
    ramp = ramps.random_ramp(length, length, twisted)
    weights = LayeredFormula(ramp, order).weights
    dense, exact = (
        ramps.product_formula(ramp, 1.2, steps, weights, splitting),
        ramps.evolution(ramp, 1.2),
    )
    circuit = qw.trotter_circuit(ramp, 1.2, steps, order, splitting=splitting)
    assert_allclose(Operator(circuit).data, dense, atol=1e-11)
    error = qw.trotter_error(ramp, 1.2, steps, order, splitting=splitting)
    assert error == pytest.approx(np.linalg.norm(dense - exact, 2), abs=1e-9)
    scan = qw.scan_trotter_error(ramp, 1.2, steps, order, splitting=splitting)
    gates = transpile(circuit, basis_gates=["cz", "u"], optimization_level=0).count_ops()
    assert scan.cz_count == ((gates.get("cz", 0),),)
    assert "not for a ramp" in scan.notes[-1]


@pytest.mark.parametrize(("order", "steps"), [(1, 200), (2, 40), (4, 20), (6, 17)])
def test_a_formula_keeps_its_order_across_a_knot(order, steps):
    ramp = ramps.random_ramp(3, 5)
    coarse, fine = (qw.trotter_error(ramp, 1.3, each, order) for each in (steps, 3 * steps))
    assert np.log(coarse / fine) / np.log(3) == pytest.approx(order, abs=0.2)


EVERY = [("suzuki", each) for each in (1, 2, 4, 6)]
EVERY += [(name, order) for name, orders in SOURCES.items() for order in orders]


@pytest.mark.slow
@pytest.mark.parametrize("fields", [0.0, 1.0], ids=["two layers", "three layers"])
@pytest.mark.parametrize(("formula", "order"), EVERY)
def test_every_formula_has_its_slope_against_dense_matrices(formula, order, fields):
    knots = [
        qw.Chain(3, xx=[a, b], yy=[b, -0.5], z=[fields * a, 0, -fields], head=(a, 1), tail=(1, b))
        for a, b in ((1.0, 0.4), (-0.3, 1.1), (0.8, -0.6))
    ]
    ramp = qw.Ramp([0, 2, 4], knots)
    weights, exact = weights_of(formula, order), dense_evolution(ramp)
    assert len(LayeredFormula(ramp).layers) == 2 + fields
    steps = 4
    while qw.trotter_error(ramp, 4, steps, order, formula=formula) > 10.0 ** -min(order + 1, 8):
        steps += 4 * (1 + steps // 12)
    coarse, fine = (
        np.linalg.norm(ramps.product_formula(ramp, 4, each, weights) - exact, 2)
        for each in (steps, 3 * steps // 2)
    )
    assert np.log(coarse / fine) / np.log(1.5) == pytest.approx(order, abs=0.3)
    assert qw.trotter_error(ramp, 4, steps, order, formula=formula) == pytest.approx(
        coarse, abs=1e-11
    )


def test_an_ising_anneal_merges_its_bonds_and_finds_its_steps():
    field = frames.ising(4, field=1) - frames.ising(4, field=0)
    ramp = qw.Ramp([0, 3], [field, frames.ising(4, field=0)])
    exact = ramps.integrated([0, 3], [field.to_matrix(), frames.ising(4, 0).to_matrix()], 3)
    cost = qw.cheapest_trotter(ramp, 3, 1e-3, orders=(2, 4))
    enough, fewer = (qw.trotter_circuit(ramp, 3, cost.steps - n, cost.order) for n in (0, 1))
    errors = [np.linalg.norm(Operator(each).data - exact, 2) for each in (enough, fewer)]
    assert errors[0] == pytest.approx(cost.error, abs=1e-9)
    assert errors[0] <= 1e-3 < errors[1]
    assert qw.cz_count(enough) == cost.cz_count


@pytest.mark.parametrize(
    "synthesis", ["trotter", "compressed-trotter", "compressed", "state", "auto"]
)
def test_a_study_reports_on_the_knots_clock(synthesis):
    ramp, steps = ramps.random_ramp(3, 2), 8 if "trotter" in synthesis else None
    result = qw.compare_dynamics(
        ramp, 1.2, initial="1+0", samples=4, synthesis=synthesis, steps=steps
    )
    assert_allclose(result.times, [0.0, 0.4, 0.8, 1.2], atol=1e-15)
    states = (ramps.evolution(ramp, time) @ frames.vector("1+0") for time in result.times)
    assert_allclose(result.exact, [oracles.occupations_of(each) for each in states], atol=1e-10)
    assert_allclose(result.measured, result.ideal, atol=1e-9)
    if steps:
        state = Statevector(frames.vector("1+0")).evolve(qw.trotter_circuit(ramp, 1.2, 8)).data
        assert_allclose(result.ideal[-1], oracles.occupations_of(state), atol=1e-10)


def test_extrapolation_says_when_a_knot_splits_a_step():
    ramp = ramps.random_ramp(3, 2)
    exact = qw.occupations(ramp, 1.3)
    coarse, fine = (qw.extrapolated_occupations(ramp, 1.3, (n, 2 * n)) - exact for n in (17, 34))
    assert np.linalg.norm(coarse) / np.linalg.norm(fine) == pytest.approx(2**4, rel=0.05)
    with pytest.warns(qw.AccuracyWarning, match="splits a step"):
        qw.extrapolated_occupations(ramp, 1.3, (10, 20))


@pytest.mark.slow
def test_a_ramp_file_in_commands_runs_and_sweeps(cli, tmp_path):
    (tmp_path / "ramp.txt").write_text(
        "t = 1\n-1 [X0] -1 [X1] -1 [X2]\nt = 3\n-1 [Z0 Z1] -1 [Z1 Z2]"
    )
    ramp, file = qw.read_hamiltonian("ramp.txt"), "--hamiltonian ramp.txt"
    exact = qw.occupations(ramp, 3, "0++")
    ran = cli(f"dynamics {file} --initial 0++ --samples 2 --json --plot ramp.png")
    assert_allclose(json.loads(ran.out)["exact"][-1], exact, atol=1e-12)
    assert cli(f"submit dynamics {file} --initial 0++ --samples 1 --shots 50 --out run").status == 0
    assert_allclose(json.loads(cli("collect run --json").out)["exact"][-1], exact, atol=1e-12)
    assert "slope -2.0" in cli(f"trotter {file} --order 2 --steps 16,32").out
    assert "3-qubit ramp" in cli(f"circuit {file} --synthesis compressed").out
    assert "ramp.at" in cli(f"spectrum {file}").err
    (tmp_path / "s.toml").write_text('study = "trotter"\nhamiltonian = "ramp.txt"\nsteps = [4, 8]')
    assert "2 points stored" in cli("sweep s.toml").out
