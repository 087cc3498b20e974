"""Small answers about Trotter error, as results that the command line can print and store."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from qcwalk.exact.distances import SIGNED_MEASURES
from qcwalk.exact.state import AnyState, stored_state
from qcwalk.formats.circuit_files import keeps_phase, read_circuit
from qcwalk.models.observables import AnyObservables
from qcwalk.models.ramp import (
    Evolving,
    evolving_to_dict,
)
from qcwalk.programs.gate_counts import cz_count
from qcwalk.results.inputs import Inputs
from qcwalk.results.result import Result, Row
from qcwalk.studies.short.record import measure_name
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.files import PathLike
from qcwalk.support.numbers import counted
from qcwalk.support.progress import track
from qcwalk.trotter.circuit_error import circuit_error
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.measure import OBSERVABLE, read_measure
from qcwalk.trotter.published import (
    ALL,
    SUZUKI,
    AnyFormula,
    candidates,
    checked_formula,
    stored_formula,
)
from qcwalk.trotter.splittings import AnySplitting, checked_splitting
from qcwalk.trotter.step_counts import (
    TrotterCost,
    cheaper_formula,
    cheapest_of,
    cost_within,
    formula_cost,
)

_LISTED_ORDER = 4
_LONGEST_LABEL = 40
_UNLISTED = "Beyond Suzuki's orders 1, 2 and 4, the table lists only what is the cheapest."


def tolerance_words(asked: Inputs) -> str:
    """The tolerance that a result met, as a sentence."""
    names = [each["name"] for each in asked.observables]
    subject = {
        "infidelity": "infidelity",
        "occupation": f"error of gap {asked.gap}'s occupation"
        if asked.gap
        else "largest error of an occupation",
        OBSERVABLE: f"{'largest ' * (len(names) > 1)}error of the mean of {' or '.join(names)}",
    }.get(asked.measure, f"{asked.measure} error")
    if asked.initial is not None:
        is_short = isinstance(asked.initial, str) and len(asked.initial) <= _LONGEST_LABEL
        subject += f", from {asked.initial if is_short else 'the given start'},"
    lasting = "" if asked.measure in SIGNED_MEASURES else " at these step counts and above"
    return f"The {subject} is at most {asked.tolerance:g}{lasting}."


@dataclass(frozen=True, kw_only=True, eq=False)
class CostTable(Result):
    """For each of the `orders`: the fewest `steps` that meet a tolerance, and what they cost.

    `formulas` names each entry's, if several were searched. `cheapest` holds the entry that
    `cheapest_trotter` picks, for each chain and time. Early releases stored neither.
    """

    orders: tuple[int, ...]
    steps: tuple[int, ...]
    cz_count: tuple[int, ...]
    error: tuple[float, ...]
    formulas: tuple[str, ...] = ()
    cheapest: tuple[int, ...] = ()

    def _rows(self) -> Iterator[Row]:
        for entry, row in enumerate(
            zip(self.orders, self.steps, self.cz_count, self.error, strict=True)
        ):
            named = {"formula": self.formulas[entry]} if self.formulas else {}
            numbers = dict(zip(("order", "steps", "cz_count", "error"), row, strict=True))
            yield {"quantity": "fewest steps", **named, **numbers}

    def label(self, entry: int) -> str:
        """An entry's formula in words, as in "order 4" or "yoshida, order 4"."""
        name = f"{self.formulas[entry]}, " if self.formulas else ""
        return f"{name}order {self.orders[entry]}"

    def _verdict(self, entry: int, where: str = "") -> str:
        """The cheapest entry, and what it is the cheapest of."""
        *orders, last = sorted(set(self._asked.orders or self.orders))
        among = f"orders {', '.join(map(str, orders))} and {last}" if orders else f"order {last}"
        formula = self._asked.formula
        owner = {ALL: "the published formulas of", SUZUKI: "Suzuki's"}.get(
            str(formula or SUZUKI),
            f"the formula {formula} of" if isinstance(formula, str) else "your formula of",
        )
        name = f" of {self.formulas[entry]}" if self.formulas else ""
        return (
            f"Fewest CZ gates{where} with {owner} {among}: {self.cz_count[entry]:,}, at order "
            f"{self.orders[entry]}{name} with {counted(self.steps[entry], 'step')}."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class TrotterCosts(CostTable):
    """What a tolerance costs for one chain and time."""

    kind = "trotter costs"

    def summary(self) -> list[str]:
        (entry,) = self.cheapest or (self.cz_count.index(min(self.cz_count)),)
        return [self._verdict(entry), *self.notes, tolerance_words(self._asked)]


def trotter_costs(
    chain: Evolving,
    time: float,
    tolerance: float,
    orders: list[int] | None,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str | None = None,
    initial: AnyState = None,
    observable: AnyObservables = None,
) -> TrotterCosts:
    """What each order takes to reach a tolerance.

    With no `orders`, the search is that of `cheapest_trotter`. Suzuki's low orders, or all of
    another named formula, are listed. Of the rest, only one that is the cheapest is listed: to
    rule a formula out is far quicker than to find its steps.
    """
    splitting = checked_splitting(splitting)
    scheme = checked_formula(formula)
    framed, asked = read_measure(chain, measure, initial, None, observable)
    measure = None if measure is None and observable is None else asked.name
    tolerance = positive_number("tolerance", tolerance)
    if orders and scheme != ALL:
        pairs = [(scheme, order) for order in orders]
    else:
        pairs = candidates(scheme, orders)
    searched = [LayeredFormula(framed, order, splitting, each) for each, order in pairs]
    shown = searched
    if not orders and scheme in (SUZUKI, ALL):
        low = (each for each in searched if each.scheme == SUZUKI and each.order <= _LISTED_ORDER)
        shown = sorted(low, key=lambda each: each.order)
    found: list[tuple[TrotterCost, LayeredFormula]] = []
    refusals = {}
    for each in track([*shown, *(each for each in searched if each not in shown)], "Formulas"):
        arguments = (each, time, tolerance)
        try:
            if each in shown or not found:
                found.append((formula_cost(*arguments, asked), each))
            elif cost := cost_within(*arguments, cheapest_of(found).cz_count, asked):
                found.append((cost, each))
        except InputError as refusal:
            refusals[f"{each.scheme} at " * (scheme == ALL) + f"order {each.order}"] = refusal
    if not found:
        raise next(iter(refusals.values()))
    best = cheapest_of(found)
    costs = [cost for cost, each in found if each in shown or cost is best]
    notes = [f"Not searched: {name}. " + str(refusal) for name, refusal in refusals.items()]
    inputs = {"chain": evolving_to_dict(chain), "time": time, "tolerance": tolerance}
    inputs |= {
        "splitting": searched[0].splitting,
        "formula": stored_formula(scheme),
        "measure": measure,
    }
    inputs |= asked.inputs(chain, initial)
    return TrotterCosts(
        inputs=inputs | {"orders": sorted({each.order for each in searched})},
        notes=(*notes, *[_UNLISTED] * (shown is not searched), *searched[0].cz_notes),
        orders=tuple(cost.order for cost in costs),
        steps=tuple(cost.steps for cost in costs),
        cz_count=tuple(cost.cz_count for cost in costs),
        error=tuple(cost.error for cost in costs),
        formulas=tuple(str(cost.formula) for cost in costs if scheme == ALL),
        cheapest=tuple(entry for entry, cost in enumerate(costs) if cost is best),
    )


def cheaper_notes(costs: TrotterCosts, chain: Evolving, where: str = "") -> list[str]:
    """A sentence that names a published formula with fewer CZ gates, if one is found."""
    asked = costs._asked
    observable = {each["name"]: each["terms"] for each in asked.observables} or None
    chain, measure = read_measure(chain, asked.measure, asked.initial, asked.gap, observable)
    like = LayeredFormula(chain, 2, asked.splitting, SUZUKI)
    found = cheaper_formula(like, asked.time, asked.tolerance, min(costs.cz_count), measure)
    if found is None:
        return []
    formula, steps = found
    return [
        f"Another formula is cheaper{where}: {formula.cz_count(steps, asked.time):,} CZ, at order "
        f"{formula.order} of {formula.scheme} with {counted(steps, 'step')}. "
        "'qcwalk formulas' ranks them all."
    ]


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
