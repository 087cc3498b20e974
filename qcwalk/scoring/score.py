"""The score of counts from anywhere."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isqrt
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from scipy import stats

from qcwalk.devices.tasks import proportion_stderr
from qcwalk.engines.simulation import Simulation
from qcwalk.formats.counted_circuits import counted_circuits
from qcwalk.formats.counts import Counts, measured_counts
from qcwalk.scoring.given_model import given_model
from qcwalk.scoring.model import Features, Sample, shot_variance
from qcwalk.scoring.response import Response
from qcwalk.scoring.result import Score
from qcwalk.scoring.verdict import verdict
from qcwalk.support.arrays import Reals
from qcwalk.support.files import PathLike
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for

_MOST_COLOURS, _FEWEST_COLOURS = 24, 6
_MOST_FEATURES = 600
_NO_SIGNAL = 1e-6
_BY_ORDER = (
    "The counts' labels are not the circuits' names, so counts and circuits were paired in order."
)


def _signal(samples: Sequence[Sample], predicted: Reals) -> tuple[float, float, float]:
    """The factor from the ideal ⟨Z⟩ to the measured ones, its error bar, and the model's factor."""
    ideal = [1 - 2 * each.response.ideal for each in samples]
    if (whole := sum(each @ each for each in ideal)) < _NO_SIGNAL:
        return np.nan, np.nan, np.nan
    kept = variance = 0.0
    for counts, weights in zip((each.counts for each in samples), ideal, strict=True):
        shots, shares = (1 - 2.0 * counts.bits) @ weights, counts.times / counts.shots
        kept += float(shares @ shots)
        variance += float(shares @ (shots - shares @ shots) ** 2 + 8 / counts.shots) / counts.shots
    promised = np.concatenate(ideal) @ (1 - 2 * predicted)
    return float(kept / whole), float(np.sqrt(variance) / whole), float(promised / whole)


def _goodness(counts: Sequence[Counts], sigmas: Reals, fitted: int) -> tuple[float, int, float]:
    """χ² from the shots alone, its degrees of freedom, and the chance of a larger one.

    For correlated bits that chance comes from Satterthwaite's scaled χ² distribution.
    """
    chi_squared, freedom = float(sigmas @ sigmas), max(len(sigmas) - fitted, 0)
    factor = sum((each.correlations() ** 2).sum() for each in counts) / len(sigmas)
    chance = stats.chi2.sf(chi_squared / factor, freedom / factor) if freedom else np.nan
    return chi_squared, freedom, float(chance)


def _signature(circuit: Simulation) -> tuple[Any, ...]:
    program = circuit.program
    gates = [(each.name, each.matrix.tobytes(), each.channel) for each in program.operations]
    return tuple((gates[each.operation], each.qubits, each.bit) for each in program.instructions)


