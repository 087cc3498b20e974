"""`gradient`: the mean of an observable, and its slope in each parameter of a circuit."""

import weakref
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector
from qiskit_aer.noise import NoiseModel

from qcwalk.engines.estimate import Effort
from qcwalk.engines.expectations import without_final_measurements
from qcwalk.engines.parametric import Gradient, ParametricCircuit
from qcwalk.engines.slopes import GeneralCircuit
from qcwalk.engines.transfers import PauliSum
from qcwalk.formats.circuits.basis import any_circuit
from qcwalk.models.observables import read_observables
from qcwalk.models.pauli_terms import AnyOperator, stated_width
from qcwalk.noise.conversion import error_model
from qcwalk.noise.learned import kept
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import Noise
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.providers.backend import FreeFermionSimulator, calibration_of, model_of
from qcwalk.providers.fingerprints import circuit_fingerprint, fingerprint
from qcwalk.providers.primitive import has_product_formula, warn_of_trotter_error
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, shown
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.numbers import counted

_KEPT_CIRCUITS, _KEPT_OBSERVABLES = 8, 8
_LOOSE = 1e-4
_Values = ArrayLike | Mapping[Any, Any]
_Function = Callable[[_Values], tuple[float, Reals]]
# An observable, and its gradient if that has a closed form.
_Question = tuple[PauliSum, Gradient | None]


def _require_smooth(program: Program) -> None:
    if program.has_conditions:
        raise InputError(
            "The circuit branches on measured bits, and gradient cannot follow that. "
            "Write each branch with controlled gates."
        )
    for index in program.of_kind("delay"):
        if isinstance(length := program.operations[index].params[0], ParameterExpression):
            raise InputError(f"A delay has the length {length}. Bind it: only angles have slopes.")


def _terms(observable: Any, width: int) -> PauliSum:
    try:
        found = read_observables(observable, width)
    except InputError:
        stated = None
        with suppress(InputError):
            stated = stated_width(observable)
        if stated in (None, width):
            raise
        raise InputError(
            f"The observable is on {counted(stated or 0, 'qubit')} and the circuit on {width}. "
            "For a transpiled circuit, use observable.apply_layout(circuit.layout)."
        ) from None
    if len(found) != 1:
        raise InputError(
            f"gradient takes one observable; got {len(found)}. Add them up, or call it for each."
        )
    return found[0].terms


def _by_name(values: Mapping[Any, Any], parameters: tuple[Any, ...]) -> list[Any]:
    """A key is a parameter, its name, or a tuple or vector of them."""
    given: dict[str, Any] = {}
    known = {each.name: each for each in parameters}
    for key, value in values.items():
        is_several = isinstance(key, tuple | ParameterVector)
        keys, numbers = list(key) if is_several else [key], real_array("values", value).ravel()
        if len(keys) != len(numbers):
            raise InputError(
                f"{shown(key)} needs {counted(len(keys), 'value')}; got {len(numbers)}."
            )
        for each, number in zip(keys, numbers, strict=True):
            name = each.name if isinstance(each, Parameter) else each
            if name not in known:
                raise InputError(f"The circuit has no parameter {shown(name)}.")
            if given.setdefault(name, number) != number:
                raise InputError(f"The parameter {name} is given two values.")
    if missing := [name for name in known if name not in given]:
        raise InputError(f"values has nothing for {', '.join(missing[:4])}.")
    return [given[name] for name in known]


def _ordered(values: Any, parameters: tuple[Any, ...]) -> Reals:
    listed = _by_name(values, parameters) if isinstance(values, Mapping) else values
    if len(numbers := real_array("values", listed).ravel()) != len(parameters):
        raise InputError(
            f"The circuit has {counted(len(parameters), 'parameter')}, and values has "
            f"{len(numbers)}. Give one for each, in the order of circuit.parameters."
        )
    return numbers


def _own_model(noise: Any) -> ErrorModel:
    """An Aer model is read only as gates ask for its errors, so it is copied first."""
    if isinstance(noise, FreeFermionSimulator):
        given = noise.options.noise_model
        return model_of(noise) if given is None else _own_model(given)
    return error_model(deepcopy(noise) if isinstance(noise, NoiseModel) else noise)


class _Reading:
    """A circuit under a noise model, with the observables that it was last asked for."""

    def __init__(self, circuit: QuantumCircuit, noise: Any) -> None:
        self._model = _own_model(noise)
        program = read_program(circuit)
        self.has_product_formula = has_product_formula(program)
        # A unitary's matrix is the user's own array, which may change in place.
        own = [each._replace(matrix=each.matrix.copy()) for each in program.operations]
        self.program = without_final_measurements(replace(program, operations=own))
        _require_smooth(self.program)
        self.free = ParametricCircuit.of(self.program, self._model)
        self._observables = deque[tuple[object, _Question]](maxlen=_KEPT_OBSERVABLES)

    @cached_property
    def general(self) -> GeneralCircuit:
        return GeneralCircuit(self.program, self._model)

    def question(self, observable: Any) -> _Question:
        mark = fingerprint(observable)
        for known, question in list(self._observables):
            if known == mark:
                return question
        terms = _terms(observable, self.program.num_qubits)
        question = terms, self.free.gradient_of(terms) if self.free else None
        self._observables.appendleft((mark, question))
        return question

    def answer(self, question: _Question, values: _Values) -> tuple[float, Reals]:
        (terms, exact), numbers = question, _ordered(values, self.program.parameters)
        if exact and (found := exact(numbers)):
            return found
        value, slopes, error = self.general.gradient(numbers, terms, Effort())
        if error > _LOOSE * np.abs(slopes).max(initial=1):
            warn_accuracy(
                "This mean and its slopes did not settle within the work allowed, "
                f"so each has an error bar of up to {error:.2g}."
            )
        return value, slopes


