"""A noise model from the counts of any circuits on a line."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy import linalg

from qcwalk.engines.estimate import Effort
from qcwalk.engines.simulation import Simulation
from qcwalk.formats.counted_circuits import counted_circuits
from qcwalk.formats.counts import Counts
from qcwalk.learning.findings import learned_noise
from qcwalk.learning.fit import Fit, Likelihood, Observation
from qcwalk.learning.labelled import with_own_names
from qcwalk.learning.parameters import Parameters
from qcwalk.learning.result import LearnedNoise
from qcwalk.learning.windows import Device, Window, histogram, windows_of
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.scoring.given_model import given_model
from qcwalk.support.arrays import Reals
from qcwalk.support.files import PathLike
from qcwalk.support.progress import counter, track
from qcwalk.support.threads import threads_for

_EFFORT = Effort(2e-3, seconds=10.0, sampling_seconds=5.0)
_CORRECTIONS, _STEPS_BETWEEN = 2, 4
_STARTS, _START_ANGLE = 3, 0.03
# Repeating a gate m times turns its phase into mθ, which has one best fit only while that is small.
_FIRST_DEPTH, _DEEPENING = 2, 3


class _Data:
    """The observations of some programs. Equal windows pool their shots."""

    def __init__(self, programs: Sequence[Program], tables: Sequence[Counts]) -> None:
        pooled: dict[Window, Observation] = {}
        # For each program with a long line, its observations and their bits.
        self._partial = defaultdict[int, list[tuple[Observation, list[int]]]](list)
        self._programs = programs
        for number, program in enumerate(track(programs, "Reading circuits")):
            for window, bits in windows_of(program):
                shots = histogram(tables[number], bits)
                if (
                    known := pooled.setdefault(window, Observation(window, shots))
                ).shots is not shots:
                    known.shots = known.shots + shots
                elif window.outer:
                    self._partial[number].append((known, bits))
        self.observations, self.is_partial = list(pooled.values()), bool(self._partial)

    def correct(self, parameters: Parameters, values: Reals) -> float:
        """Make the windows of long lines exact at these values. Returns the largest correction."""
        model, device, largest = parameters.model(values), Device(parameters, values), 0.0
        for number, parts in self._partial.items():
            subsets = [
                list(compress(bits, chosen))
                for _, bits in parts
                for chosen in np.ndindex((2,) * len(bits))
            ]
            effort = _EFFORT.shared_by(len(self._partial))
            parities = iter(
                Simulation(self._programs[number], model).parities(subsets, effort).values
            )
            for each, _ in parts:
                size = len(each.shots)
                exact = linalg.hadamard(size) @ np.fromiter(parities, float, size) / size
                each.offset = exact - device.chances(each.window)[1][:, 0]
                largest = max(largest, float(np.abs(each.offset).max()))
        return largest


def _deepening(whole: Likelihood, start: Reals, tick: Callable[[], object]) -> Fit:
    """From the shallow circuits to all of them."""
    depths, depth, used = (
        np.array([each.window.depth for each in whole.observations]),
        _FIRST_DEPTH,
        0,
    )
    while depth < depths.max():
        if (chosen := depths <= depth).sum() > used and depths[chosen].any():
            part = Likelihood(
                whole.parameters, whole.guess, [*compress(whole.observations, chosen)]
            )
            start, used = part.best(start, tick, _STEPS_BETWEEN).values, int(chosen.sum())
        depth *= _DEEPENING
    return whole.best(start, tick)


def _starts(likelihood: Likelihood) -> Iterator[Reals]:
    """A phase may act only in second order, and then a fit that starts at 0 stays there."""
    generator, guess = np.random.default_rng(0), likelihood.guess
    while True:
        yield (
            guess
            + generator.normal(0, _START_ANGLE, len(guess)) * likelihood.parameters.is_coherent
        )


def learned_from(
    programs: Sequence[Program], tables: Sequence[Counts], model: ErrorModel, inputs: dict[str, Any]
) -> LearnedNoise:
    """`tables` has the counts of each program's classical bits, and `model` is the first guess."""
    as_run = [each if each.of_kind("measure") else each.measuring() for each in programs]
    programs = [*map(with_own_names, as_run)]
    data, parameters = _Data(programs, tables), Parameters(programs)
    whole = Likelihood(parameters, parameters.adopt(model, as_run), data.observations)
    starts, missed = _starts(whole), 0.0
    with threads_for(1), counter("Learning the noise") as tick:
        if data.is_partial:
            values = next(starts)
            for _ in range(_CORRECTIONS):
                data.correct(parameters, values)
                values = whole.best(values, tick, _STEPS_BETWEEN).values
            missed = data.correct(parameters, values)
            fits = [whole.best(values, tick, _STEPS_BETWEEN)]
        else:
            # Faults on more than a pair of qubits can mimic each other, and give several best fits.
            has_rivals = any(len(each.window.wires) > 2 for each in data.observations)
            fits = [
                _deepening(whole, next(starts), tick) for _ in range(_STARTS if has_rivals else 1)
            ]
    shots = [each.shots for each in tables]
    taken = {"shots": shots[0] if len(set(shots)) == 1 else shots}
    return learned_noise(whole, fits, missed, inputs | taken)


def learn_noise(
    circuits: Any,
    counts: Any,
    noise: Any = None,
    backend: Any = None,
    *,
    readout_error: float | None = None,
    labels: Sequence[str] | PathLike | None = None,
) -> LearnedNoise:
    """Learn a device's noise from counts: each coupler's faults, and each qubit's readout.

    The fit is to the whole histogram of each line of up to 8 qubits. A longer line is fitted by the
    outcomes of each three neighbours, with slopes from the two qubits on either side of them. A
    broad prior around the first guess holds what the counts do not fix.

    Args:
        circuits: The circuits as they ran, in any form that `score` takes. Their gates need not be
            free. Those of `calibration_experiment` tell all the faults apart, and the experiment
            may stand for them.
        counts: Their counts, in any form that `score` takes.
        noise: The first guess: a `Noise`, a number or an Aer `NoiseModel`. By default no noise.
        backend: In place of `noise`, the device whose calibration is the first guess.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.
        labels: The label of each circuit's counts, as for `score`.

    Returns:
        The `faults` with their error bars, and a `noise_model` for Aer and for qcwalk.

    Raises:
        InputError: If a circuit is not on a line or measures in mid-circuit, the counts are not of
            its width, or both `noise` and `backend` are given.

    Example:
        >>> circuit = qw.trotter_circuit(qw.Centipede(4).chain(0.7), 1.0, 2)
        >>> circuits = qw.calibration_experiment(circuit).circuits()
        >>> device = qw.FreeFermionSimulator(qw.Noise({(0, 1): 0.005, (1, 2): 0.03}, one_qubit=0))
        >>> counts = device.run(circuits, shots=4000, seed_simulator=1).result()
        >>> learned = qw.learn_noise(circuits, counts, qw.Noise(0.005, one_qubit=0))
        >>> [(fault.kind, fault.qubits) for fault in learned.faults]
        [('depolarising', (1, 2))]
    """
    if callable(listed := getattr(circuits, "circuits", None)):
        circuits = listed()
    paired = counted_circuits(circuits, counts, labels)
    model, inputs = given_model(noise, backend, readout_error, required=False)
    programs = [read_program(each.circuit) for each in paired]
    return learned_from(programs, [each.counts for each in paired], model, inputs)
