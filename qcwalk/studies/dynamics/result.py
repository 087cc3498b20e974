"""What a study of dynamics gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qcwalk.execution.truncation import truncation_lines
from qcwalk.studies.results import (
    Comparison,
    Result,
    Row,
    comparison_rows,
    deviation_line,
    prediction_lines,
)
from qcwalk.studies.short.record import ShortCircuits, error_name
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted
from qcwalk.synthesis.recipe import describe


def columns_of(table: Comparison, which: int | slice) -> Comparison:
    """One column, or some, of a comparison that has a row for each time."""
    columns: dict[str, Any] = {
        name: values[:, which] for name, values in vars(table).items() if values is not None
    }
    return Comparison(**columns)


@dataclass(frozen=True, kw_only=True, eq=False)
class DynamicsResult(Comparison, Result):
    """Occupations at `times`, in arrays of shape (len(times), L), and the `return_probability`.

    `truncation` is the largest change that a matrix product state's cut made to any of these
    numbers, apart from Trotter error, noise and shots. It is None for other simulators.
    `total_variation` is the distance of each time's counts from the exact distribution, shot noise
    included. It is None without shots, and above 10 qubits.

    `observables` has a column for each of the `observable_names`. `entropy` is that of the first
    L // 2 qubits, in bits, with NaN as its measured values. Each is None unless it was asked for.

    With the synthesis short, `short` has the `cz_count` and the true `error` of each circuit.
    """

    kind = "dynamics"
    times: Reals
    return_probability: Comparison
    truncation: float | None = None
    total_variation: Reals | None = None
    observable_names: tuple[str, ...] = ()
    observables: Comparison | None = None
    entropy: Comparison | None = None
    short: ShortCircuits | None = None

    def _each_observable(self) -> Iterator[tuple[str, Comparison]]:
        if self.observables is not None:
            for column, name in enumerate(self.observable_names):
                yield name, columns_of(self.observables, column)

    def _rows(self) -> Iterator[Row]:
        gaps = range(1, self.exact.shape[1] + 1)
        places = ({"time": time, "gap": gap} for time in self.times for gap in gaps)
        yield from comparison_rows("occupation", self, places)
        instants = [{"time": time} for time in self.times]
        yield from comparison_rows("return probability", self.return_probability, instants)
        for name, values in self._each_observable():
            yield from comparison_rows(f"observable {name}", values, instants)
        if self.entropy is not None:
            yield from comparison_rows("half-chain entropy", self.entropy, instants)
        if self.short:
            yield from self.short.rows(instants)

    def summary(self) -> list[str]:
        own = error_name(self.inputs)
        lines = [
            deviation_line("an occupation", self, own),
            deviation_line("the return probability", self.return_probability, own),
            *prediction_lines("an occupation", self),
        ]
        if self.observables is not None:
            lines.append(deviation_line("an observable", self.observables, own))
        if self.entropy is not None:
            half = counted(self.exact.shape[1] // 2, "qubit")
            lines.append(
                f"The entropy is of the first {half}, in bits. It is not measured ({own} "
                f"{self.entropy.trotter_deviation:.2e})."
            )
        if self.total_variation is not None:
            lines.append(f"Largest total variation distance: {self.total_variation.max():.3f}.")
        lines += [describe(self.inputs), *(self.short.summary() if self.short else ())]
        return [*lines, *truncation_lines(self.truncation), *self.notes]
