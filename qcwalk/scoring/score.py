"""The score of counts from anywhere."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.options import backend_name
from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import proportion_stderr
from qcwalk.engines.simulation import Simulation
from qcwalk.formats.counted_circuits import counted_circuits
from qcwalk.formats.counts import measured_counts
from qcwalk.noise.conversion import error_model
from qcwalk.noise.from_calibration import model_of_calibration
from qcwalk.noise.learned import is_learned, kept
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import is_plain, joined_noise, plain_noise, stored_noise
from qcwalk.providers.backend import FreeFermionSimulator, model_of
from qcwalk.scoring.model import ExpectedBits
from qcwalk.scoring.result import Score
from qcwalk.scoring.verdict import verdict
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike
from qcwalk.support.progress import track

_BY_ORDER = (
    "The counts' labels are not the circuits' names, so counts and circuits were paired in order."
)


def scored(
    circuits: Sequence[Simulation],
    tables: Sequence[Mapping[Any, Any]],
    inputs: dict[str, Any],
) -> Score:
    """`tables` has the counts of each circuit."""
    samples = [
        measured_counts(table, circuit.num_bits, list(circuit.wires))
        for circuit, table in zip(circuits, tables, strict=True)
    ]
    shots = [each.shots for each in samples]
    model = ExpectedBits(circuits)
    line = model.line()[0]  # A circuit that is not free is refused here, before any work.
    fit, stderr, findings, notes = verdict(model, samples)
    chi_squared, freedom, chance = fit.goodness
    return Score(
        inputs=inputs | {"shots": shots[0] if len(set(shots)) == 1 else shots},
        notes=tuple(notes),
        noise_scale=np.nan if np.isnan(stderr) else fit.scale,
        noise_scale_stderr=stderr,
        chi_squared=chi_squared,
        degrees_of_freedom=freedom,
        p_value=chance,
        outliers=tuple(dict.fromkeys(q for one in findings for q in one.trial.cause.qubits)),
        line=tuple(line),
        circuits=model.owners,
        bits=model.bits,
        qubits=model.qubits,
        measured=fit.data.means,
        stderr=np.concatenate([proportion_stderr(each.means(), each.shots) for each in samples]),
        ideal=model.at(0.0)[0],
        predicted=model.at(1.0)[0],
        fitted=np.clip(fit.tangent.means, 0, 1),
        sigmas=(fit.data.means - fit.tangent.means) / fit.spread,
    )


def _model(noise: Any, backend: Any) -> ErrorModel:
    if isinstance(backend, str) and backend == "aer":
        backend = None
    if (noise is None) == (backend is None):
        raise InputError("A score needs one model to compare with. Give a noise or a backend.")
    if backend is None:
        return error_model(noise)
    if isinstance(backend, str):
        if backend == "least_busy":
            raise InputError("least_busy is no one device. Name the one that gave the counts.")
        return model_of_calibration(open_device(Settings(backend), 1).calibration())
    if not isinstance(backend, FreeFermionSimulator):
        backend = FreeFermionSimulator.from_backend(backend)
    return model_of(backend)


def score(
    circuit: QuantumCircuit | PathLike | Sequence[Any] | Mapping[str, Any],
    counts: Any,
    noise: Any = None,
    backend: Any = None,
    *,
    readout_error: float | None = None,
    labels: Sequence[str] | PathLike | None = None,
) -> Score:
    """Say how a run did: its gate errors as a multiple of a model's, and its bad qubits.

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
        The `noise_scale` with its `noise_scale_stderr`, the `p_value` of that fit, and the
        `outliers`. The scale is NaN if the counts cannot fix it or fit none. The notes say why.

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
    noise, backend = kept(noise), backend_name("backend", backend)
    if is_learned(noise):
        readout = error_model(joined_noise(None, readout_error)).readout
        model = replace(_model(noise, backend), readout=readout)
    else:
        noise = joined_noise(noise, readout_error)
        model = _model(noise, backend)
    name = backend if isinstance(backend, str) else getattr(backend, "name", "a Target")
    if noise is not None:
        name = {"NoiseModel": "a NoiseModel", "layers": "Pauli–Lindblad maps"}.get(model.origin)
    inputs = {
        "backend": name,
        "noise": stored_noise(plain_noise(noise)) if is_plain(noise) else None,
    }
    read = [Simulation.of(each.circuit, model) for each in track(paired, "Reading circuits")]
    result = scored(read, [each.counts for each in paired], inputs)
    by_order = labels is None and not isinstance(circuit, Mapping) and len(paired) > 1
    if by_order and any(each.label not in (None, each.circuit.name) for each in paired):
        return replace(result, notes=(*result.notes, _BY_ORDER))
    return result
