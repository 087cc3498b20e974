"""Counts from Aer, in batches, so that memory does not grow with the shots."""

from collections import Counter
from typing import Any

from qiskit import QuantumCircuit

from qcwalk.devices.aer import announce_if_long, run_on_aer, runnable
from qcwalk.devices.jobs import Payload, Work, shot_shares
from qcwalk.devices.settings import aer_method, independent_seeds, noise_model_of
from qcwalk.devices.transpilation import used_qubits
from qcwalk.support.limits import power_of_two
from qcwalk.support.progress import track

SHOTS_IN_A_BATCH = 1_000_000
# Bytes of state times gates: some seconds' worth, so that a bar can move.
_WORK_IN_A_BATCH = 4e10
_FEWEST_TRAJECTORIES = 8


def batches(shots: int, seed: int, unit: int = 1) -> list[tuple[int, int]]:
    """Shots, in whole `unit`s, and a seed for each batch. Aer holds every shot until a run ends."""
    shares = [unit * each for each in shot_shares(shots // unit, SHOTS_IN_A_BATCH // unit)]
    seeds = independent_seeds(seed, len(shares)) if len(shares) > 1 else [seed]
    return list(zip(shares, seeds, strict=True))


def _cost(simulator: Any, circuit: QuantumCircuit, shots: int) -> tuple[int, bool]:
    """Bytes of state times gates in one pass, and whether each shot takes a pass of its own."""
    method, model = aer_method(simulator), noise_model_of(simulator)
    states = power_of_two(len(used_qubits([circuit])))
    listed = set(model.noise_instructions) - {"measure"} if model else ()
    noisy = bool(listed) or "quantum_channel" in circuit.count_ops()
    if method == "density_matrix" or (method == "automatic" and noisy and shots > states):
        return 16 * states**2 * len(circuit), False
    if method == "matrix_product_state":  # A gate touches two sites, but takes an SVD.
        bond = simulator.options.matrix_product_state_max_bond_dimension
        return 16 * min(states, (bond or 64) ** 3) * len(circuit), noisy
    return 16 * states * len(circuit), noisy


def _trajectories(shots: int, seed: int, cost: int) -> list[tuple[int, int]]:
    """Shot k of a noisy run has the seed s + k, so these pieces add up to that very run."""
    size = max(_FEWEST_TRAJECTORIES, int(_WORK_IN_A_BATCH // max(1, cost)))
    return [(min(size, shots - first), seed + first) for first in range(0, shots, size)]


def announce_sampling(simulator: Any, circuits: list[QuantumCircuit], shots: int) -> None:
    """Say at once if sampling these circuits will take long."""
    costs = [_cost(simulator, circuit, shots) for circuit in circuits]
    note = f", one pass for each of {shots:,} noisy shots" * costs[0][1]
    announce_if_long(
        sum(cost * (shots if each_shot else 1) + 4000 * shots for cost, each_shot in costs),
        f"Sampling {len(used_qubits(circuits[:1]))} qubits on Aer{note}",
    )


def sampled_counts(simulator: Any, circuits: list[QuantumCircuit], work: Work) -> Payload:
    """Each circuit runs alone, with its own seed: in one job they would share their shots."""
    announce_sampling(simulator, circuits, work.job.shots)
    circuits, runs = [*map(runnable, circuits)], []
    for index, (circuit, own_seed) in enumerate(zip(circuits, work.seeds, strict=True)):
        for batch in batches(work.job.shots, own_seed):
            cost, each_shot = _cost(simulator, circuit, batch[0])
            pieces = _trajectories(*batch, cost) if each_shot else [batch]
            runs += [(index, *piece) for piece in pieces]
    totals: list[Counter[str]] = [Counter() for _ in circuits]
    for index, shots, seed in track(runs, "Sampling on Aer"):
        options = {"shots": shots, "seed_simulator": seed, "memory": False}
        totals[index].update(run_on_aer(simulator, circuits[index], **options).get_counts())
    return {"counts": [dict(each) for each in totals]}
