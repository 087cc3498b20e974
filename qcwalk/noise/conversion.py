"""Any noise that a user may give, as the one model."""

from typing import Any

from qcwalk.noise.aer_models import aer_model
from qcwalk.noise.from_aer import model_of_aer
from qcwalk.noise.from_layers import model_of_layers
from qcwalk.noise.from_plain import model_of_plain
from qcwalk.noise.learned import is_learned, layer_models
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import is_plain, plain_noise
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError


def error_model(noise: Any) -> ErrorModel:
    """From None, a number, a `Noise`, an Aer `NoiseModel` or Pauli–Lindblad models of layers."""
    if noise is None:
        return ErrorModel()
    if (model := aer_model(noise)) is not None:
        return model_of_aer(model)
    if is_learned(noise):
        return model_of_layers(layer_models(noise))
    if not is_plain(noise):
        raise InputError(
            "noise must be a Noise, a number or an Aer NoiseModel, or a PauliLindbladMap for each "
            f"layer; got {shown(noise)}. For a device, use FreeFermionSimulator.from_backend."
        )
    return model_of_plain(plain_noise(noise))
