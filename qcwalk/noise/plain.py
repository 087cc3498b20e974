"""A simple noise model for Aer."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError


@dataclass(frozen=True)
class Noise:
    """Depolarising noise after every gate, and flipped bits at readout.

    Args:
        depolarising: The probability that a CZ leaves its two qubits fully mixed.
        readout: The probability that a measured bit is flipped.
        one_qubit: The probability that a run of one-qubit gates leaves its qubit fully mixed. By
            default a tenth of `depolarising`.

    Raises:
        InputError: If a probability is not between 0 and 1.

    Example:
        >>> qw.Noise(0.01, readout=0.02)
        Noise(depolarising=0.01, readout=0.02, one_qubit=0.001)
    """

    depolarising: float = 0.0
    readout: float = 0.0
    one_qubit: float | None = None

    def __post_init__(self) -> None:
        for name in ("depolarising", "readout", "one_qubit"):
            given = getattr(self, name)
            value = self.depolarising / 10 if name == "one_qubit" and given is None else given
            vars(self)[name] = value = real_number(f"The {name} error", value)
            if not 0 <= value <= 1:
                raise InputError(f"The {name} error must be between 0 and 1; got {value:g}.")


# A number, or its text, stands for `Noise.depolarising`.
AnyNoise: TypeAlias = Noise | float | str | None


def is_plain(noise: Any) -> bool:
    """Whether `plain_noise` takes this kind of value."""
    return isinstance(noise, Noise | Real | str) and not isinstance(noise, bool)


def plain_noise(noise: Any) -> Noise:
    """A `Noise`, or the one that a number stands for, as after ``--noise``."""
    if not is_plain(noise):
        raise InputError(
            f"noise must be a qcwalk.Noise or a number; got {type(noise).__name__}. For your own "
            "model, pass backend=AerSimulator(noise_model=model)."
        )
    return noise if isinstance(noise, Noise) else Noise(real_number("noise", noise))


def joined_noise(noise: Any, readout_error: Any) -> Any:
    """`noise` with flipped bits at readout, as ``--readout-error`` adds them."""
    if readout_error is None or not (flip := real_number("readout_error", readout_error)):
        return noise
    if noise is not None and (not is_plain(noise) or plain_noise(noise).readout):
        raise InputError("readout_error is for a noise that has none of its own. Give one of them.")
    return replace(plain_noise(noise or 0.0), readout=flip)


def noise_model(noise: Noise) -> NoiseModel:
    """Aer's form of `noise`, for circuits of ``cz`` and ``u`` gates."""
    model = NoiseModel(basis_gates=["cz", "u"])
    if noise.depolarising:
        model.add_all_qubit_quantum_error(depolarizing_error(noise.depolarising, 2), "cz")
    if noise.one_qubit:
        model.add_all_qubit_quantum_error(depolarizing_error(noise.one_qubit, 1), "u")
    if flip := noise.readout:
        model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model
