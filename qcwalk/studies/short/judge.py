"""The circuit for a state whose predicted error on a device is least."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import Device
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.line import best_line
from qcwalk.devices.prediction import caveats
from qcwalk.devices.tasks import Readout, Task
from qcwalk.engines.estimate import Effort
from qcwalk.engines.simulation import Simulation
from qcwalk.gaussian.state import FramedState
from qcwalk.programs.gate_counts import cz_count
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.synthesis.short.aims import CheckedCircuit

# All candidates are judged on one line, which is the best for about this many CZ on each bond.
_CZ_PER_BOND = 6.0
_EFFORT = Effort(1e-3, seconds=2.0, sampling_seconds=1.0, most_trajectories=4_000)
# Once a fit's own error is this share of the predicted one, more depth has nothing to gain.
_NEGLIGIBLE_SHARE = 0.1
_LOSSES_IN_A_ROW = 2

# For each basis, the sets of qubits whose parities are read.
Strings = dict[str, list[tuple[int, ...]]]


class CircuitChoice(NamedTuple):
    """The `best` circuit and its predicted `error`, beside the exact circuit's CZ and error."""

    best: CheckedCircuit
    error: float
    exact_cz: int
    exact_error: float


def _strings(readouts: Iterable[Readout], length: int) -> Strings:
    """Occupations always count, since a poor circuit may get one number right by luck."""
    strings: dict[str, set[tuple[int, ...]]] = {"Z" * length: {(qubit,) for qubit in range(length)}}
    for readout in readouts:
        read = {bits for terms in readout.observables for bits, value in terms if bits and value}
        strings.setdefault(readout.basis, set()).update(read)
    return {basis: sorted(each) for basis, each in strings.items() if each}


def _means(state: FramedState, strings: Strings) -> Reals:
    terms = (
        ("".join(basis[qubit] for qubit in bits), bits)
        for basis, each in strings.items()
        for bits in each
    )
    return np.array([state.expectation({term: 1.0}).real for term in terms])


def _distance(first: Reals, second: Reals) -> float:
    """Between the chances of odd parity, which for one Z is the occupation."""
    return float(np.sqrt(np.mean((first - second) ** 2)) / 2)


@dataclass(frozen=True)
class Judge:
    """A device with a noise model, and the options of the run."""

    device: Device
    options: DeviceOptions

    @classmethod
    def of(cls, device: Device, options: DeviceOptions, length: int) -> "Judge | None":
        """None if the device has no noise that can be predicted."""
        device = copy.copy(device)
        if device.target is not None and device.target.build_coupling_map() is not None:
            device.line = best_line(device.target, length, _CZ_PER_BOND)
        trial = QuantumCircuit(length)
        trial.rz(1.0, range(length))
        for qubit in range(length - 1):
            trial.rxx(1.0, qubit, qubit + 1)
        measured = Task(trial, Readout("Z" * length, [])).with_measurements()
        prepared = device.prepare([measured], options)
        try:
            with caveats():
                if (noise := device.noise(prepared, options)) is None:
                    return None
                Simulation.of(prepared[0], noise)
        except InputError as error:
            warn_accuracy(
                "No prediction can pick the short circuits, so the default does. " + str(error)
            )
            return None
        return cls(device, options)

    def _predicted(self, circuit: QuantumCircuit, strings: Strings) -> Reals:
        measured = [Task(circuit, Readout(basis, [])).with_measurements() for basis in strings]
        with caveats():  # The result's own prediction gives them.
            prepared = self.device.prepare(measured, self.options)
            noise = self.device.noise(prepared, self.options)
            means = [
                Simulation.of(each, noise).parities(bits, _EFFORT).values
                for each, bits in zip(prepared, strings.values(), strict=True)
            ]
        return np.concatenate(means)

    def choose(
        self,
        state: FramedState,
        exact: CheckedCircuit,
        fits: Iterable[CheckedCircuit],
        readouts: Sequence[Readout],
    ) -> CircuitChoice:
        """The best of the `exact` circuit for a `state` and its `fits`, which grow in depth."""
        strings = _strings(readouts, state.length)
        wanted = _means(state, strings)
        exact_error = _distance(self._predicted(exact.circuit, strings), wanted)
        choice, losses = CircuitChoice(exact, exact_error, cz_count(exact.circuit), exact_error), 0
        for fit in fits:
            if cz_count(fit.circuit) >= choice.exact_cz:
                break
            own = _means(state.with_covariance(fit.outcome), strings)
            predicted = self._predicted(fit.circuit, strings)
            if (error := _distance(predicted, wanted)) < choice.error:
                choice, losses = choice._replace(best=fit, error=error), 0
            elif _distance(predicted, own) > choice.error:  # Its noise alone loses.
                losses += 1
            if losses == _LOSSES_IN_A_ROW or _distance(own, wanted) < _NEGLIGIBLE_SHARE * error:
                break
        return choice
