"""What the Estimator and the Sampler share: their noise, options, values and job."""

import uuid
from typing import Any

import numpy as np
from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.providers import BackendV2, JobStatus

from qcwalk.formats.circuits.flattening import is_approximate
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.providers.backend import FreeFermionSimulator, model_of, refuse_saves
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import suggestion
from qcwalk.support.errors import InputError, warn_accuracy

# The Runtime's options that would change a device's numbers, and those that would not.
_CHANGING = ("resilience_level", "resilience", "dynamical_decoupling", "twirling", "simulator")
_HARMLESS = (
    "default_shots", "environment", "execution", "experimental", "max_execution_time",
    "seed_estimator",
)  # fmt: skip


def simulator_for(backend: Any, idling: bool = True) -> FreeFermionSimulator:
    """One of our own simulators keeps its noise as it is."""
    if isinstance(backend, FreeFermionSimulator) and idling:
        return backend
    return FreeFermionSimulator.from_backend(backend, idling=idling)


def model_for(noise: Any) -> ErrorModel:
    """Of a backend, or of whatever `FreeFermionSimulator` takes."""
    is_backend = isinstance(noise, BackendV2)
    return model_of(simulator_for(noise) if is_backend else FreeFermionSimulator(noise))


def read_pub(pub: Any) -> tuple[Program, Reals]:
    """Its circuit, and a row for each set of values, in the order of the program's parameters."""
    refuse_saves(pub.circuit)
    program, given = read_program(pub.circuit), pub.parameter_values
    values = given.as_array(program.parameters).reshape(given.size, len(program.parameters))
    if not np.isfinite(values).all():
        raise InputError("The parameter values must be finite numbers.")
    return program, np.asarray(values, dtype=float)


def has_product_formula(program: Program) -> bool:
    """Whether an evolution gate was read as a circuit that need not be its exponential."""
    return any(map(is_approximate, program.evolutions))


def warn_of_trotter_error() -> None:
    warn_accuracy(
        "A PauliEvolutionGate is read as its product formula, as on a device, and that need not be "
        "the exact exponential, which StatevectorEstimator takes. If the formula is what you mean, "
        "decompose or transpile the circuit first."
    )


class _IdleOptions:
    """A group of the Runtime's options, which a script may set although nothing reads them."""

    _path: tuple[str, ...]

    def __init__(self, *path: str) -> None:
        vars(self)["_path"] = path

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return _IdleOptions(*self._path, name)

    def __setattr__(self, name: str, value: Any) -> None:
        path = (*self._path, name)
        if path[0] in _CHANGING and value:
            warn_accuracy(
                f"The Runtime's option {'.'.join(path)} has no effect here: the numbers are those "
                "of the circuit as given, under this primitive's own noise."
            )

    def update(self, **options: Any) -> None:
        for name, value in options.items():
            setattr(self, name, value)


class PrimitiveOptions(_IdleOptions):
    """A primitive's own options, beside the Runtime's."""

    def __init__(self, **own: Any) -> None:
        super().__init__()
        vars(self).update(own)

    def __getattr__(self, name: str) -> Any:
        if name not in _CHANGING + _HARMLESS:
            raise AttributeError(name)
        return super().__getattr__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self):
            vars(self)[name] = value
        elif name in _CHANGING + _HARMLESS:
            super().__setattr__(name, value)
        else:
            raise InputError(f"There is no option {name!r}.{suggestion(name, vars(self))}")


class FinishedPrimitiveJob(BasePrimitiveJob):
    """It ran in the caller's thread, where an interrupt stops it and warnings find their line."""

    def __init__(self, results: list[Any]) -> None:
        super().__init__(str(uuid.uuid4()))
        self._result = PrimitiveResult(results, metadata={"version": 2})

    def result(self, timeout: float | None = None) -> Any:
        return self._result

    def status(self) -> Any:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def in_final_state(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def cancel(self) -> bool:
        return False
