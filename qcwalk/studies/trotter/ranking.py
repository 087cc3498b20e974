"""Product formulas, ranked by the CZ gates that they need for a target error."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qcwalk.exact.state import AnyState
from qcwalk.models.chain import Chain
from qcwalk.models.observables import AnyObservables
from qcwalk.models.ramp import Ramp, evolving, evolving_to_dict
from qcwalk.results.result import Result, Row
from qcwalk.studies.trotter.reports import tolerance_words
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.numbers import counted
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for
from qcwalk.trotter.error import FormulaError
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.measure import Measure, read_measure
from qcwalk.trotter.published import (
    ALL,
    SUZUKI,
    AnyFormula,
    Formula,
    candidates,
    checked_formula,
    citation_of,
    one_or_more,
    stored_formula,
)
from qcwalk.trotter.splittings import AnySplitting, checked_splitting
from qcwalk.trotter.step_counts import TrotterCost, formula_cost, searched_error

_CURVE = np.geomspace(1 / 4, 4, 9)


@dataclass(frozen=True, kw_only=True, eq=False)
class FormulaRanking(Result):
    """What each formula needs to meet a tolerance, the one with the fewest CZ gates first.

    Attributes:
        formulas: The names. A user's are "own", "own 2" and so on, as `inputs` lists them.
        orders: Their orders, which are measured for a user's.
        steps: The fewest steps that meet the tolerance, as `trotter_steps` finds them.
        cz_count: The CZ gates of those steps.
        error: Their true error.
        sources: Where each formula was published.
        curve_cz: For each formula, the CZ gates from a quarter of its steps to four times as many.
        curve_error: The errors there. Those that are above 1 or lost in rounding are left out.

    Example:
        >>> ranking = qw.rank_formulas(qw.Centipede(3).chain(0.7), 1.0, orders=[2])
        >>> ranking.formulas, ranking.cz_count
        (('omelyan', 'suzuki'), (24, 28))
    """

    kind = "formula ranking"
    formulas: tuple[str, ...]
    orders: tuple[int, ...]
    steps: tuple[int, ...]
    cz_count: tuple[int, ...]
    error: tuple[float, ...]
    sources: tuple[str, ...]
    curve_cz: tuple[tuple[int, ...], ...]
    curve_error: tuple[tuple[float, ...], ...]

    def _rows(self) -> Iterator[Row]:
        names = ("formula", "order", "steps", "cz_count", "error", "source")
        columns = (self.formulas, self.orders, self.steps, self.cz_count, self.error, self.sources)
        for row in zip(*columns, strict=True):
            yield {"quantity": "formulas", **dict(zip(names, row, strict=True))}

    def summary(self) -> list[str]:
        lines = [
            f"Fewest CZ gates of the {counted(len(self.formulas), 'formula')} ranked: "
            f"{self.cz_count[0]:,}, with {counted(self.steps[0], 'step')} of "
            f"{self.formulas[0]} at order {self.orders[0]}."
        ]
        if SUZUKI in self.formulas[1:] and self.formulas[0] != SUZUKI:
            gates = self.cz_count[self.formulas.index(SUZUKI)]
            lines.append(f"The best of Suzuki's among them takes {gates:,}.")
        return [*lines, *self.notes, tolerance_words(self._asked)]


def _curve(
    formula: LayeredFormula, time: float, cost: TrotterCost, measure: Measure
) -> dict[int, float]:
    error, found = FormulaError(formula, time), {}
    steps, largest = cost.steps, max(measure.scale, cost.error)
    with threads_for(error.step.size), suppress(LimitError):  # A ramp takes only so many steps.
        for count in sorted({max(1, round(steps * factor)) for factor in _CURVE.tolist()}):
            value = searched_error(error, count, largest, measure)
            if error.floor(measure) <= value <= largest:
                found[formula.cz_count(count, time)] = value
    return found


@explains_keywords
def rank_formulas(
    chain: Chain | Ramp,
    time: float,
    tolerance: float = 1e-3,
    *,
    formula: AnyFormula | Iterable[AnyFormula] = "all",
    orders: Iterable[int] | None = None,
    splitting: AnySplitting = "brickwork",
    measure: str = "spectral",
    initial: AnyState = None,
    gap: int | None = None,
    observable: AnyObservables = None,
) -> FormulaRanking:
    """Rank product formulas by the CZ gates that they need for a target error.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        tolerance: The largest error allowed.
        formula: One formula as for `trotter_error`, or a list. Your own are ranked beside all the
            published ones, unless you name some of those.
        orders: The orders to rank. By default each that a formula has, and Suzuki's up to 8.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        measure: As for `trotter_error`.
        initial: The start, for an observable or a measure of a state.
        gap: For the measure "occupation", a gap's number from 1.
        observable: A Pauli sum or a list of them, whose error takes the place of `measure`.

    Returns:
        The ranking. Its notes name any formula that cannot meet the tolerance, and its figure
        shows the error against the CZ gates.

    Raises:
        InputError: No formula can meet the tolerance.

    Example:
        >>> import qcwalk as qw
        >>> ranking = qw.rank_formulas(qw.Centipede(5).chain(0.7), 4, orders=[4])
        >>> ranking.formulas[0], ranking.formulas[-1]
        ('blanes-moan', 'yoshida')
    """
    splitting = checked_splitting(splitting)
    time, tolerance = evolving(chain)._end_time(time), positive_number("tolerance", tolerance)
    framed, asked = read_measure(chain, measure, initial, gap, observable)
    given = list(dict.fromkeys(map(checked_formula, one_or_more(formula))))
    own = [each for each in given if not isinstance(each, str)]
    given = [ALL, *given] if own == given else given
    names: dict[Formula, str] = {each: f"own {n + 1}" if n else "own" for n, each in enumerate(own)}
    splits = [
        LayeredFormula(framed, order, splitting, each) for each, order in candidates(given, orders)
    ]
    rows, refusals = [], {}
    for split in track(splits, "Formulas"):
        name = names.get(split.scheme, str(split.scheme))
        try:
            cost = formula_cost(split, time, tolerance, asked)
        except InputError as refusal:
            refusals[f"{name} at order {split.order}"] = refusal
        else:
            rows.append((cost, name, split, _curve(split, time, cost, asked)))
    if not rows:
        raise next(iter(refusals.values()))
    rows.sort(key=lambda row: (row[0].cz_count, row[2].exponentials(row[0].steps)))
    costs, ranked, _, curves = zip(*rows, strict=True)
    return FormulaRanking(
        inputs={
            "chain": evolving_to_dict(chain),
            "time": time,
            "tolerance": tolerance,
            "splitting": splits[0].splitting,
            "measure": asked.name,
            **asked.inputs(chain, initial),
            "formulas": [stored_formula(each) or SUZUKI for each in given],
        },
        notes=tuple(f"Not ranked: {name}. " + str(refusal) for name, refusal in refusals.items())
        + splits[0].cz_notes,
        formulas=ranked,
        orders=tuple(cost.order for cost in costs),
        steps=tuple(cost.steps for cost in costs),
        cz_count=tuple(cost.cz_count for cost in costs),
        error=tuple(cost.error for cost in costs),
        sources=tuple(citation_of(cost.formula, cost.order) for cost in costs),
        curve_cz=tuple(tuple(curve) for curve in curves),
        curve_error=tuple(tuple(curve.values()) for curve in curves),
    )