# The latest readings, each with its circuit and the fingerprints of that circuit and of its noise.
_readings = deque[tuple[weakref.ref[QuantumCircuit], object, object, _Reading]](
    maxlen=_KEPT_CIRCUITS
)


def _forget(circuit: "weakref.ref[QuantumCircuit]") -> None:
    for each in list(_readings):
        if each[0] is circuit:
            with suppress(ValueError):
                _readings.remove(each)


def _reading(circuit: QuantumCircuit, noise: Any) -> _Reading:
    is_simulator = isinstance(noise, FreeFermionSimulator)
    given = noise.options.noise_model if is_simulator else noise
    device = calibration_of(noise) if is_simulator and given is None else None
    is_fixed = given is None or isinstance(given, Noise)
    noise_mark = model_of(noise) if device else given if is_fixed else fingerprint(given)
    labels = device is not None or not is_fixed
    mark = circuit_fingerprint(circuit, labels)
    for owner, known_noise, known, reading in list(_readings):
        if owner() is circuit and known_noise == noise_mark and known == mark:
            return reading
    reading = _Reading(circuit, noise)
    # Reading made gates work out their definitions, which are part of the fingerprint.
    mark = circuit_fingerprint(circuit, labels)
    _readings.appendleft((weakref.ref(circuit, _forget), noise_mark, mark, reading))
    return reading


@overload
def gradient(
    circuit: QuantumCircuit, observable: AnyOperator, values: None = None, noise: Any = None
) -> _Function: ...
@overload
def gradient(
    circuit: QuantumCircuit, observable: AnyOperator, values: _Values, noise: Any = None
) -> tuple[float, Reals]: ...
def gradient(
    circuit: QuantumCircuit,
    observable: AnyOperator,
    values: ArrayLike | Mapping[Any, Any] | None = None,
    noise: Any = None,
) -> tuple[float, Reals] | _Function:
    """The mean of an observable after a circuit, and its slope in every parameter, with no shots.

    Without `values` it returns a function of them, for ``scipy.optimize.minimize(..., jac=True)``.
    That keeps the circuit, the observable and the noise as they are now, and is the faster form.
    With `values`, each call checks them for changes. The last eight circuits are remembered for as
    long as they exist, and one is read again only if it or its noise has changed.

    A circuit of matchgates takes one pass forward and one back, at any width. For other gates and
    errors, each term of the observable is followed through its light cone, the gates that can reach
    it. That too is one exact pass each way, if the cone has up to 20 qubits, or 10 under noise, or
    if all cones together have up to 24, or 12. In a wider cone every angle is shifted in turn, with
    two or four runs of the `Estimator`'s engines for each. That is far slower, and approximate.

    A gate has the noise of a generic angle at every value, so the mean is smooth. Readout errors
    and final measurements are left out. A `PauliEvolutionGate` is the product formula that defines
    it, as on a device.

    Args:
        circuit: It starts from all zeros, and may be transpiled. Its angles may share parameters
            and be expressions of them.
        observable: A `SparsePauliOp`, a `SparseObservable`, a `Pauli`, a label or text such as
            ``"Z0 Z1 - 0.5 X2"``. It is on the circuit's own qubits, so give a transpiled circuit
            ``observable.apply_layout(circuit.layout)``.
        values: A number for each of ``circuit.parameters``, in that order, or a dictionary whose
            keys are parameters, their names or a `ParameterVector`.
        noise: A `Noise`, a number, an Aer `NoiseModel`, Pauli–Lindblad maps of layers, or a
            `FreeFermionSimulator`, such as one from `from_backend`.

    Returns:
        The mean, and an array of its slopes in the order of ``circuit.parameters``. Without
        `values`, the function that takes them and returns these two.

    Raises:
        InputError: If the observable is not Hermitian or does not fit the circuit, a value is
            missing, the circuit branches on measured bits, or a delay's length is a parameter.
        LimitError: If it would take more than 10,000 runs with a shifted angle.

    Warns:
        AccuracyWarning: If an estimated error is above 0.0001, and above that share of the largest
            slope, or if the terms of a `PauliEvolutionGate` do not commute.

    Example:
        >>> from qiskit.circuit import Parameter, QuantumCircuit
        >>> from scipy.optimize import minimize
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.rxx(Parameter("a"), 0, 1), circuit.rz(Parameter("b"), 0)
        >>> energy = "-X0 X1 - Z0 - Z1"
        >>> value, slopes = qw.gradient(circuit, energy, [0.3, 0.4])
        >>> round(value, 4), slopes.round(4)
        (-2.0258, array([ 0.219 , -0.2722]))
        >>> best = minimize(qw.gradient(circuit, energy), [0.3, 0.4], jac=True)
        >>> round(best.fun, 4)  # The ground energy is −√5.
        -2.2361
    """
    reading = (_Reading if values is None else _reading)(any_circuit(circuit), kept(noise))
    function = partial(reading.answer, reading.question(kept(observable)))
    if reading.has_product_formula:
        warn_of_trotter_error()
    return function if values is None else function(values)
