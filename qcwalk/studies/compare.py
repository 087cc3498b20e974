"""A spectrum and a dynamics, reported together."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcwalk.studies.dynamics.result import DynamicsResult
from qcwalk.studies.results import Result, Row
from qcwalk.studies.spectrum.result import SpectrumResult


@dataclass(frozen=True, kw_only=True, eq=False)
class CompareResult(Result):
    """What ``qcwalk compare`` gives: the `spectrum` and the `dynamics` of one chain."""

    kind = "compare"
    spectrum: SpectrumResult
    dynamics: DynamicsResult

    def _rows(self) -> Iterator[Row]:
        yield from self.spectrum.rows()
        yield from self.dynamics.rows()

    def summary(self) -> list[str]:
        parts: dict[str, Result] = {"Spectrum": self.spectrum, "Dynamics": self.dynamics}
        lines = [f"{name} | {line}" for name, part in parts.items() for line in part.summary()]
        return [*lines, *self.notes]
