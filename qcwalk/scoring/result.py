"""What a score gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from qcwalk.results.result import Result, Row
from qcwalk.scoring.faults import Fault, with_error_bar
from qcwalk.scoring.suspects import FALSE_ALARMS
from qcwalk.support.arrays import Numbers, Reals


def fault_row(fault: Fault) -> Row:
    """A fault as a row of a table."""
    place = {"kind": fault.kind, "qubits": " ".join(map(str, fault.qubits))}
    return {"quantity": "fault", **place, "size": fault.size, "stderr": fault.stderr}


@dataclass(frozen=True, kw_only=True, eq=False)
class Score(Result):
    """How counts compare with a noise model, as `score` returns it.

    The arrays have one entry for each measured bit of each circuit. An occupation is the
    probability of reading 1.

    Attributes:
        signal: The share of the ideal ⟨Z⟩ that survived: the factor that best takes those means to
            the measured ones. It needs no noise model, and is NaN if they are all 0.
        signal_stderr: Its standard error.
        promised_signal: That share under the model as given.
        noise_scale: The mean incoherent gate error as a multiple of the model's, apart from single
            faults that the notes list. It is NaN if the counts cannot fix it, or fit no scale.
        noise_scale_stderr: Its error bar, which allows for faults that the model lacks, or NaN.
        chi_squared: The misfit of the occupations, against shot noise alone.
        degrees_of_freedom: Those of `chi_squared`.
        p_value: The chance of a worse `chi_squared` if the device had no other faults.
        faults: Each `Fault` whose kind and place the counts single out.
        outliers: The qubits that the counts single out, even where the kind of fault is open.
        line: The qubits, in their order along the line.
        circuits: The number of each entry's circuit, from 0.
        bits: Each entry's classical bit.
        qubits: The qubit that it was read from.
        measured: The occupations in the counts.
        stderr: Their standard errors.
        ideal: The occupations with readout errors alone.
        predicted: Those of the model as given.
        fitted: Those of the model at `noise_scale`, with the single faults.
        sigmas: measured − fitted, in error bars.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.x(0), circuit.iswap(0, 1)
        >>> result = qw.score(circuit, {"10": 9700, "00": 100, "01": 100, "11": 100}, noise=0.01)
        >>> result.measured, round(result.noise_scale)
        (array([0.02, 0.98]), 2)
    """

    kind = "score"
    signal: float = math.nan
    signal_stderr: float = math.nan
    promised_signal: float = math.nan
    faults: tuple[Fault, ...] = ()
    noise_scale: float
    noise_scale_stderr: float
    chi_squared: float
    degrees_of_freedom: int
    p_value: float
    outliers: tuple[int, ...]
    line: tuple[int, ...]
    circuits: Numbers
    bits: Numbers
    qubits: Numbers
    measured: Reals
    stderr: Reals
    ideal: Reals
    predicted: Reals
    fitted: Reals
    sigmas: Reals

    def _table(self) -> Iterator[Row]:
        yield from self._occupation_rows()
        yield from map(fault_row, self.faults)

    def _occupation_rows(self) -> Iterator[Row]:
        for k, qubit in enumerate(self.qubits.tolist()):
            yield {
                "quantity": "occupation",
                "circuit": int(self.circuits[k]),
                "bit": int(self.bits[k]),
                "qubit": qubit,
                **{
                    name: float(getattr(self, name)[k])
                    for name in ("measured", "stderr", "ideal", "predicted", "fitted", "sigmas")
                },
                "stands_out": "yes" if qubit in self.outliers else None,
            }

    def _rows(self) -> Iterator[Row]:
        yield from self._table()
        yield {
            "quantity": "noise scale",
            "stderr": self.noise_scale_stderr,
            "fitted": self.noise_scale,
            "p_value": self.p_value,
        }
        if not math.isnan(self.signal):
            shares = {"measured": self.signal, "predicted": self.promised_signal}
            yield {"quantity": "signal", "stderr": self.signal_stderr} | shares

    def _scale_text(self) -> str:
        if math.isnan(self.noise_scale):
            return "not fixed by these counts"
        return with_error_bar(self.noise_scale, self.noise_scale_stderr)

    def summary(self) -> list[str]:
        lines, meaning = [], " times the model's gate errors" * (self.noise_scale >= 0)
        if not math.isnan(self.signal):
            lines.append(
                f"Signal: {with_error_bar(self.signal, self.signal_stderr)} of the ideal one "
                f"survived, where the model promises {self.promised_signal:.3f}."
            )
        lines.append(f"Noise scale: {self._scale_text()}{meaning}.")
        if not math.isnan(self.p_value):
            verdict = "poor" if self.p_value < FALSE_ALARMS else "consistent with the counts"
            chance = f"= {self.p_value:.2g}" if self.p_value >= 1e-10 else "< 1e-10"
            lines.append(
                f"The fit is {verdict}: chi-squared {self.chi_squared:.1f}, degrees of freedom "
                f"{self.degrees_of_freedom}, p {chance}."
            )
        if not self.outliers and not self.p_value < FALSE_ALARMS:
            lines.append("No qubit stands out.")
        return [*lines, *self.notes]
