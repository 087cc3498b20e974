"""How time and memory grow from a usual size to ten times that."""

import math
from functools import partial

import numpy as np

import qcwalk as qw
from benchmarks.exact_cases import ising_chain, magnetisation
from benchmarks.measure import measure
from benchmarks.parametric_cases import energy_and_slopes, read_problem
from benchmarks.simulator_cases import NOISE, counting, ready_quench


def energies(chain):
    return len(qw.quasiparticle_energies(chain))


def dynamics(chain):
    return len(qw.occupations(chain, np.linspace(5, 100, 20)))


def trotter_error(chain):
    return qw.trotter_error(chain, 10, 10_000)


def compression(chain):
    return len(qw.compressed_circuit(chain, chain.num_modes, exact_phase=False))


def late_magnetisation(chain):
    return len(qw.occupations(chain, np.linspace(5, 100, 20), "0..."))


def circuit_means(circuit):
    return len(qw.FreeFermionSimulator(NOISE).occupations(circuit))


def shots(noise, circuit):
    return len(counting(qw.FreeFermionSimulator(noise, max_parallel_threads=1), circuit, 1000)())


def gradient_law(name, noise):
    return name, partial(energy_and_slopes, noise), partial(read_problem, noise), 100, 2, 2


def centipede(walkers):
    return qw.Centipede(walkers).chain(0.7)


# The work, its model and usual size, and the largest powers allowed for time and for memory.
LAWS = [
    ("Quasiparticle energies", energies, centipede, 1000, 2, 1),
    ("Occupations, 20 times", dynamics, centipede, 100, 3, 2),
    ("Ising magnetisation, 20 times up to 2", magnetisation, ising_chain, 100, 2, 2),
    ("Ising magnetisation, 20 times up to 100", late_magnetisation, ising_chain, 100, 3, 2),
    ("Trotter error", trotter_error, centipede, 100, 3, 2),
    ("Compressed circuit, without its sign", compression, centipede, 100, 3, 2),
    ("All ⟨Z⟩ of a circuit under noise", circuit_means, partial(ready_quench, 0.25), 100, 2, 2),
    ("1,000 shots", partial(shots, None), partial(ready_quench, 0.25), 100, 2, 2),
    ("1,000 noisy shots", partial(shots, NOISE), partial(ready_quench, 0.1), 100, 1, 1),
    gradient_law("A gradient", None),
    gradient_law("A gradient under noise", NOISE),
]
# A ratio of two timings is good to about a quarter.
_SCATTER = math.log10(1.25)


def _job(work, model, size):
    return partial(work, model(size))


def report() -> bool:
    """Print the table, and say whether every law holds."""
    print("\n| Work | N | Time | Grows as | Memory | Grows as |\n|---|---|---|---|---|---|")
    held = True
    for name, work, model, usual, *limits in LAWS:
        small, large = (
            measure(partial(_job, work, model, n), arrays_only=True) for n in (usual, 10 * usual)
        )
        cells = [name, f"{usual:,} → {10 * usual:,}"]
        for before, after, unit, limit in zip(small, large, ("s", "MB"), limits, strict=False):
            power = math.log10(after / before)
            held &= (holds := power <= limit + _SCATTER)
            cells.append(f"{before:.3g} → {after:.3g} {unit}")
            cells.append(f"N^{power:.1f} (at most {limit}){'' if holds else ' MISSED'}")
        print("| " + " | ".join(cells) + " |", flush=True)
    return held
