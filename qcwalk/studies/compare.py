"""A spectrum and a dynamics, reported together."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcwalk.results.result import Result, Row
from qcwalk.studies.dynamics.result import DynamicsResult
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.synthesis.recipe import describe


@dataclass(frozen=True, kw_only=True, eq=False)
class CompareResult(Result):
    """What ``qcwalk compare`` gives: the `spectrum` and the `dynamics` of one chain."""

    kind = "compare"
    _most_lines = 40
    spectrum: SpectrumResult
    dynamics: DynamicsResult

    def _rows(self) -> Iterator[Row]:
        yield from self.spectrum.rows()
        yield from self.dynamics.rows()

    def _table(self) -> Iterator[Row]:
        yield from self.spectrum.rows()
        for row in self.dynamics.rows():
            if row["quantity"] == "occupation" and row["time"] == self.dynamics.times[-1]:
                yield row

    def _left_out(self) -> str:
        return "Of the dynamics, only the last occupations are shown"

    def summary(self) -> list[str]:
        parts: dict[str, Result] = {"Spectrum": self.spectrum, "Dynamics": self.dynamics}
        findings, remarks = [], []
        for name, part in parts.items():
            lines = part.summary()
            count = lines.index(describe(part.inputs))
            findings += lines[:count]
            remarks += [f"{name} | " + line for line in lines[count:]]
        return [*findings, *remarks, *self.notes]