def _pooled(
    circuits: Sequence[Simulation], counts: Sequence[Counts]
) -> tuple[list[Sample], list[int]]:
    """One sample for each distinct circuit, and the number of each circuit's sample.

    Repeats meet the same faults, so they must not count as further tests of the model.
    """
    numbers: dict[tuple[Any, ...], int] = {}
    owners = [numbers.setdefault(_signature(each), len(numbers)) for each in circuits]
    colours, samples = max(_MOST_COLOURS // isqrt(len(numbers)), _FEWEST_COLOURS), []
    for number in range(len(numbers)):
        own = [each for each, owner in zip(counts, owners, strict=True) if owner == number]
        circuit = circuits[owners.index(number)]
        total = Counts.summed(pair for each in own for pair in each.items())
        samples.append(Sample(circuit, total, Response(circuit, colours)))
    return samples, owners


def _fitted_together(samples: list[Sample]) -> list[Sample]:
    """The circuits with most noise, as many as one covariance matrix has room for."""
    order = sorted(samples, key=lambda each: -sum(each.response.losses.values()))
    room = np.cumsum([len(each.measured) for each in order]) <= _MOST_FEATURES
    return order[: max(int(room.sum()), 1)] if not room.all() else samples


def scored(
    circuits: Sequence[Simulation],
    tables: Sequence[Mapping[Any, Any]],
    inputs: dict[str, Any],
) -> Score:
    """`tables` has the counts of each circuit."""
    pairs = zip(circuits, tables, strict=True)
    counts = [measured_counts(table, each.num_bits, [*each.wires]) for each, table in pairs]
    samples, sample_of = _pooled(circuits, counts)
    line = list(dict.fromkeys(qubit for each in samples for qubit in each.response.order))
    features, chosen = Features(samples), _fitted_together(samples)
    with threads_for(sum(each.width for each in chosen)):
        scale, stderr, fitted, findings, notes = verdict(
            features if chosen is samples else Features(chosen), line
        )
    if chosen is not samples:
        fitted = features.at(scale)[0]
        notes.append(f"The scale is that of the {len(chosen)} circuits with the most noise.")
    # For each bit of each circuit, its place among the features.
    own = np.concatenate([features.bounds[n] + np.arange(samples[n].width) for n in sample_of])
    measured, fitted = np.concatenate([each.means() for each in counts]), np.clip(fitted[own], 0, 1)
    shots = np.concatenate([np.full(each.bits.shape[1], each.shots) for each in counts])
    sigmas = (measured - fitted) / np.sqrt(shot_variance((measured + fitted) / 2, shots))
    chi_squared, freedom, chance = _goodness(counts, sigmas, 1 + len(findings))
    signal, signal_stderr, promised = _signal(samples, features.at(1.0)[0][features.occupations])
    entries = [(n, *pair) for n, each in enumerate(circuits) for pair in each.wires.items()]
    owners, bits, qubits = np.array(entries).T
    taken = [each.shots for each in counts]
    return Score(
        inputs=inputs | {"shots": taken[0] if len(set(taken)) == 1 else taken},
        notes=tuple(notes),
        signal=signal,
        signal_stderr=signal_stderr,
        promised_signal=promised,
        noise_scale=np.nan if np.isnan(stderr) else scale,
        noise_scale_stderr=stderr,
        chi_squared=chi_squared,
        degrees_of_freedom=freedom,
        p_value=chance,
        faults=tuple(each.fault for each in findings if each.fault),
        outliers=tuple(dict.fromkeys(qubit for each in findings for qubit in each.qubits)),
        line=tuple(line),
        circuits=owners,
        bits=bits,
        qubits=qubits,
        measured=measured,
        stderr=proportion_stderr(measured, shots),
        ideal=features.at(0.0)[0][own],
        predicted=features.at(1.0)[0][own],
        fitted=fitted,
        sigmas=sigmas,
    )


def score(
    circuit: QuantumCircuit | PathLike | Sequence[Any] | Mapping[str, Any],
    counts: Any,
    noise: Any = None,
    backend: Any = None,
    *,
    readout_error: float | None = None,
    labels: Sequence[str] | PathLike | None = None,
) -> Score:
    """Say how a run did: the signal that survived, and its gate errors beside a model's.

    A key is bits, with or without spaces between registers, hexadecimal such as "0x6", or a decimal
    integer. Counts may be:

    - A dictionary or its printed text, pairs of key and count, single shots as strings, or a pandas
      Series or DataFrame.
    - Qiskit's `Result`, a Sampler's result, a pub's result, its data, or a `BitArray`. Single shots
      under the names of registers are joined in the circuit's order of bits.
    - Braket's result or its `measurements`. In these rows of 0 and 1, bit 0 comes first.
    - Any of these as JSON, also as `RuntimeEncoder` saves them, alone or under "counts", "data",
      "results", "samples" or "memory".
    - CSV with a key and a count on each line, or one shot on each line. Headings may stand in any
      order: "bitstring", "count", "shot", "circuit", the registers' names, or "q0", "q1", … for
      single bits. It may have row numbers, a title, a total, thousands separators, and tabs or
      semicolons. Leading zeros that a spreadsheet dropped are restored. Keys that it rounded are
      refused, and so is a table without headings that could hold either counts or numbered shots.

    Each parameter value of a pub is a circuit with its own counts. Labels that are all whole
    numbers, and no circuit's name, are put in order by value.

    There is no scale if the keys fit far better backwards, if the counts need faults that no
    working device has, such as all angles off by over 12%, or if they are scrambled, too few, or
    independent of the scale.

    Args:
        circuit: The matchgate circuit as it ran or its file. Several share one scale: a list, a
            dictionary by label, a QPY file, or a Sampler's pubs with their parameter values. If a
            circuit measures nothing, bit j of the counts is qubit j.
        counts: A dictionary with Qiskit's keys, single shots, a result of Qiskit or Braket or a
            part of one, a pandas table, or the path of a JSON or CSV file. For several circuits,
            a list of these or a dictionary by label.
        noise: A `Noise`, a number for its `depolarising`, an Aer `NoiseModel`, or learned noise
            as for `FreeFermionSimulator`. A number adds a tenth of itself on one-qubit gates.
            ``Noise(p, one_qubit=0)`` does not.
        backend: In place of `noise`, the device whose calibration is the model: a `BackendV2`, its
            `Target` or its name. The circuit must be transpiled for it.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.
        labels: The label of each circuit's counts, in the circuits' order, or a file that lists
            them. Without it, labelled counts go by the circuits' names, or else by their order.

    Returns:
        The `signal` beside the `promised_signal`, the `noise_scale` with an error bar that allows
        for faults that the model lacks, and the `faults` and `outliers` that the counts single out.
        The scale is NaN if the counts cannot fix it or fit none. The notes say why.

    Raises:
        InputError: If a circuit is no matchgate circuit, the counts are not of its width, or there
            is not exactly one of `noise` and `backend`.

    Example:
        >>> circuit = qw.trotter_circuit(qw.Centipede(9).chain(0.7), 1.0, 4)
        >>> circuit.measure_all()
        >>> job = qw.FreeFermionSimulator(qw.Noise(0.01)).run(circuit, shots=9000, seed_simulator=1)
        >>> result = qw.score(circuit, job.result().get_counts(), qw.Noise(0.005))
        >>> round(result.noise_scale), result.outliers
        (2, ())
    """
    paired = counted_circuits(circuit, counts, labels)
    model, inputs = given_model(noise, backend, readout_error)
    read = [Simulation.of(each.circuit, model) for each in track(paired, "Reading circuits")]
    result = scored(read, [each.counts for each in paired], inputs)
    by_order = labels is None and not isinstance(circuit, Mapping) and len(paired) > 1
    if by_order and any(each.label not in (None, each.circuit.name) for each in paired):
        return replace(result, notes=(*result.notes, _BY_ORDER))
    return result
