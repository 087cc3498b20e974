"""The noise model that counts are compared with, from a user's options."""

from dataclasses import replace
from typing import Any

from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.options import backend_name
from qcwalk.devices.settings import Settings
from qcwalk.noise.conversion import error_model
from qcwalk.noise.from_calibration import model_of_calibration
from qcwalk.noise.learned import is_learned, kept
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import is_plain, joined_noise, plain_noise, stored_noise
from qcwalk.providers.backend import FreeFermionSimulator, model_of
from qcwalk.support.errors import InputError


def _model(noise: Any, backend: Any) -> ErrorModel:
    if backend is None:
        return error_model(noise)
    if isinstance(backend, str):
        if backend == "least_busy":
            raise InputError("least_busy is no one device. Name the one that gave the counts.")
        return model_of_calibration(open_device(Settings(backend), 1).calibration())
    if not isinstance(backend, FreeFermionSimulator):
        backend = FreeFermionSimulator.from_backend(backend)
    return model_of(backend)


def given_model(
    noise: Any, backend: Any, readout_error: Any, required: bool = True
) -> tuple[ErrorModel, dict[str, Any]]:
    """The model, and what a result's inputs say of it."""
    noise, backend = kept(noise), backend_name("backend", backend)
    if isinstance(backend, str) and backend == "aer":
        backend = None
    if backend is not None and noise is None and readout_error is not None:
        raise InputError(
            "This needs one model to compare with, and a backend has readout errors of its own. "
            "Leave out the readout error, or give a noise in place of the backend."
        )
    if not is_learned(noise):
        noise = joined_noise(noise, readout_error)
    if (noise is None) == (backend is None) and (required or noise is not None):
        raise InputError("This needs one model to compare with. Give a noise or a backend.")
    model = _model(noise, backend)
    if is_learned(noise):
        model = replace(model, readout=error_model(joined_noise(None, readout_error)).readout)
    name = {"NoiseModel": "a NoiseModel", "layers": "Pauli–Lindblad maps"}.get(model.origin)
    if backend is not None:
        name = backend if isinstance(backend, str) else getattr(backend, "name", "a Target")
    stored = stored_noise(plain_noise(noise)) if is_plain(noise) else None
    return model, {"backend": name, "noise": stored}
