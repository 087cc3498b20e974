"""Small answers about Trotter error, as results that the command line can print and store."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from qcwalk.exact.state import stored_state
from qcwalk.formats.circuit_files import keeps_phase, read_circuit
from qcwalk.models.ramp import (
    Evolving,
    evolving_to_dict,
)
from qcwalk.programs.gate_counts import cz_count
from qcwalk.results.result import Result, Row
from qcwalk.studies.short.record import measure_name
from qcwalk.support.errors import AccuracyWarning
from qcwalk.support.files import PathLike
from qcwalk.trotter.circuit_error import circuit_error
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.published import AnyFormula, checked_formula, stored_formula
from qcwalk.trotter.step_counts import formula_cost, tolerance_measure


@dataclass(frozen=True, kw_only=True, eq=False)
class TrotterCosts(Result):
    """For each of the `orders`: the fewest `steps` that meet a tolerance, and what they cost."""

    kind = "trotter costs"
    orders: tuple[int, ...]
    steps: tuple[int, ...]
    cz_count: tuple[int, ...]
    error: tuple[float, ...]

    def _rows(self) -> Iterator[Row]:
        for row in zip(self.orders, self.steps, self.cz_count, self.error, strict=True):
            names = ("order", "steps", "cz_count", "error")
            yield {"quantity": "fewest steps", **dict(zip(names, row, strict=True))}

    def summary(self) -> list[str]:
        gates, order, steps = min(zip(self.cz_count, self.orders, self.steps, strict=True))
        return [f"Fewest CZ gates: {gates:,}, at order {order} with {steps:,} steps.", *self.notes]


def trotter_costs(
    chain: Evolving,
    time: float,
    tolerance: float,
    orders: list[int],
    splitting: str = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str | None = None,
) -> TrotterCosts:
    """What each order takes to reach a tolerance."""
    scheme, measure = checked_formula(formula), measure and tolerance_measure(measure)
    formulas = [LayeredFormula(chain, order, splitting, scheme) for order in orders]
    costs = [formula_cost(each, time, tolerance, measure or "spectral") for each in formulas]
    found, steps, gates, errors = zip(*costs, strict=True)
    inputs = {"chain": evolving_to_dict(chain), "time": time, "tolerance": tolerance}
    return TrotterCosts(
        inputs=inputs
        | {"splitting": splitting, "formula": stored_formula(scheme), "measure": measure},
        orders=found,
        steps=steps,
        cz_count=gates,
        error=errors,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class CircuitErrorResult(Result):
    """The `error` of a circuit file, in the measure that `inputs` names."""

    kind = "circuit error"
    error: float
    cz_count: int

    def _rows(self) -> Iterator[Row]:
        named = {"file": self._asked.circuit, "measure": self._asked.measure}
        yield {"quantity": "circuit", **named, "cz_count": self.cz_count, "error": self.error}

    def summary(self) -> list[str]:
        name = measure_name(self._asked.measure)
        return [
            f"The circuit's {name} is {self.error:.2e}, with {self.cz_count:,} CZ.",
            *self.notes,
        ]


def file_error(
    path: PathLike,
    chain: Evolving,
    time: float,
    measure: str | None,
    initial: str | None,
    hadamard: bool,
) -> CircuitErrorResult:
    """The error of the circuit in a file. What limits its accuracy goes in the notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        circuit = read_circuit(path)
        error = circuit_error(
            circuit, chain, time, measure=measure, initial=initial, hadamard=hadamard
        )
        gates = cz_count(circuit)
    notes = [str(each.message) for each in caught if issubclass(each.category, AccuracyWarning)]
    for each in caught:
        if not issubclass(each.category, AccuracyWarning):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    measure = measure or ("spectral" if keeps_phase(circuit) else "phase-free")
    if measure in ("infidelity", "occupation"):
        initial = stored_state(initial, chain)
    inputs = {"circuit": str(path), "chain": evolving_to_dict(chain), "time": time}
    return CircuitErrorResult(
        inputs=inputs | {"measure": measure, "initial": initial, "hadamard": hadamard},
        notes=tuple(dict.fromkeys(notes)),
        error=error,
        cz_count=gates,
    )
