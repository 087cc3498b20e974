"""What a study of dynamics gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qcwalk.devices.truncation import truncation_lines
from qcwalk.results.result import (
    Comparison,
    Result,
    Row,
    comparison_rows,
    deviation_line,
    prediction_lines,
)
from qcwalk.studies.short.record import ShortCircuits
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
    """An evolution beside the exact one, as `compare_dynamics` returns it.

    It is the `Comparison` of the occupations. So `measured`, `ideal` and `exact` have the shape
    (len(times), L), with qubit 0 first.

    Attributes:
        times: The reported times. The start is not among them.
        return_probability: The `Comparison` of |⟨initial|ψ(t)⟩|², of shape (len(times),).
        truncation: The largest change that a matrix product state's cut made to any of these
            numbers. It is None for other simulators.
        total_variation: The distance of each time's counts from the exact distribution, shot noise
            included. It is None without shots, and above 10 qubits.
        observable_names: The names of the observables that were asked for.
        observables: Their `Comparison`, with a column for each name, or None.
        entropy: The `Comparison` of the entropy of the first L // 2 qubits, in bits, with NaN as
            its measured values. It is None unless it was asked for.
        short: With the synthesis "short", the `cz_count` and the true `error` of each circuit.
            Otherwise None.

    Example:
        >>> result = qw.compare_dynamics(qw.Centipede(3).chain(0.7), 1.0, samples=2)
        >>> result.times, result.measured.shape
        (array([0.5, 1. ]), (2, 2))
        >>> result.return_probability.exact.round(3)
        array([0.601, 0.146])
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
        sites = self._asked.site_labels(self.exact.shape[1])
        places = ({"time": time, **site} for time in self.times for site in sites)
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
        own = self._asked.error_name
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
            lines.append(
                f"Largest total variation distance: {self.total_variation.max():.3f}, "
                "shot noise included."
            )
        lines += [describe(self.inputs), *(self.short.summary() if self.short else ())]
        return [*lines, *truncation_lines(self.truncation), *self.notes]
