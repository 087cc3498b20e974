"""`Noise`: depolarising and readout errors, the same everywhere or by coupler and qubit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from statistics import fmean
from typing import Any, TypeAlias, TypeVar

import numpy as np

from qcwalk.formats.qubit_names import Place, place_name, read_coupler, read_qubit
from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError

_Key = TypeVar("_Key", bound=Place)
_Value = TypeVar("_Value")
# One chance for both outcomes, or (0 read as 1, 1 read as 0).
Misreading: TypeAlias = float | tuple[float, float]


class ErrorTable(Mapping[_Key, _Value]):
    """Errors by coupler or by qubit, in ascending order. It is immutable and hashable."""

    def __init__(self, errors: Mapping[_Key, _Value]) -> None:
        self._errors = {place: errors[place] for place in sorted(errors)}

    def __getitem__(self, place: _Key) -> _Value:
        return self._errors[place]

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._errors)

    def __len__(self) -> int:
        return len(self._errors)

    def __hash__(self) -> int:
        return hash(tuple(self._errors.items()))

    def __repr__(self) -> str:
        return repr(self._errors)


@dataclass(frozen=True)
class Noise:
    """Depolarising noise after every gate, and flipped bits at readout.

    A two-qubit gate counts as the CZ gates that `cz_count` gives it. One-qubit gates count as they
    are written, and ``xx_plus_yy`` as having some before, between and after its two CZ.

    Each error is one value for the whole circuit, or a dictionary by coupler or by qubit. A coupler
    is a pair of qubits, in either order. Qubits are numbered as in the circuit that runs, and one
    that the circuit uses and a dictionary lacks is refused.

    Two-qubit gates other than ``cz``, ``cx`` and ``ecr`` merge by pair before they are counted, but
    never across a barrier. A barrier also ends a run of one-qubit gates.

    Args:
        depolarising: The probability that a CZ leaves its two qubits fully mixed.
        readout: The probability that a measured bit is flipped, or a pair of them: that 0 is read
            as 1, and that 1 is read as 0.
        one_qubit: The probability that a run of one-qubit gates leaves its qubit fully mixed. By
            default a tenth of `depolarising`, or of its mean over the qubit's couplers.

    Raises:
        InputError: If a probability is not between 0 and 1, or a coupler or qubit is given two
            different errors.

    Example:
        >>> qw.Noise(0.01, readout=0.02)
        Noise(depolarising=0.01, readout=0.02, one_qubit=0.001)
        >>> qw.Noise({(3, 4): 0.02, (4, 5): 0.01}, readout=(0.005, 0.03)).one_qubit
        {3: 0.002, 4: 0.0015, 5: 0.001}
    """

    depolarising: float | Mapping[tuple[int, int], float] = 0.0
    readout: Misreading | Mapping[int, Misreading] = 0.0
    one_qubit: float | Mapping[int, float] | None = None

    def __post_init__(self) -> None:
        depolarising = _errors("depolarising", self.depolarising, read_coupler, _probability)
        one_qubit = _tenth(depolarising) if self.one_qubit is None else self.one_qubit
        vars(self).update(
            depolarising=depolarising,
            readout=_errors("readout", self.readout, read_qubit, _misreading),
            one_qubit=_errors("one_qubit", one_qubit, read_qubit, _probability),
        )


def _probability(name: str, given: Any) -> float:
    if not 0 <= (value := real_number(name, given)) <= 1:
        raise InputError(f"{name} must be between 0 and 1; got {value:g}.")
    return value


def _misreading(name: str, given: Any) -> Misreading:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, str | bytes) or not isinstance(given, Sequence):
        return _probability(name, given)
    if len(given) != 2:
        raise InputError(
            f"{name} must be a number or a pair (0 read as 1, 1 read as 0); got {len(given)} "
            "values. Errors by qubit go in a dictionary, such as {0: 0.01, 1: 0.02}."
        )
    zero_as_one, one_as_zero = (_probability(name, chance) for chance in given)
    return zero_as_one if zero_as_one == one_as_zero else (zero_as_one, one_as_zero)


def _errors(
    kind: str, given: Any, read_place: Callable[[Any], _Key], check: Callable[[str, Any], _Value]
) -> _Value | ErrorTable[_Key, _Value]:
    """One checked error, or a table of them."""
    if not isinstance(given, Mapping):
        return check(f"The {kind} error", given)
    if not given:
        raise InputError(f"The table of {kind} errors is empty. For no error, give 0.")
    errors: dict[_Key, _Value] = {}
    for key, entry in given.items():
        name = f"The {kind} error of {place_name(place := read_place(key))}"
        if errors.setdefault(place, error := check(name, entry)) != error:
            raise InputError(f"{name} is given twice, as {errors[place]} and as {error}.")
    return ErrorTable(errors)


def _tenth(depolarising: float | Mapping[tuple[int, int], float]) -> float | dict[int, float]:
    """The default one-qubit error."""
    if not isinstance(depolarising, Mapping):
        return depolarising / 10
    by_qubit: dict[int, list[float]] = {}
    for coupler, error in depolarising.items():
        for qubit in coupler:
            by_qubit.setdefault(qubit, []).append(error)
    return {qubit: fmean(errors) / 10 for qubit, errors in by_qubit.items()}


def _error_at(place: Place, errors: Any, kind: str) -> Any:
    if not isinstance(errors, Mapping):
        return errors
    if place not in errors:
        raise InputError(
            f"The circuit uses {place_name(place)}, which has no {kind} error in the noise's "
            "table. Add it, with 0 if it has no error."
        )
    return errors[place]


def coupler_error(noise: Noise, first: int, second: int) -> float:
    """The depolarising error of a CZ between two qubits. Refuses a coupler that a table lacks."""
    coupler = int(min(first, second)), int(max(first, second))
    return float(_error_at(coupler, noise.depolarising, "depolarising"))


def one_qubit_error(noise: Noise, qubit: int) -> float:
    """The depolarising error of a run of one-qubit gates. Refuses a qubit that a table lacks."""
    return float(_error_at(int(qubit), noise.one_qubit, "one_qubit"))


def readout_errors(noise: Noise, qubit: int) -> tuple[float, float]:
    """The chances that 0 is read as 1, and 1 as 0. Refuses a qubit that a table lacks."""
    error = _error_at(int(qubit), noise.readout, "readout")
    return error if isinstance(error, tuple) else (error, error)


def stored_noise(noise: Noise) -> dict[str, Any]:
    """`noise` as JSON data, with keys such as ``"3-4"``. ``Noise(**data)`` reads it back."""

    def stored(errors: Any) -> Any:
        if isinstance(errors, Mapping):
            return {"-".join(map(str, np.ravel(key))): stored(errors[key]) for key in errors}
        return list(errors) if isinstance(errors, tuple) else errors

    return {kind: stored(errors) for kind, errors in vars(noise).items()}


# A number, or its text, stands for `Noise.depolarising`.
AnyNoise: TypeAlias = Noise | float | str | None


def has_table(noise: Noise) -> bool:
    """Whether any error is given by coupler or by qubit."""
    return any(isinstance(errors, ErrorTable) for errors in vars(noise).values())


def is_plain(noise: Any) -> bool:
    """Whether `plain_noise` takes this kind of value."""
    return isinstance(noise, Noise | Real | str) and not isinstance(noise, bool)


def plain_noise(noise: Any) -> Noise:
    """A `Noise`, or the one that a number stands for, as after ``--noise``."""
    if not is_plain(noise):
        raise InputError(
            f"noise must be a qcwalk.Noise or a number; got {type(noise).__name__}. For your own "
            "model, pass backend=AerSimulator(noise_model=model), or for Pauli–Lindblad maps "
            "backend=FreeFermionSimulator(maps)."
        )
    return noise if isinstance(noise, Noise) else Noise(real_number("noise", noise))


def _typed_readout(readout_error: Any) -> Any:
    several = isinstance(readout_error, Mapping | Sequence) and not isinstance(readout_error, str)
    given = readout_error if several else real_number("readout_error", readout_error)
    return Noise(readout=given).readout


def joined_noise(noise: Any, readout_error: Any) -> Any:
    """`noise` with flipped bits at readout, as ``--readout-error`` adds them."""
    if readout_error is None or not (flip := _typed_readout(readout_error)):
        return noise
    if noise is not None and (not is_plain(noise) or plain_noise(noise).readout):
        raise InputError("readout_error is for a noise that has none of its own. Give one of them.")
    return replace(plain_noise(noise or 0.0), readout=flip)
