"""A `Noise` from the flags, or the keys of a study, ``noise`` and ``readout_error``."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcwalk.formats.noise_files import noise_arguments
from qcwalk.noise.plain import Noise, stored_noise
from qcwalk.support.errors import InputError


def noise_part(name: str, value: Any, *, also_readout: bool = False) -> Noise:
    """The noise that one of the two stands for: a number, a `Noise`, a table or its file."""
    of_readout = name == "readout_error"
    if isinstance(value, Path | Mapping):
        arguments = noise_arguments(value, of_readout or also_readout)
        if of_readout and "readout" not in arguments:
            raise InputError("The table of readout errors has none. Give it as the noise.")
        value = Noise(**arguments)
    if isinstance(value, Noise):
        return Noise(readout=value.readout) if of_readout else value
    return Noise(readout=value) if of_readout else Noise(value)


def typed_noise(noise: Any, readout_error: Any) -> Noise:
    """Both together. A table given as the noise may hold the readout errors too."""
    gates = noise_part("noise", noise, also_readout=noise == readout_error)
    readout = noise_part("readout_error", readout_error).readout
    if readout and gates.readout and readout != gates.readout:
        raise InputError("The noise has readout errors of its own, and others are given. Keep one.")
    return replace(gates, readout=readout or gates.readout)


def typed_parts(noise: Noise) -> dict[str, Any]:
    """`noise` as the two keys of a sweep's point, in JSON data: a number wherever one will do."""
    gates = stored_noise(noise)
    readout = gates.pop("readout")
    if isinstance(noise.depolarising, float) and noise.one_qubit == noise.depolarising / 10:
        return {"noise": noise.depolarising, "readout_error": readout}
    return {"noise": gates, "readout_error": readout}


def noise_of_parts(parts: Mapping[str, Any]) -> Noise:
    """The inverse of `typed_parts`. A part that is missing is 0."""
    gates = parts.get("noise", 0.0)
    gates = gates if isinstance(gates, Mapping) else {"depolarising": gates}
    return Noise(**gates, readout=parts.get("readout_error", 0.0))
