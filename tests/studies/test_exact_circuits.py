"""Studies that run compressed, state and eigenstate circuits."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator

import qcwalk as qw
from tests import oracles
from tests.chains import AWKWARD, centipedes, name_of, random_chain

CHAIN = qw.Centipede(5).chain(0.7)


@pytest.mark.parametrize("synthesis", ["compressed", "state", "auto"])
def test_dynamics_and_spectroscopy_have_no_trotter_error(synthesis):
    result = qw.compare_dynamics(CHAIN, -20, initial="1100", samples=3, synthesis=synthesis)
    exact = oracles.occupations_of(oracles.evolved(CHAIN, -20, "1100"))
    assert_allclose(result.measured[-1], exact, atol=1e-10)
    assert "no quantum advantage" in " ".join(result.summary())
    chain = random_chain(2, 3)
    spectrum = qw.compare_spectrum(chain, method="spectroscopy", samples=20, synthesis=synthesis)
    assert spectrum.quasiparticles.signal.deviation < 1e-10
    assert_allclose(spectrum.measured, np.linalg.eigvalsh(oracles.hamiltonian(chain)), atol=1e-8)


def test_compressed_trotter_keeps_the_error():
    plain, short = (
        qw.compare_dynamics(CHAIN, 8, steps=12, synthesis=s)
        for s in ("trotter", "compressed-trotter")
    )
    assert_allclose(short.measured, plain.measured, atol=1e-10)
    assert short.trotter_deviation > 0.01


def test_auto_takes_the_fewest_cz_and_says_which(cli):
    def chosen(options):
        report = json.loads(cli(f"circuit -N 21 --synthesis auto --json {options}").out)
        return report["inputs"]["synthesis"], report["cz_count"]

    assert chosen("-t 0.05") == ("trotter", 56)
    assert chosen("-t 20") == ("compressed", 418)
    assert chosen("-t 20 --initial " + "0" * 20) == ("state", 238)
    assert chosen("-t 20 --steps 3")[0] == "trotter"
    assert "Circuit: Trotter" in cli("compare -t 30 --samples 1").out
    assert "compressed-trotter" in cli("dynamics --synthesis state --steps 5").err


def test_a_compressed_file_keeps_its_phase_in_qpy(cli):
    assert "Circuit: compressed" in cli("circuit -t 9 --synthesis compressed --out a.qpy").out
    exact = oracles.evolution(oracles.hamiltonian(CHAIN), 9)
    assert_allclose(Operator(qw.load_circuit("a.qpy")).data, exact, atol=1e-10)


@pytest.mark.parametrize("chain", [*centipedes(2, 4, 5), *AWKWARD, random_chain(3, 2)], ids=name_of)
def test_eigenstates_give_the_levels_and_their_slopes(chain):
    result = qw.compare_spectrum(chain, method="eigenstate")
    assert_allclose(result.measured, np.linalg.eigvalsh(oracles.hamiltonian(chain)), atol=1e-10)
    if chain.momentum is None:
        assert result.velocities is None
        return
    later = np.linalg.eigvalsh(oracles.hopping_hamiltonian(chain.num_modes, chain.momentum + 1e-7))
    assert_allclose(
        np.sort(result.measured + 1e-7 * result.velocities.measured), later, rtol=0, atol=1e-12
    )
    assert result.velocities.deviation < 1e-10


@pytest.mark.slow
def test_the_top_speed_of_five_walkers_is_measured_on_one_qubit(cli):
    ran = cli("spectrum -q -pi/2 --method eigenstate --shots 50000 --seed 1 --json --plot a.png")
    velocities = json.loads(ran.out)["velocities"]
    fastest = np.argmax(velocities["measured"])
    assert velocities["exact"][fastest] == pytest.approx((26 + 14 * 13**0.5) / 117)
    assert abs(velocities["measured"][fastest] - 0.6537) < 3 * velocities["stderr"][fastest] < 0.011


def test_eigenstate_error_bars_hold():
    scores = []
    for seed in range(25):
        result = qw.compare_spectrum(
            CHAIN, method="eigenstate", levels=[9, 0, 4, 15], shots=300, seed=seed
        )
        scores += [
            (each.measured - each.ideal) / each.stderr for each in (result, result.velocities)
        ]
    assert_allclose(result.exact, qw.energy_levels(CHAIN)[[9, 0, 4, 15]])
    assert np.std(scores) == pytest.approx(1, abs=0.12)
    with pytest.raises(ValueError, match="from 0 to 15"):
        qw.compare_spectrum(CHAIN, method="eigenstate", levels=[16])
