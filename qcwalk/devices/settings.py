"""Where and how circuits run."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.backends.aerbackend import AerBackend

from qcwalk.devices.backends.fakes import fake_class
from qcwalk.devices.options import DEFAULT_SHOTS as DEFAULT_SHOTS
from qcwalk.devices.options import FREE_FERMION, SIMULATION, RunOptions
from qcwalk.noise.aer_models import LearnedModel, aer_model, stored_aer_model
from qcwalk.noise.plain import Noise, stored_noise
from qcwalk.providers.backend import FreeFermionSimulator
from qcwalk.support.brief import shortened
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.support.shots import MAX_SHOTS

DEFAULT_BOND_DIMENSION = 64
_UNFIT_METHODS = {
    **dict.fromkeys(("unitary", "superop"), "gives a matrix and cannot measure"),
    **dict.fromkeys(("stabilizer", "extended_stabilizer"), "cannot rotate by arbitrary angles"),
}


def names_real_device(backend: Any) -> bool:
    """Whether `backend` is a name that leads to one of IBM's real devices."""
    return isinstance(backend, str) and (backend.startswith("ibm_") or backend == "least_busy")


def is_a(backend: Any, class_name: str) -> bool:
    """`isinstance`, without importing the module that defines the class."""
    return any(each.__name__ == class_name for each in type(backend).__mro__)


def is_fake_device(backend: Any) -> bool:
    """Whether `backend` is, or names, a device that is simulated from its calibration."""
    if isinstance(backend, str):
        return backend.startswith("fake_")
    return is_a(backend, "FakeBackendV2") or isinstance(backend, GenericBackendV2)


def independent_seeds(seed: int | None, count: int) -> list[int]:
    """Seeds far apart: Aer gives shot k the seed s + k, so near seeds share their shots."""
    return (np.random.SeedSequence(seed).generate_state(count, np.uint64) >> 2).tolist()


def aer_method(backend: Any) -> str:
    """The method of an Aer backend. The older ones, such as unitary_simulator, have no option."""
    if hasattr(backend.options, "method"):
        return backend.options.method or "automatic"
    return backend.name.removesuffix("_simulator")


def noise_model_of(backend: Any) -> Any:
    """The noise model of an Aer backend, or None if it has no noise."""
    model = getattr(backend.options, "noise_model", None)
    return None if model is None or model.is_ideal() else model


def _is_aer(backend: Any) -> bool:
    return isinstance(backend, AerBackend) or (isinstance(backend, str) and backend == "aer")


def _is_ideal_aer(backend: Any) -> bool:
    if not isinstance(backend, AerBackend):
        return False
    return backend.coupling_map is None and noise_model_of(backend) is None


def require_known_backend(backend: Any) -> None:
    """Refuse a backend that does not exist or cannot run a study. No account is asked."""
    if isinstance(backend, str) and backend.startswith("fake_"):
        fake_class(backend)
    elif isinstance(backend, AerBackend):
        if reason := _UNFIT_METHODS.get(method := aer_method(backend)):
            raise InputError(
                f"The backend {backend.name} uses Aer's method {method}, which {reason}. Use "
                "the method statevector, density_matrix or matrix_product_state."
            )
    elif not (isinstance(backend, BackendV2) or names_real_device(backend) or _is_aer(backend)):
        raise InputError(
            "backend must be aer, a fake device such as fake_boston, a real one such as "
            f"ibm_boston, least_busy, or in Python a BackendV2; got {shown(backend)}."
        )


@dataclass(frozen=True)
class Settings(RunOptions):
    """Run options that fit together, with their shots and seed. No `shots` means exact values.

    An Aer model that is given as the `noise` becomes the `noise_model` of a simulated `backend`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        require_known_backend(self.backend)
        self._check_aer_options()
        if (model := aer_model(self.noise)) is not None:
            self._simulate(model)
        if self.shots is None and self.on_device:
            vars(self)["shots"] = DEFAULT_SHOTS
        require_at_most(self.shots or 0, MAX_SHOTS, "shots for each circuit", "Use fewer.")
        if self.shots and self.seed is None:
            vars(self)["seed"] = secrets.randbits(32)

    @classmethod
    def of(cls, options: RunOptions) -> "Settings":
        """The settings that a user's options stand for."""
        return cls.picked(vars(options))

    def _check_aer_options(self) -> None:
        for name in self.given():
            if name == "simulator" and self.simulator == FREE_FERMION and self.backend != "aer":
                if not is_fake_device(self.backend):
                    raise InputError(
                        f"The simulator {FREE_FERMION} applies only to the backend 'aer' and to "
                        "fake devices. Leave one of them out."
                    )
            elif self.backend != "aer" and name in ("noise", *self.tagged(SIMULATION)):
                raise InputError(
                    f"{name} applies only to the backend 'aer'. Leave one of them out."
                )
        if self.max_bond_dimension and self.simulator != "matrix_product_state":
            raise InputError("max_bond_dimension needs the simulator matrix_product_state.")
        gives_means = self.simulator in (None, "density_matrix", FREE_FERMION)
        if isinstance(self.noise, Noise) and self.shots is None and not gives_means:
            raise InputError(
                f"Noise on the {self.simulator} simulator needs shots. Give shots, or use the "
                f"simulator density_matrix or {FREE_FERMION}."
            )

    def _simulate(self, model: Any) -> None:
        if isinstance(model, LearnedModel) and model.line != tuple(range(len(model.line))):
            warn_accuracy(
                f"The noise was learned on the qubits {shortened(str([*model.line]))}. In that "
                "order they stand for the qubits 0, 1, … of these circuits."
            )
            model = model.from_zero()
        if self.simulator == FREE_FERMION:
            backend = FreeFermionSimulator(model)
        else:
            backend = AerSimulator(noise_model=model, method=self.simulator or "automatic")
            if self.simulator == "matrix_product_state":
                bond = self.max_bond_dimension or DEFAULT_BOND_DIMENSION
                backend.set_options(matrix_product_state_max_bond_dimension=bond)
        setattr(backend, "given_as_noise", model)  # noqa: B010 (Copies of the settings keep it.)
        vars(self).update(backend=backend, noise=None, simulator=None, max_bond_dimension=None)

    @property
    def noise_model(self) -> Any:
        """The Aer model that was given as the noise, or None."""
        return getattr(self.backend, "given_as_noise", None)

    @cached_property
    def stored_model(self) -> dict[str, Any]:
        """The `noise_model` as JSON data."""
        return stored_aer_model(self.noise_model)

    @property
    def on_aer(self) -> bool:
        """Whether the backend is qcwalk's own Aer simulator, or the user's."""
        return _is_aer(self.backend)

    @property
    def on_device(self) -> bool:
        """Whether the backend has its own gates, couplings or noise, and so must be sampled."""
        return self.backend != "aer" and not _is_ideal_aer(self.backend)

    @property
    def noisy(self) -> bool:
        """Whether anything but shot noise can be in the numbers."""
        return self.on_device or self.noise is not None

    def inputs(self) -> dict[str, Any]:
        """The settings as plain JSON values, for a result, which keeps the seed apart."""
        inputs = super().inputs()
        del inputs["seed"]
        if self.noise_model is not None:  # A run under another model is another run.
            digest = hashlib.sha256(json.dumps(self.stored_model).encode())
            inputs["noise_model"] = digest.hexdigest()[:12]
        name = getattr(self.backend, "name", self.backend)
        return inputs | {"backend": name, "noise": self.noise and stored_noise(self.noise)}
