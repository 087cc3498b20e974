"""Noisy means after each of many Floquet cycles, without shots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping

from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.free_fermion import FreeFermionDevice
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.prediction import AS_THE_RUN, SHOWN_CYCLES, curve_readings, mean_readings
from qcwalk.devices.settings import Settings, noise_model_of
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.exact.dynamics import ask_over_time
from qcwalk.exact.state import AnyState, GaussianState, initial_state
from qcwalk.models.floquet import Floquet
from qcwalk.models.observables import AnyObservables, read_observables
from qcwalk.noise.model import ErrorModel
from qcwalk.providers.backend import FreeFermionSimulator
from qcwalk.results.result import Comparison
from qcwalk.studies.dynamics.readouts import Measurements
from qcwalk.support.checks import real_array, shown
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.synthesis.cycles import CycleRecipe
from qcwalk.synthesis.options import CircuitOptions

MAX_NOISY_CYCLES = 1_000_000


class _AsWritten(FreeFermionDevice):
    """Other studies rewrite their circuits in a noise model's gates. A cycle is the user's own."""

    def prepare(
        self, circuits: list[QuantumCircuit], options: DeviceOptions
    ) -> list[QuantumCircuit]:
        return circuits if self.target is None else super().prepare(circuits, options)


def _warn_if_missed(drive: Floquet, model: Any) -> None:
    """A noise model that names other gates than the cycle's would leave it clean without a word."""
    gates, written = get_standard_gate_name_mapping(), drive.cycle.count_ops()
    for width in (1, 2):
        alike = {n for n, e in gates.items() if isinstance(e, Gate) and e.num_qubits == width}
        noisy, own = (
            alike.intersection(model.noise_instructions if model else ()),
            alike.intersection(written),
        )
        if noisy and not noisy & own:
            warn_accuracy(
                f"The noise model has errors on {', '.join(sorted(noisy))}, which the cycle does "
                "not hold. It runs as it is written: transpile it to the model's gates first."
            )


def _on_device(tasks: Sequence[Task], device: Device) -> tuple[list[QuantumCircuit], ErrorModel]:
    circuits = device.prepare([task.with_measurements() for task in tasks], DeviceOptions())
    return circuits, device.noise(circuits, DeviceOptions()) or ErrorModel()


def in_one_pass(
    first: Sequence[Task], counts: Sequence[int], device: Device
) -> list[Reading] | None:
    """`curve_readings`, from the tasks of the `first` numbers of cycles."""
    if counts[-1] <= SHOWN_CYCLES:
        return None
    require_at_most(counts[-1], MAX_NOISY_CYCLES, "noisy cycles", "Use fewer.")
    circuits, noise = _on_device(first, device)
    return curve_readings(circuits, counts, first[0].readout, noise)


def _curve(
    recipe: CycleRecipe, start: GaussianState, counts: list[int], readout: Readout, device: Device
) -> list[Reading]:
    def one_by_one(chosen: list[int]) -> list[Reading]:
        recipe._require_room(chosen)
        circuits, noise = _on_device(
            [Task(recipe.repeated(n, start), readout) for n in chosen], device
        )
        return mean_readings(circuits, [readout] * len(chosen), noise, AS_THE_RUN)

    if counts[0] == 0 < counts[-1]:
        return one_by_one([0]) + _curve(recipe, start, counts[1:], readout, device)
    first = [Task(recipe.repeated(n + 1, start), readout) for n in range(SHOWN_CYCLES)]
    return in_one_pass(first, counts, device) or one_by_one(counts)


def noisy_expectation(
    drive: Floquet,
    times: ArrayLike,
    observables: AnyObservables,
    initial: AnyState = None,
    *,
    noise: Any,
) -> Comparison:
    """The means of a few observables after many noisy cycles, in one pass and without shots.

    This is the quick way to one edge spin under T1. `compare_dynamics` gives the same means, but
    also every occupation and the return probability, which can cost far more. Under Pauli noise a
    quadratic observable is exact, as is any on up to 10 qubits. Others are carried backwards as
    matrix products, and have an error bar. The preparation and the readout are noisy too.

    Args:
        drive: The cycle. A barrier follows each repeat but the last. A noise model sees the
            standard gates of ``drive.cycle``, which have no labels.
        times: One whole number of cycles, or a flat list of them in any order.
        observables: Hermitian Pauli sums, as for `compare_dynamics`.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        noise: A `Noise`, a number, an Aer `NoiseModel`, or a `FreeFermionSimulator`, which may
            hold a device's calibration.

    Returns:
        Arrays of shape (len(times), len(observables)). `measured` holds the noisy means, `stderr`
        their estimated errors, and `exact` the means without noise.

    Raises:
        InputError: If `drive` is no `Floquet`, a time is not whole, or there is no observable.

    Warns:
        AccuracyWarning: If a mean did not settle to about 0.002, or a `NoiseModel` names gates
            that the cycle does not hold.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_aer.noise import NoiseModel, amplitude_damping_error
        >>> cycle, t1 = QuantumCircuit(6), NoiseModel(["rx", "rzz"])
        >>> _ = cycle.rx(2.9, range(6)), cycle.rzz(1.5, range(5), range(1, 6))
        >>> t1.add_all_qubit_quantum_error(amplitude_damping_error(0.005), "rx")
        >>> edge = qw.noisy_expectation(qw.Floquet(cycle), range(201), "Z0", noise=t1)
        >>> edge.exact[-2:, 0].round(1), edge.measured[-2:, 0].round(1)
        (array([-1.,  1.]), array([-0.4,  0.4]))
    """
    if not isinstance(drive, Floquet):
        raise InputError(
            f"drive must be a Floquet; got {shown(drive)}. For a chain, use compare_dynamics."
        )
    cycles = np.array([drive._end_time(each) for each in real_array("times", times).flat])
    length, start = drive.num_qubits, initial_state(initial, drive.num_qubits)
    if not (read := read_observables(observables, length)):
        raise InputError('Give an observable, such as "Z0".')
    exact = ask_over_time(
        drive,
        cycles,
        start,
        lambda state: [state.expectation(e.terms).real for e in read],
        (len(read),),
    )
    backend = (
        noise if isinstance(noise, FreeFermionSimulator) else FreeFermionSimulator(noise=noise)
    )
    device, plan = _AsWritten(Settings(backend)), Measurements(start, read, 1)
    if device.target is None and device._model.origin == "NoiseModel":
        _warn_if_missed(drive, noise_model_of(backend))
    values, stderr = np.zeros((2, len(cycles), len(read)))
    values += [each.terms.get(("", ()), 0.0) for each in read]
    for direction, rows in ((1, cycles >= 0), (-1, cycles < 0)):
        recipe = CycleRecipe(drive, direction, 1, CircuitOptions(synthesis="trotter"))
        distinct, places = np.unique(np.abs(cycles[rows]), return_inverse=True)
        for columns, readout in plan.of_observables() if rows.any() else ():
            curve = _curve(recipe, start, [*map(int, distinct)], readout, device)
            block = np.ix_(np.flatnonzero(rows), np.array(columns))
            values[block] += [curve[place].values for place in places]
            stderr[block] += [curve[place].stderr for place in places]
    return Comparison(measured=values, stderr=stderr, ideal=exact, exact=exact)
