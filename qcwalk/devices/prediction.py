"""What circuits give under a noise model, with no shots."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.tasks import Reading, Readout, read_counts
from qcwalk.devices.transpilation import two_qubit_count
from qcwalk.engines.simulation import Simulation
from qcwalk.noise.model import ErrorModel
from qcwalk.support.arrays import Numbers
from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.progress import track
from qcwalk.support.shots import tally

_FEWEST_TRAJECTORIES = 500
_MOST_CIRCUITS_POOLED = 12
# Sums of squared means: enough to pool no further, and too little to call a signal.
_ENOUGH_SIGNAL, _NO_SIGNAL = 1.0, 1e-6


@dataclass(frozen=True)
class TrajectoryBudget:
    """The `most` trajectories for one circuit, and the arithmetic for all circuits together.

    That is `side_work` if only the return probability needs them, which is seldom the question.
    """

    most: int
    work: float
    side_work: float

    def trajectories(self, noisy: Simulation, circuits: int, is_side: bool) -> int:
        work = (self.side_work if is_side else self.work) / circuits
        return int(np.clip(work / (noisy.trajectory_work() + 1), _FEWEST_TRAJECTORIES, self.most))


# A prediction comes unasked, so it gets a few seconds at most, where that is enough.
BESIDE_A_RUN = TrajectoryBudget(20_000, 6e9, 1e9)
AS_THE_RUN = TrajectoryBudget(100_000, 2e10, 2e10)


@contextmanager
def caveats() -> Iterator[list[str]]:
    """Collect accuracy warnings. Those of a prediction must not pass for the measured values'."""
    found: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", AccuracyWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if category is not AccuracyWarning:
                show(message, category, *rest)
            elif str(message) not in found:
                found.append(str(message))

        warnings.showwarning = keep  # type: ignore[assignment]
        yield found


def simulations(circuits: list[QuantumCircuit], model: ErrorModel) -> Iterator[Simulation]:
    """Each circuit, read only when its turn comes."""
    return (Simulation.of(each, model) for each in track(circuits, "Simulating free fermions"))


def counts_of(batches: Iterator[Numbers], width: int) -> dict[str, int]:
    """Batches of bits as counts, with Qiskit's keys."""
    return {f"{value:0{width}b}": count for value, count in tally(batches).items()}


def mean_reading(
    noisy: Simulation, readout: Readout, budget: TrajectoryBudget, index: int = 0, circuits: int = 1
) -> Reading:
    """Exact where that is possible. The other terms share trajectories, as they would shots."""
    size = len(readout.observables) + (readout.watched is not None)
    values, stderr = np.zeros((2, size))
    hard: list[list[tuple[tuple[int, ...], float]]] = [[] for _ in readout.observables]
    for number, terms in enumerate(readout.observables):
        for bits, coefficient in (term for term in terms if term[1]):
            if (exact := noisy.exact_parity(bits)) is None:
                hard[number].append((bits, coefficient))
            else:
                values[number] += coefficient * exact[0]
                stderr[number] += abs(coefficient) * exact[1]
    noisy.report_rounding()
    watched = readout.watched
    if watched is not None and (probability := noisy.string_probability(watched)) is not None:
        values[-1], watched = probability, None
    if watched is not None or any(hard):
        # A key of its own keeps these apart from the shots of any run.
        seed = np.random.SeedSequence(0, spawn_key=(2**32 - 1, index))
        count = budget.trajectories(noisy, circuits, is_side=not any(hard))
        counts = counts_of(noisy.shots(count, seed), noisy.num_bits)
        drawn = read_counts(Readout(readout.basis, hard, watched), counts)
        values[: len(drawn.values)] += drawn.values
        stderr[: len(drawn.values)] += drawn.stderr
    return Reading(values, stderr)


def mean_readings(
    circuits: list[QuantumCircuit],
    readouts: list[Readout],
    model: ErrorModel,
    budget: TrajectoryBudget,
) -> list[Reading]:
    """The reading of each circuit with endless shots."""
    pairs = enumerate(zip(simulations(circuits, model), readouts, strict=True))
    return [mean_reading(*pair, budget, index, len(circuits)) for index, pair in pairs]


def _strings(noisy: Simulation, readout: Readout) -> Sequence[tuple[int, ...]]:
    read = {bits for terms in readout.observables for bits, value in terms if bits and value}
    return sorted(read) or [(bit,) for bit in noisy.places]


def surviving_signal(
    circuits: list[QuantumCircuit], readouts: list[Readout], model: ErrorModel
) -> float | None:
    """The factor that best takes the ideal means of the measured strings to the noisy ones.

    The largest circuits are pooled until they hold enough signal, since one mean may pass through
    zero. It is None if they have no signal, or are not matchgate circuits.
    """
    order = sorted(range(len(circuits)), key=lambda i: (two_qubit_count(circuits[i]), i))
    kept = whole = 0.0
    for index in order[::-1][:_MOST_CIRCUITS_POOLED]:
        try:
            noisy = Simulation.of(circuits[index], model)
            pure = {
                bits: noisy.parity_before_readout(bits, 0.0)
                for bits in _strings(noisy, readouts[index])
            }
            ideal = {bits: mean[0] for bits, mean in pure.items() if mean}
            means = noisy.parities(list(ideal), trajectories=4 * _FEWEST_TRAJECTORIES).values
        except InputError:
            return None
        kept += float(means @ list(ideal.values()))
        whole += sum(mean**2 for mean in ideal.values())
        if whole >= _ENOUGH_SIGNAL:
            break
    return float(np.clip(kept / whole, 0, 1)) if whole > _NO_SIGNAL else None
