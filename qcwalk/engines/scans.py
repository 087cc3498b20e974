"""Means of one program at many values of its parameters."""

from collections.abc import Sequence

import numpy as np

from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.engines.expectations import expectations, without_final_measurements
from qcwalk.engines.transfers import PauliSum
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track


def bound_at(program: Program, row: Reals) -> Program:
    """With these values, in the order of its parameters."""
    if not program.parameters:
        return program
    return program.bound(dict(zip(program.parameters, row.tolist(), strict=True)))


class ParameterScan:
    """The `expectations` of a program that is read once."""

    def __init__(self, program: Program, model: ErrorModel, effort: Effort) -> None:
        self._program, self._model = without_final_measurements(program), model
        self._effort = effort

    def means(
        self, values: Reals, observables: Sequence[PauliSum], seeds: Sequence[int]
    ) -> Estimate:
        """With a row for each row of `values` and its seed, and a column for each observable."""
        rows = [
            expectations(bound_at(self._program, row), self._model, observables, self._effort, seed)
            for row, seed in track([*zip(values, seeds, strict=True)], "Parameter values")
        ]
        means, stderr = np.array([each[:2] for each in rows]).swapaxes(0, 1)
        return Estimate.joined(means, stderr, rows)
