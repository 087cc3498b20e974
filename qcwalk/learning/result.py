"""What learning gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.engines.transfers import CROSSED
from qcwalk.programs.channel import Channel
from qcwalk.results.result import Result, Row
from qcwalk.scoring.faults import Fault
from qcwalk.scoring.result import fault_row
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted

_MOST_LISTED = 5
# Aer lacks the first gate, and runs it as the second.
_BONDS = ("xx_plus_yy", "unitary")


@dataclass(frozen=True, eq=False)
class GateError:
    """The Pauli transfer matrix of the error after the gates of these `names` on these `qubits`."""

    names: tuple[str, ...]
    qubits: tuple[int, ...]
    transfer: Reals


@dataclass(frozen=True, kw_only=True, eq=False)
class LearnedNoise(Result):
    """A device's noise, as `learn_noise` returns it.

    Attributes:
        faults: Where the counts show that the device differs from the first guess, the surest
            first. What they cannot tell apart is not listed.
        estimates: Every fitted value as a `Fault`, whether or not it differs. Beside its kinds,
            these have "dephasing" during a gate, and "pulse" for one-qubit gates' depolarising.
        guesses: The first guess of each of the `estimates`.
        is_resolved: For each, whether the circuits tell it apart from the others.
        line: The qubits, in their order along the line.
        misreadings: For each of those, the chances to read 0 as 1, and 1 as 0.
        errors: The channel after each kind of gate, from which `noise_model` is built.
        chi_squared: The misfit of the learned model to the outcomes.
        degrees_of_freedom: Those of `chi_squared`.
        p_value: The chance of a worse `chi_squared` if the learned model were true.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> zeros, ones = QuantumCircuit(1), QuantumCircuit(1)
        >>> _ = ones.x(0)
        >>> learned = qw.learn_noise([zeros, ones], [{"0": 990, "1": 10}, {"0": 70, "1": 930}])
        >>> learned.misreadings.round(2)
        array([[0.01, 0.07]])
    """

    kind = "learned noise"
    _most_rows = 20
    faults: tuple[Fault, ...]
    estimates: tuple[Fault, ...]
    guesses: Reals
    is_resolved: tuple[bool, ...]
    line: tuple[int, ...]
    misreadings: Reals
    errors: tuple[GateError, ...]
    chi_squared: float
    degrees_of_freedom: int
    p_value: float

    @cached_property
    def noise_model(self) -> Any:
        """The learned errors as an Aer `NoiseModel`, readout included, on the circuits' qubits."""
        from qcwalk.noise.aer_models import LearnedModel
        from qcwalk.noise.to_aer import aer_error, with_readout

        pairs = {(name, e.qubits) for e in self.errors for name in e.names if len(e.qubits) == 2}
        model = LearnedModel(
            self.line, ["id", "rz", "sx", "x", *sorted({name for name, _ in pairs})]
        )
        for each in self.errors:
            names = [*each.names]
            if names[0] in _BONDS and sum((name, each.qubits) in pairs for name in _BONDS) == 1:
                names = [*_BONDS]
            model.add_quantum_error(aer_error(Channel(each.transfer)), names, each.qubits)
            if len(each.qubits) == 2 and (each.names[0], each.qubits[::-1]) not in pairs:
                crossed = Channel(each.transfer[CROSSED][:, CROSSED])
                model.add_quantum_error(aer_error(crossed), names, each.qubits[::-1])
        return with_readout(model, dict(zip(self.line, map(tuple, self.misreadings), strict=True)))

    def _rows(self) -> Iterator[Row]:
        listed = {(each.kind, each.qubits) for each in self.faults}
        for each, guess, is_resolved in zip(
            self.estimates, self.guesses, self.is_resolved, strict=True
        ):
            finding = "fault" if (each.kind, each.qubits) in listed else None
            yield {
                "quantity": each.kind,
                "qubits": " ".join(map(str, each.qubits)),
                "size": each.size,
                "stderr": each.stderr,
                "guess": float(guess),
                "finding": finding if is_resolved else "not told apart",
            }

    def _table(self) -> Iterator[Row]:
        if len(self.faults) > _MOST_LISTED:
            yield from map(fault_row, self.faults)
        kinds = np.array([each.kind for each in self.estimates])
        sizes, bars = np.array([(each.size, each.stderr) for each in self.estimates]).T
        for kind in dict.fromkeys(kinds.tolist()):
            told = (own := kinds == kind) & np.array(self.is_resolved)
            row = {"quantity": "learned values", "kind": kind}
            row["told_apart"] = f"{told.sum()} of {own.sum()}"
            if told.any():
                least, median, most = np.quantile(sizes[told], [0, 0.5, 1]).tolist()
                row |= {"least": least, "median": median, "most": most}
                row["median_stderr"] = float(np.median(bars[told]))
            yield row

    def _left_out(self) -> str:
        return f"This sums up {counted(len(self.estimates), 'value')}"

    def summary(self) -> list[str]:
        found = counted(len(self.faults), "fault") if self.faults else "no fault"
        lines = [f"The counts single out {found} beyond the first guess."]
        lines += map(str, self.faults[:_MOST_LISTED])
        if len(self.faults) > _MOST_LISTED:
            lines.append("The others are in the table.")
        if not math.isnan(self.p_value):
            chance = f"= {self.p_value:.2g}" if self.p_value >= 1e-10 else "< 1e-10"
            lines.append(
                f"The learned model has chi-squared {self.chi_squared:.1f}, degrees of freedom "
                f"{self.degrees_of_freedom}, p {chance}."
            )
        return [*lines, *self.notes]
