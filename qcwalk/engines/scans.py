"""Means of one program at many values of its parameters."""

from collections.abc import Iterator, Sequence

import numpy as np

from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.engines.expectations import expectations, in_paulis, without_final_measurements
from qcwalk.engines.parametric import ParametricCircuit
from qcwalk.engines.transfers import PauliSum
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track


def bound_at(
    program: Program, model: ErrorModel, values: Reals
) -> Iterator[tuple[Program, ErrorModel]]:
    """At each row of values, in the order of its parameters, with the noise still to be applied.

    A device runs the same gates at every value, so a `Noise` counts their CZ before they are bound.
    """
    if program.parameters and model.origin == "Noise":
        program, model = model.apply(program), ErrorModel()
    for row in track(values, "Parameter values"):
        given = dict(zip(program.parameters, row.tolist(), strict=True))
        yield program.bound(given) if given else program, model


class ParameterScan:
    """The `expectations` of a program that is read once, and compiled once if it can be."""

    def __init__(self, program: Program, model: ErrorModel, effort: Effort) -> None:
        self._program, self._model = without_final_measurements(program), model
        self._effort = effort
        self._compiled = ParametricCircuit.of(self._program, model) if program.parameters else None

    def means(
        self, values: Reals, observables: Sequence[PauliSum], seeds: Sequence[int]
    ) -> Estimate:
        """With a row for each row of `values` and its seed, and a column for each observable."""
        if self._compiled:
            paulis, projectors = zip(*map(in_paulis, observables), strict=True)
            if not any(projectors) and (exact := self._compiled.means(values, paulis)) is not None:
                return Estimate(exact, np.zeros_like(exact), ("covariance",))
        rows = [
            expectations(*bound, observables, self._effort, seed)
            for bound, seed in zip(bound_at(self._program, self._model, values), seeds, strict=True)
        ]
        means, stderr = np.array([each[:2] for each in rows]).swapaxes(0, 1)
        return Estimate.joined(means, stderr, rows)
