import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qcwalk as qw
from qcwalk import Centipede
from qcwalk.studies.walks import paper
from tests import lattice, oracles


def trotter_walk(walkers, time, initial, count, *formula):
    """ψ[site mod count, Qiskit index], from dense product formulas."""
    chains = [Centipede(walkers).chain(2 * np.pi * k / count) for k in range(count)]
    waves = [
        oracles.product_formula(c, time, *formula)[:, oracles.index_of(initial)] for c in chains
    ]
    return np.fft.ifft(waves, axis=0)


@pytest.mark.parametrize(
    ("initial", "formula"),
    [("1", (3, 2, "brickwork")), ("10", (2, 1, "staircase")), ("110", (1, 4, "brickwork"))],
)
def test_both_kinds_of_circuit_are_their_product_formula(initial, formula):
    centipede, (steps, order, splitting) = Centipede(len(initial) + 1), formula
    options = {"steps": steps, "order": order, "splitting": splitting, "initial": initial}
    circuit = qw.walk_circuit(centipede, -4, measurements=False, **options)
    size = 2 ** (circuit.num_qubits - len(initial))
    expected = trotter_walk(centipede.walkers, -4, initial, size, *formula)
    assert Statevector(circuit).data == pytest.approx(expected.ravel(), abs=1e-10)
    result = qw.compare_profile(centipede, -4, **options)
    wide = (np.abs(trotter_walk(centipede.walkers, -4, initial, 64, *formula)) ** 2).sum(axis=1)
    assert result.trotter_deviation > 1e-3
    for column in (result.measured, result.ideal):
        assert column == pytest.approx(wide[result.positions], abs=1e-10)


@pytest.mark.parametrize("synthesis", ["state", "compressed"])
def test_exact_circuits_give_the_exact_profile_on_aer(synthesis):
    result = qw.compare_profile(Centipede(4), 9, initial="110", synthesis=synthesis)
    assert result.deviation < 1e-10 < result.exact.max() < 0.5


def test_each_shot_is_a_configuration_of_walkers():
    centipede, simulator = Centipede(3), AerSimulator(seed_simulator=1)
    circuit = transpile(qw.walk_circuit(centipede, 2, initial="10"), simulator)
    counts = simulator.run(circuit, shots=40_000).result().get_counts()
    truth = lattice.evolved(lattice.configurations(3, 15, (1, 2)), (0, 2, 3), 2)
    for key, count in counts.items():
        chance = abs(truth[qw.walker_sites(centipede, key)]) ** 2
        assert count / 40_000 == pytest.approx(chance, abs=0.008)


@pytest.mark.parametrize("coordinate", ["leftmost", "centre"])
def test_a_sampled_walk_has_honest_error_bars_and_says_when_it_wraps(coordinate):
    options = {"initial": "100", "coordinate": coordinate, "shots": 20_000, "seed": 1}
    result = qw.compare_profile(Centipede(4), 3, **options)
    assert (np.abs(result.measured - result.ideal) < 4 * result.stderr).all()
    assert not result.notes
    with pytest.warns(qw.AccuracyWarning, match="wraps around"):
        wrapped = qw.compare_profile(Centipede(4), 3, position_qubits=2, **options)
    assert "wrapped around" in wrapped.notes[0]


def test_the_walk_goes_through_submit_and_shows_its_routed_cost(cli):
    sent = cli("submit walk -N 3 -t 1 --steps 2 --backend fake_marrakesh --seed 1 --out W --json")
    plan = json.loads(sent.out)
    assert plan["cz_count"] > plan["logical_cz_count"]
    assert cli("collect W --out result.json --plot walk.png").status == 0
    assert qw.load_result("result.json").total_variation < 0.15


@pytest.mark.parametrize(
    "line",
    [
        "bands",
        "bands --model pair --statistics boson --lowest 2 --scan 9",
        "bands -N 3 --max-distance 3 --max-length 5 -q pi",
        "profile -N 3 -t -6 --samples 6 --coordinate center",
        "profile --model walker --hops 1,0,0.4 --initial 0:1,1:i",
        "profile --model walker --next-hop 0.4",
        "profile -N 2 --max-distance 12 --initial 10,",
        "profile -N 2 --limiting",
        "profile -N 3 -t 200 --final 00",
        "profile -N 3 -t 0 --final 11 --samples 2",
        "profile -N 3 -t 1 --compare",
    ],
)
def test_commands_print_store_and_draw(cli, line):
    ran = cli(f"{line} --out result.json --plot figure.png")
    assert (ran.status, bool(ran.out)) == (0, True), ran.err
    assert qw.load_result("result.json").to_json() == Path("result.json").read_text()
    assert Path("figure.png").stat().st_size > 10_000


def test_commands_at_size_and_with_flags_that_do_not_apply(cli):
    assert "0.570349449921" in cli("bands -N 10000 --max-velocity").out
    assert "--max-velocity" in cli("bands -N 10000").err
    assert "--next-hop has no effect with --model centipede" in cli("bands --next-hop 0").err
    assert "no free-fermion form" in cli("profile --max-distance 3 --compare").err


@pytest.mark.slow
def test_the_paper_agrees_and_a_mismatch_fails(cli, monkeypatch):
    ran = cli("paper --out", "the figures")
    assert (ran.status, "229 V^4 - 78 V^2 - 8 V + 1" in ran.out) == (0, True)
    assert len(list(Path("the figures").glob("*.png"))) == 14
    monkeypatch.setattr(paper, "limiting_velocity", lambda: 0.57)
    monkeypatch.setattr(paper, "_earlier_checks", list)
    ran = cli("paper")
    assert (ran.status, "Mismatch: V^(infinity)" in ran.out) == (1, True)


@pytest.mark.parametrize("how", [{"synthesis": "state"}, {"shots": 20_000, "seed": 1}])
def test_one_gap_string_alone(how):
    result = qw.compare_profile(Centipede(3), 2, initial="10", final="01", **how)
    truth = lattice.evolved(lattice.configurations(3, 20, (1, 2)), (0, 2, 3), 2)
    expected = [abs(truth[n, n + 1, n + 3]) ** 2 for n in result.positions]
    assert result.exact == pytest.approx(expected, abs=1e-10)
    assert (np.abs(result.measured - result.ideal) < 4 * result.stderr + 1e-10).all()
