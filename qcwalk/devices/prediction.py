"""What circuits give under a noise model, with no shots.

A prediction uses the circuit's exact evolution, so it checks a device and is no measurement. In a
run without shots it repeats the measured mean. Spectroscopy's predicted lines come from the same
fit as its measured ones, and are NaN if that fit misses a line.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.tasks import Reading, Readout
from qcwalk.devices.transpilation import two_qubit_count
from qcwalk.engines.estimate import Effort
from qcwalk.engines.periodic.covariance import FEWEST_PERIODS
from qcwalk.engines.periodic.curves import curves
from qcwalk.engines.periodic.pattern import Pattern
from qcwalk.engines.simulation import Simulation, warn_if_loose
from qcwalk.noise.model import ErrorModel
from qcwalk.support.arrays import Numbers
from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.progress import track
from qcwalk.support.shots import tally

_MOST_CIRCUITS_POOLED = 12
# Sums of squared means: enough to pool no further, and too little to call a signal.
_ENOUGH_SIGNAL, _NO_SIGNAL = 1.0, 1e-6

# A prediction comes unasked, so it gets some seconds at most, where that is enough.
BESIDE_A_RUN = Effort(2e-4, seconds=20.0, sampling_seconds=3.0, most_trajectories=20_000)
AS_THE_RUN = Effort(most_trajectories=100_000)
_ALONG_A_CURVE = Effort(1e-4, seconds=20.0)
_ROUGH = Effort(5e-3, seconds=2.0, sampling_seconds=1.0, most_trajectories=2_000)
# The return probability is seldom the question, and may cost more than all the rest.
_SIDE_SHARE = 6
_LOOSE = 2e-3
# Circuits of up to this many cycles show how the longer ones go on.
SHOWN_CYCLES = 5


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


def mean_reading(noisy: Simulation, readout: Readout, effort: Effort, index: int = 0) -> Reading:
    """Of circuit number `index`. The error bars are those of the engines."""
    parts = [noisy.means(readout.observables, effort, index)]
    if readout.watched is not None:
        parts.append(noisy.string_chance(readout.watched, effort.shared_by(_SIDE_SHARE), index))
    for each in parts:
        # The error bars are in the result, and those of trajectories are as those of shots.
        loose = np.inf if "trajectories" in each.engines else _LOOSE * readout.bounds.max(initial=1)
        warn_if_loose(each, replace(effort, tolerance=loose), "Some means")
    return Reading(
        np.concatenate([each.values for each in parts]),
        np.concatenate([each.stderr for each in parts]),
    )


def mean_readings(
    circuits: list[QuantumCircuit],
    readouts: list[Readout],
    model: ErrorModel,
    effort: Effort,
) -> list[Reading]:
    """The reading of each circuit with endless shots."""
    pairs = enumerate(zip(simulations(circuits, model), readouts, strict=True))
    return [mean_reading(*pair, effort.shared_by(len(circuits)), index) for index, pair in pairs]


def curve_readings(
    shown: list[QuantumCircuit], counts: Sequence[int], readout: Readout, model: ErrorModel
) -> list[Reading] | None:
    """The reading after each of the ascending `counts` of cycles, in one pass.

    The circuits `shown` have 1 to `SHOWN_CYCLES` cycles, and the last count is above that. The
    answer is None unless each cycle adds the same gates and errors.
    """
    noisy = [Simulation.of(each, model) for each in shown]
    programs = [each.channels.used for each in noisy if each.channels]
    # A device's schedule can make the first cycle unlike the others.
    for fewest in (1, 2) if len(programs) == len(shown) else ():
        if pattern := Pattern.of(programs[fewest - 1 :]):
            break
    else:
        return None
    effort, early = _ALONG_A_CURVE, [n for n in counts if n < fewest + FEWEST_PERIODS]
    periods = [count - fewest for count in counts[len(early) :]]
    found = curves(pattern, periods, readout.observables, readout.watched, effort)
    loose = _LOOSE * readout.bounds.max(initial=1)
    warn_if_loose(found, replace(effort, tolerance=loose), "Some means")
    return [
        *(mean_reading(noisy[n - 1], readout, effort.shared_by(SHOWN_CYCLES), n) for n in early),
        *map(Reading, found.values, found.stderr),
    ]


def _strings(noisy: Simulation, readout: Readout) -> Sequence[tuple[int, ...]]:
    read = {bits for terms in readout.observables for bits, value in terms if bits and value}
    return sorted(read) or [(bit,) for bit in noisy.wires]


def surviving_signal(
    circuits: list[QuantumCircuit], readouts: list[Readout], model: ErrorModel
) -> float | None:
    """The factor that best takes the ideal means of the measured strings to the noisy ones.

    The largest circuits are pooled until they hold enough signal, since one mean may pass through
    zero. It is None if they have no signal, or cannot be read.
    """
    order = sorted(range(len(circuits)), key=lambda i: (two_qubit_count(circuits[i]), i))
    kept = whole = 0.0
    for index in order[::-1][:_MOST_CIRCUITS_POOLED]:
        try:
            noisy = Simulation.of(circuits[index], model)
            strings = _strings(noisy, readouts[index])
            ideal = Simulation(noisy.program).parities(strings, _ROUGH).values
            means = noisy.parities(strings, _ROUGH).values
        except InputError:
            return None
        kept, whole = kept + float(means @ ideal), whole + float(ideal @ ideal)
        if whole >= _ENOUGH_SIGNAL:
            break
    return float(np.clip(kept / whole, 0, 1)) if whole > _NO_SIGNAL else None
