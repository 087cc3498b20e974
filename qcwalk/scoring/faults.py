"""A place where a device differs from its noise model."""

import math
from dataclasses import dataclass

_MEANINGS = {
    "depolarising": "a depolarising probability",
    "decay": "a chance of decay",
    "phase": "an extra phase",
    "angle": "an extra angle",
    "readout": "a readout error",
    "dephasing": "a loss of phase",
    "pulse": "a one-qubit depolarising probability",
}
KINDS = ("depolarising", "decay", "phase", "angle", "readout")


def with_error_bar(value: float, stderr: float) -> str:
    """Both, to two digits of the error bar."""
    digits = max(1 - math.floor(math.log10(stderr)), 0) if 0 < stderr < math.inf else 3
    return f"{value:.{digits}f} ± {stderr:.{digits}f}"


@dataclass(frozen=True)
class Fault:
    """Where a device differs from the model that was given.

    Args:
        kind: "depolarising", "decay", "phase", "angle" or "readout".
        qubits: The qubit of a readout, or a coupler. A phase or a decay belongs to one qubit
            during that coupler's gate, and that qubit comes first.
        size: The whole value for one gate, and not the excess over the model: the depolarising
            probability, the chance that 1 falls to 0, θ of an extra ``rz(θ)``, what is added to
            the gate's angle (for ``cz``, θ of an extra ``cp(θ)``), or the mean chance of a wrong
            bit.
        stderr: Its standard error.

    Example:
        >>> print(qw.Fault("angle", (3, 4), 0.05, 0.004))
        The gate on qubits 3 and 4 has an extra angle of 0.0500 ± 0.0040.
    """

    kind: str
    qubits: tuple[int, ...]
    size: float
    stderr: float

    def __str__(self) -> str:
        first, last = self.qubits[0], self.qubits[-1]
        owner = f"The gate on qubits {first} and {last}"
        if len(self.qubits) == 1:
            owner = f"Qubit {first}"
        elif self.kind in ("decay", "phase", "dephasing"):
            owner = f"In its gate with qubit {last}, qubit {first}"
        return f"{owner} has {_MEANINGS[self.kind]} of {with_error_bar(self.size, self.stderr)}."
