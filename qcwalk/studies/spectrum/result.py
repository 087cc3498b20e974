"""The result of measuring a spectrum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qcwalk.devices.truncation import truncation_lines
from qcwalk.results.result import (
    Comparison,
    Result,
    Row,
    comparison_rows,
    deviation_line,
    prediction_lines,
)
from qcwalk.studies.short.record import ShortCircuits, circuit_labels
from qcwalk.support.arrays import Reals
from qcwalk.support.brief import field_names
from qcwalk.support.numbers import counted
from qcwalk.synthesis.recipe import describe


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectroscopy:
    """The `signal` of each probe at `times`, and the quasiparticle energies fitted to it.

    `measured` and `stderr` hold only the modes that were found, so they can be shorter than
    the N values of `ideal` and `exact`. A degenerate line stands once for each mode that it was
    shown to hold. Without that proof, lines closer than `resolution` can show as one.
    `predicted` holds the N lines fitted to the predicted signal, if all of them are found there.
    """

    times: Reals
    signal: Comparison
    measured: Reals
    stderr: Reals
    ideal: Reals
    exact: Reals
    resolution: float
    predicted: Reals | None = None

    __repr__ = field_names

    def degeneracies(self) -> list[str]:
        """A sentence on the lines that hold several modes, if there are any."""
        energies, counts = np.unique(self.measured, return_counts=True)
        shared = [f"{e:.6g} ({n} modes)" for e, n in zip(energies, counts, strict=True) if n > 1]
        return [f"Degenerate within the error bars: {', '.join(shared)}."] if shared else []


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumResult(Comparison, Result):
    """Energy levels beside the exact ones, as `compare_spectrum` returns them.

    It is a `Comparison` with one entry for each of the `levels`, which ascend unless you listed
    them in another order. `measured` is NaN where the method gave none.

    Attributes:
        quasiparticles: From spectroscopy, the fitted energies in `measured` and `stderr`, beside
            `ideal` and `exact`, and the `signal` of each probe at `times`. Only the modes that were
            found are measured, so those can be fewer than N. Otherwise None.
        velocities: From a centipede's eigenstates, the `Comparison` of the group velocities dω/dq.
            Otherwise None.
        truncation: The largest change that a matrix product state's cut made to a level or a
            velocity, or in spectroscopy to a signal. It is None for other simulators.
        short: With the synthesis "short", the `cz_count` and the true `error` of each circuit.
            Otherwise None.

    Example:
        >>> result = qw.compare_spectrum(qw.Centipede(3).chain(0.7), method="eigenstate", lowest=1)
        >>> result.complete, result.measured.round(3), result.velocities.measured.round(3)
        (True, array([-1.822]), array([-0.519]))
    """

    kind = "spectrum"
    quasiparticles: Spectroscopy | None = None
    velocities: Comparison | None = None
    truncation: float | None = None
    short: ShortCircuits | None = None

    @property
    def complete(self) -> bool:
        """Whether every level has a measured value."""
        return bool(np.isfinite(self.measured).all())

    @property
    def levels(self) -> Sequence[int]:
        """The number of each level, from 0 for the lowest."""
        return self._asked.levels or range(len(self.exact))

    def _rows(self) -> Iterator[Row]:
        if lines := self.quasiparticles:
            if self.complete:
                values = Comparison(
                    measured=lines.measured,
                    stderr=lines.stderr,
                    ideal=lines.ideal,
                    exact=lines.exact,
                    predicted=lines.predicted,
                    predicted_stderr=np.zeros(len(lines.exact)),
                )
                yield from comparison_rows("quasiparticle energy", values, _indices(lines.exact))
            else:  # Pairing these lines with the exact ones would be a guess.
                for index, pair in enumerate(zip(lines.measured, lines.stderr, strict=True)):
                    found = {"index": index, "measured": pair[0], "stderr": pair[1]}
                    yield {"quantity": "line found", **found}
                for index, pair in enumerate(zip(lines.ideal, lines.exact, strict=True)):
                    known = {"index": index, "ideal": pair[0], "exact": pair[1]}
                    yield {"quantity": "quasiparticle energy", **known}
        yield from comparison_rows("level", self, ({"index": index} for index in self.levels))
        if self.velocities:
            yield from comparison_rows(
                "group velocity", self.velocities, ({"index": index} for index in self.levels)
            )
        if self.short:
            yield from self.short.rows(circuit_labels(self.inputs))

    def summary(self) -> list[str]:
        if self._asked.method == "exact":
            span = f"{self.exact.min():z.6f} to {self.exact.max():z.6f}"
            listed = f"{counted(len(self.exact), 'exact level')} listed, lowest first"
            return [f"{listed}, from {span}.", *self.notes]
        own = self._asked.error_name
        deviations = [] if self.complete else [self._shortfall()]
        deviations += measured_deviation("level", self, own)
        if self.velocities:
            deviations += measured_deviation("group velocity", self.velocities, own)
        if self.quasiparticles:
            deviations += self.quasiparticles.degeneracies()
            deviations += prediction_lines("a signal", self.quasiparticles.signal)
        else:
            deviations += prediction_lines("a level", self)
        circuits = [describe(self.inputs), *(self.short.summary() if self.short else ())]
        return [*deviations, *circuits, *truncation_lines(self.truncation), *self.notes]

    def _shortfall(self) -> str:
        if lines := self.quasiparticles:
            if len(lines.measured) == len(lines.exact):
                return "The levels could not be measured: the lines found do not fit the signals."
            found = f"{len(lines.measured):,} of {len(lines.exact):,} quasiparticle energies"
            return f"The levels could not be measured: the signal gave {found}."
        measured = np.isfinite(self.measured).sum()
        return f"{measured:,} of the {counted(len(self.exact), 'level')} could be measured."


def measured_deviation(quantity: str, values: Comparison, own: str) -> list[str]:
    """The sentence on the largest deviation among the values that were measured, if any were."""
    known = np.isfinite(values.measured)
    if not known.any():
        return []
    kept = Comparison(
        measured=values.measured[known],
        stderr=values.stderr[known],
        ideal=values.ideal[known],
        exact=values.exact[known],
    )
    return [deviation_line(f"a {'' if known.all() else 'measured '}{quantity}", kept, own)]


def _indices(values: Reals) -> Iterator[Row]:
    return ({"index": index} for index in range(len(values)))
