"""What circuits give under a noise model, with no shots."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.aer import in_noisy_gates
from qcwalk.devices.tasks import Counts, Reading, Readout, read_counts
from qcwalk.devices.transpilation import two_qubit_count
from qcwalk.engines.circuit import NoisyCircuit
from qcwalk.exact.dynamics import rough_probability
from qcwalk.gaussian.state import FramedState
from qcwalk.models.product_states import label_bloch
from qcwalk.noise.sources import NoiseSource, PlainNoise
from qcwalk.support.arrays import Numbers
from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.progress import track
from qcwalk.support.shots import tally

_FEWEST_TRAJECTORIES = 500
_WORK_PER_BLOCK = 1000  # On a short line this overhead is most of a trajectory.
_MOST_CIRCUITS_POOLED = 12
# Sums of squared means: enough to pool no further, and too little to call a signal.
_ENOUGH_SIGNAL, _NO_SIGNAL = 1.0, 1e-6


@dataclass(frozen=True)
class Effort:
    """The `most` trajectories for one circuit, and the arithmetic for all circuits together.

    That is `side_work` if only the return probability needs them, which is seldom the question.
    """

    most: int
    work: float
    side_work: float

    def trajectories(self, noisy: NoisyCircuit, circuits: int, is_side: bool) -> int:
        work = self.side_work if is_side else self.work
        each = sum(
            line.sampler(1.0)[1] + _WORK_PER_BLOCK * len(line.layers.lows) for line in noisy._lines
        )
        return int(np.clip(work / circuits / (each + 1), _FEWEST_TRAJECTORIES, self.most))


# A prediction comes unasked, so it gets a few seconds at most, where that is enough.
BESIDE_A_RUN = Effort(20_000, 6e9, 1e9)
AS_THE_RUN = Effort(100_000, 2e10, 2e10)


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


def noisy_circuit(circuit: QuantumCircuit, source: NoiseSource) -> NoisyCircuit:
    """A device's circuit, read. Under a `Noise` it has the very gates that Aer is given."""
    plain = isinstance(source, PlainNoise)
    return NoisyCircuit(in_noisy_gates(circuit) if plain else circuit, source)


def noisy_circuits(circuits: list[QuantumCircuit], source: NoiseSource) -> Iterator[NoisyCircuit]:
    """Each circuit, read only when its turn comes."""
    return (noisy_circuit(each, source) for each in track(circuits, "Simulating free fermions"))


def counts_of(batches: Iterator[Numbers], width: int) -> Counts:
    """Batches of bits as counts, with Qiskit's keys."""
    return {f"{value:0{width}b}": count for value, count in tally(batches).items()}


def _string_probability(noisy: NoisyCircuit, gaps: str) -> float | None:
    """It has a closed form only with no noise at all."""
    if noisy._misread.any() or any(len(line.channels.slots) for line in noisy._lines):
        return None
    digits = {place: gaps[bit] for bit, place in noisy.places.items()}
    probability = 1.0
    for number, line in enumerate(noisy._lines):
        bloch = label_bloch("".join(digits[number, site] for site in range(line.length)))
        string = FramedState.of_product(bloch, line._pure.frame)
        probability *= rough_probability(line._pure, string)
    return probability


def mean_reading(
    noisy: NoisyCircuit, readout: Readout, effort: Effort, index: int = 0, circuits: int = 1
) -> Reading:
    """Exact where that is possible. The other terms share trajectories, as they would shots."""
    size = len(readout.observables) + (readout.watched is not None)
    values, stderr = np.zeros((2, size))
    hard: list[list[tuple[tuple[int, ...], float]]] = [[] for _ in readout.observables]
    for number, terms in enumerate(readout.observables):
        for bits, coefficient in (term for term in terms if term[1]):
            if (exact := noisy._parity(bits, 1.0)) is None:
                hard[number].append((bits, coefficient))
            else:
                values[number] += coefficient * exact[0]
                stderr[number] += abs(coefficient) * exact[1]
    noisy._report(0.0)
    watched = readout.watched
    if watched is not None and (probability := _string_probability(noisy, watched)) is not None:
        values[-1], watched = probability, None
    if watched is not None or any(hard):
        # A key of its own keeps these apart from the shots of any run.
        seed = np.random.SeedSequence(0, spawn_key=(2**32 - 1, index))
        count = effort.trajectories(noisy, circuits, is_side=not any(hard))
        counts = counts_of(noisy.shots(count, seed), noisy.num_bits)
        drawn = read_counts(Readout(readout.basis, hard, watched), counts)
        values[: len(drawn.values)] += drawn.values
        stderr[: len(drawn.values)] += drawn.stderr
    return Reading(values, stderr)


def mean_readings(
    circuits: list[QuantumCircuit], readouts: list[Readout], source: NoiseSource, effort: Effort
) -> list[Reading]:
    """The reading of each circuit with endless shots."""
    pairs = enumerate(zip(noisy_circuits(circuits, source), readouts, strict=True))
    return [mean_reading(*pair, effort, index, len(circuits)) for index, pair in pairs]


def _strings(noisy: NoisyCircuit, readout: Readout) -> Sequence[tuple[int, ...]]:
    read = {bits for terms in readout.observables for bits, value in terms if bits and value}
    return sorted(read) or [(bit,) for bit in noisy.places]


def surviving_signal(
    circuits: list[QuantumCircuit], readouts: list[Readout], source: NoiseSource
) -> float | None:
    """The factor that best takes the ideal means of the measured strings to the noisy ones.

    The largest circuits are pooled until they hold enough signal, since one mean may pass through
    zero. It is None if they have no signal, or are not matchgate circuits.
    """
    order = sorted(range(len(circuits)), key=lambda i: (two_qubit_count(circuits[i]), i))
    kept = whole = 0.0
    for index in order[::-1][:_MOST_CIRCUITS_POOLED]:
        try:
            noisy = noisy_circuit(circuits[index], source)
            pure = {
                bits: noisy._true_parity(bits, 0.0) for bits in _strings(noisy, readouts[index])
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
