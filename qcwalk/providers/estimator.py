"""The engines as Qiskit's Estimator."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.primitives import BaseEstimatorV2, DataBin, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from qcwalk.engines.choice import USUAL_EFFORT
from qcwalk.engines.estimate import Effort, Estimate, effort_for
from qcwalk.engines.expectations import pauli_sum
from qcwalk.engines.scans import ParameterScan
from qcwalk.engines.simulation import warn_if_loose
from qcwalk.providers.primitive import (
    FinishedPrimitiveJob,
    PrimitiveOptions,
    has_product_formula,
    model_for,
    read_pub,
    simulator_for,
    warn_of_trotter_error,
)
from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_memory

_ROUNDING = 1e-9


def _checked_precision(name: str, value: Any) -> float:
    if (precision := real_number(name, value)) < 0:
        raise InputError(f"{name} must be 0 or more; got {precision}.")
    return precision


def _approximations(found: Estimate) -> list[str]:
    inexact = {"matrix_product": "truncated bonds", "trajectories": "sampling"}
    named = []
    if found.stderr.max(initial=0) > _ROUNDING:
        named = [inexact[each] for each in found.engines if each in inexact] or ["rounded angles"]
    return named + [f"twirled errors on {each}" for each in found.twirled]


class Estimator(BaseEstimatorV2):
    """Qiskit's Estimator with no shots: means of observables, with noise, on hundreds of qubits.

    Observables are on the circuit's own qubits, so those of a transpiled circuit need
    `apply_layout`. Final measurements and their errors are left out. A circuit need not be free,
    but above 10 qubits one that is not must be shallow. Under a `Noise`, a gate with a parameter
    has the errors of a generic angle at every value, as on a device. As there, a
    `PauliEvolutionGate` is its product formula, where `StatevectorEstimator` takes the exponential.

    A result's `stds` is the engine's own error, and its metadata names the `engines` and any
    `approximations`.

    Args:
        noise: Whatever `FreeFermionSimulator` takes, or a backend, as for `from_backend`.
        max_bond: The largest bond dimension of the matrix product engine.
        default_precision: The error at which an engine may stop. At 0, one that cannot be exact
            aims for 1e-5. No random error is ever added to a mean.

    Attributes:
        options: It holds `default_precision` and `max_bond`. The Runtime's other options can be
            set too. They have no effect, and those that would change a device's numbers warn.

    Raises:
        InputError: If `noise` cannot be read, or a number is out of range.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(100)
        >>> _ = circuit.x(0), [circuit.iswap(j, j + 1) for j in range(99)]
        >>> job = qw.Estimator(qw.Noise(0.001)).run([(circuit, "Z" + "I" * 99)])
        >>> print(job.result()[0].data.evs.round(3))
        -0.82
    """

    def __init__(
        self, noise: Any = None, *, max_bond: int | None = None, default_precision: float = 0.0
    ) -> None:
        self._model = model_for(noise)
        self.options = PrimitiveOptions(
            max_bond=effort_for(USUAL_EFFORT.tolerance, max_bond).max_bond,
            default_precision=_checked_precision("default_precision", default_precision),
        )

    @property
    def default_precision(self) -> float:
        """For the calls and pubs that give none."""
        return _checked_precision("default_precision", self.options.default_precision or 0)

    @classmethod
    def from_backend(
        cls,
        backend: Any,
        *,
        idling: bool = True,
        max_bond: int | None = None,
        default_precision: float = 0.0,
    ) -> "Estimator":
        """An Estimator with a device's calibrated errors, but for those of its readout.

        Args:
            backend: A `BackendV2` or its `Target`. A simulator gives its noise.
            idling: Whether a qubit decays while it waits for others.
            max_bond: The largest bond dimension of the matrix product engine.
            default_precision: The error at which an engine may stop.

        Returns:
            The Estimator. Transpile circuits for the device.

        Raises:
            InputError: If `backend` has no target.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit.providers.fake_provider import GenericBackendV2
            >>> estimator = qw.Estimator.from_backend(GenericBackendV2(2))
            >>> float(estimator.run([(QuantumCircuit(2), "ZZ")]).result()[0].data.evs)
            1.0
        """
        simulator = simulator_for(backend, idling)
        return cls(simulator, max_bond=max_bond, default_precision=default_precision)

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> Any:
        """Find the mean of each observable at each set of parameter values.

        Args:
            pubs: Each is (circuit, observables), and then values and a precision if it has any.
                Arrays of observables and of values are broadcast, as in Qiskit.
            precision: For the pubs that have none of their own.

        Returns:
            A finished job. In each pub's data, ``evs`` has the means and ``stds`` the engine's
            own error. Its metadata names the ``engines`` and any ``approximations``.

        Raises:
            InputError: For a circuit that branches on measured bits and is not free.

        Warns:
            AccuracyWarning: If an error is above the precision, or the terms of a
                `PauliEvolutionGate` do not commute.

        Example:
            >>> from qiskit.circuit import Parameter, QuantumCircuit
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.rxx(Parameter("t"), 0, 1)
            >>> job = qw.Estimator().run([(circuit, [["IZ"], ["ZZ"]], [[0.0], [1.0]])])
            >>> job.result()[0].data.evs.round(2).tolist()
            [[1.0, 0.54], [1.0, 1.0]]
        """
        wanted = self.default_precision if precision is None else precision
        coerced = [
            EstimatorPub.coerce(pub, _checked_precision("precision", wanted)) for pub in pubs
        ]
        return FinishedPrimitiveJob([self._result(*each) for each in enumerate(coerced)])

    def _result(self, number: int, pub: Any) -> Any:
        effort = effort_for(pub.precision or USUAL_EFFORT.tolerance, self.options.max_bond)
        found = self._means(number, pub, effort)
        warn_if_loose(found, effort, "These means")
        metadata = {
            "target_precision": pub.precision,
            "circuit_metadata": pub.circuit.metadata,
            "engines": list(found.engines),
            "approximations": _approximations(found),
        }
        evs, stds = found.values.reshape(pub.shape), found.stderr.reshape(pub.shape)
        return PubResult(DataBin(evs=evs, stds=stds, shape=pub.shape), metadata)

    def _means(self, number: int, pub: Any, effort: Effort) -> Estimate:
        """Flat. Rows of values that are asked for the same observables are taken together."""
        require_memory(100.0 * pub.size, "These means", "Ask for fewer at a time.")
        program, values = read_pub(pub)
        if has_product_formula(program):
            warn_of_trotter_error()
        observables = [*map(pauli_sum, pub.observables.sparse_observables_array().ravel())]
        means, stderr = np.zeros((2, pub.size))
        if not pub.size:
            return Estimate(means, stderr)
        rows, columns = (
            np.broadcast_to(np.arange(each.size).reshape(each.shape), pub.shape).ravel()
            for each in (pub.parameter_values, pub.observables)
        )
        places = np.argsort(rows, kind="stable").reshape(len(values), -1)
        alike = defaultdict[tuple[int, ...], list[int]](list)
        for row, asked in enumerate(columns[places].tolist()):
            alike[tuple(asked)].append(row)
        scan, parts = ParameterScan(program, self._model, effort), []
        for asked, own in alike.items():
            seeds = [number * 2**32 + row for row in own]
            parts.append(scan.means(values[own], [observables[n] for n in asked], seeds))
            means[places[own]], stderr[places[own]] = parts[-1][:2]
        return Estimate.joined(means, stderr, parts)
