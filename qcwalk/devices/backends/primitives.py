"""Jobs through the Runtime's `Sampler` and `Estimator`, on a real device or a fake one."""

import json
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparsePauliOp

from qcwalk.devices.backends.device_part import DevicePart, narrowed, widened
from qcwalk.devices.jobs import LARGEST_PAYLOAD, ZNE_FACTORS, Payload, Work
from qcwalk.devices.scheduling import with_idle_time
from qcwalk.devices.tasks import Readout, plausible
from qcwalk.devices.transpilation import used_qubits, validate
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import DeviceError, LimitError
from qcwalk.support.extras import optional_module


def _estimator_pub(circuit: QuantumCircuit, readout: Readout) -> tuple[Any, ...]:
    """The circuit already turns to its basis, so each observable is Z on the measured qubits.

    Each is divided by its scale: the Estimator drops tiny coefficients, and refuses a sum of none.
    """
    place_of, bare = {}, QuantumCircuit(circuit.num_qubits)
    for each in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in each.qubits]
        if each.name == "measure":
            place_of[circuit.find_bit(each.clbits[0]).index] = qubits[0]
        else:
            bare.append(each.operation, qubits)
    observables = [
        SparsePauliOp.from_sparse_list(
            [
                ("Z" * len(bits), [place_of[bit] for bit in bits], value / scale)
                for bits, value in terms
            ],
            circuit.num_qubits,
        )
        for terms, scale in zip(readout.observables, readout.scales, strict=True)
        if scale
    ]
    return bare, observables


def _options(work: Work, seed: int | None) -> dict[str, Any]:
    options: dict[str, Any] = {
        "default_shots": work.job.shots,
        "twirling": {
            "enable_gates": work.options.twirling,
            "enable_measure": work.options.twirling or work.job.mitigated,
        },
        "dynamical_decoupling": {"enable": work.options.dynamical_decoupling},
        "environment": {"job_tags": list(work.tags)},
        "max_execution_time": work.most_seconds,
    }
    if seed is not None:  # Local mode would round the angles of twirled gates to five digits.
        options["simulator"] = {"seed_simulator": seed, "angle_decimals": 14}
    if work.job.mitigated:
        options["resilience"] = {
            "measure_mitigation": True,
            "zne_mitigation": work.options.mitigation == "zne",
            "zne": {"noise_factors": ZNE_FACTORS},
        }
    return options


def _runtime(module: str = "") -> Any:
    return optional_module(f"qiskit_ibm_runtime.{module}".rstrip("."), "ibm")


def build_job(target: Any, work: Work, seed: int | None = None) -> tuple[Any, Any]:
    """The program and options that the Sampler or Estimator would send. Nothing is sent.

    The Estimator measures every qubit that it is given, faulty ones too. So the program is built
    on the qubits in use, and then moved to their places. A `seed` is for a simulated backend.
    """
    qubits = sorted(used_qubits(work.circuits))
    part = DevicePart(target, qubits)
    pubs: list[Any] = [narrowed(each, qubits) for each in work.circuits]
    kind = "estimator" if work.job.mitigated else "sampler"
    if work.job.mitigated:
        pubs = [_estimator_pub(*each) for each in zip(pubs, work.readouts, strict=True)]
    try:
        chosen = getattr(_runtime(), f"{kind.title()}Options")(**_options(work, seed))
        program, options = _runtime(f"executor_{kind}.prepare").prepare(pubs, chosen, backend=part)
    except (QiskitError, ValueError) as error:
        raise DeviceError(
            f"The Runtime client cannot build a job on the qubits {qubits}: {error} Leave out "
            "twirling, dynamical decoupling or mitigation, or use another device."
        ) from error
    program._semantic_role = f"{kind}_v2"  # The client decodes a result by this.
    for item in program.items:
        if seed is not None and not work.options.dynamical_decoupling:
            item.circuit = with_idle_time(item.circuit, part.target)
        item.circuit = widened(item.circuit, qubits, work.circuits[0].num_qubits)
    return program, options


def payload_bytes(program: Any, options: Any) -> int:
    """The size of a built job, as it is uploaded."""
    converters = _runtime("quantum_program.params_converters").QUANTUM_PROGRAM_PARAMS_CONVERTERS
    encoded = converters[_runtime().Executor._SCHEMA_VERSION].encoder(program, options)
    return len(json.dumps(encoded.model_dump(mode="json")))


def check_job(target: Any, work: Work) -> None:
    """Build a job without sending it, and refuse it if the service would."""
    program, options = build_job(target, work)
    validate([item.circuit for item in program.items], "The device", target)
    if (size := payload_bytes(program, options)) > LARGEST_PAYLOAD:
        raise LimitError(
            f"A job would be {size / 1e6:,.0f} MB, and the service takes "
            f"{LARGEST_PAYLOAD / 1e6:,.0f} MB. Use shorter circuits, or no twirling or mitigation."
        )


def run_primitive(backend: Any, work: Work, seed: int | None = None) -> Any:
    """Start a job. A `seed` is for a simulated backend."""
    program, options = build_job(backend.target, work, seed)
    return _runtime().Executor(backend, options).run(program)


def _estimates(data: Any, bounds: Reals) -> tuple[Reals, Reals]:
    """The Estimator's values and errors, for observables that lie within ±`bounds`.

    The Runtime scales an extrapolation's error by the residuals of a fit to three points. That can
    fall below the shot noise, so it is raised to what a straight line carries through. Near zero
    its fit can fail altogether, and the line then gives the value too.
    """
    if "ensemble_stds_noise_factors" not in data:
        # The spread between twirls is no estimate if there are few of them.
        return data.evs, np.fmax(data.stds, getattr(data, "ensemble_standard_error", np.nan))
    points, intercept = data.evs_noise_factors, np.linalg.pinv(np.vander(ZNE_FACTORS, 2))[1]
    spread = np.fmax(data.stds_noise_factors, data.ensemble_stds_noise_factors)
    line, carried = points @ intercept, np.linalg.norm(spread * intercept, axis=-1)
    stderr = np.maximum(data.stds, carried)
    kept = plausible(data.evs, stderr, bounds)
    # Nothing shows that the decay is straight, so the line's whole correction is in doubt.
    widened_error = np.hypot(carried, line - points[..., 0])
    return np.where(kept, data.evs, line), np.where(kept, stderr, widened_error)


def primitive_payload(result: Any, work: Work) -> Payload:
    """A primitive's result in qcwalk's own form."""
    if not work.job.mitigated:
        return {"counts": [each.data.meas.get_counts() for each in result]}
    payload: Payload = {"values": [], "stderr": []}
    for each, readout in zip(result, work.readouts, strict=True):
        scales = readout.scales
        numbers, sent = np.zeros((2, len(scales))), scales > 0
        numbers[:, sent] = _estimates(each.data, readout.bounds[sent] / scales[sent])
        for name, found in zip(payload, numbers * scales, strict=True):
            payload[name].append(found.tolist())
    return payload
