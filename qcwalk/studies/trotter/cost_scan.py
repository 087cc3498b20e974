"""What a tolerance costs, over several chains or times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, product

from qcwalk.exact.state import AnyState
from qcwalk.models.observables import AnyObservables
from qcwalk.models.ramp import Evolving, evolving_to_dict
from qcwalk.results.result import Row
from qcwalk.studies.trotter.reports import CostTable, cheaper_notes, tolerance_words, trotter_costs
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.trotter.published import ORDERS, AnyFormula
from qcwalk.trotter.splittings import AnySplitting, checked_splitting

_MOST_SEARCHES = 10_000
_SYMBOLS = {"walkers": "N", "momentum": "q", "time": "t"}


@dataclass(frozen=True, kw_only=True, eq=False)
class TrotterCostScan(CostTable):
    """One entry for each point and order. A point has a value for each name in `against`."""

    kind = "trotter cost scan"
    against: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]

    def _rows(self) -> Iterator[Row]:
        for point, row in zip(self.points, super()._rows(), strict=True):
            yield {"quantity": row["quantity"], **dict(zip(self.against, point, strict=True))} | row

    def place(self, point: Sequence[float], first: int = 0) -> str:
        """A point in words, as in "N = 8, t = 2", from its `first` value on."""
        named = list(zip(self.against, point, strict=True))[first:]
        return ", ".join(f"{_SYMBOLS[name]} = {value:g}" for name, value in named)

    def summary(self) -> list[str]:
        by_cost = sorted(self.cheapest or range(len(self.points)), key=self.cz_count.__getitem__)
        best: dict[tuple[float, ...], int] = {}
        for entry in by_cost:
            best.setdefault(self.points[entry], entry)
        ends = list(best.items())
        lines = [
            self._verdict(entry, f" at {self.place(point)}") for point, entry in (ends[0], ends[-1])
        ]
        return [*dict.fromkeys(lines), *self.notes, tolerance_words(self._asked)]


def scan_trotter_costs(
    chains: Sequence[Evolving],
    times: Sequence[float],
    tolerance: float,
    orders: list[int] | None,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str | None = None,
    initial: AnyState = None,
    observable: AnyObservables = None,
) -> TrotterCostScan:
    """`trotter_costs` of each chain at each time. Several chains are those of centipedes."""
    splitting = checked_splitting(splitting)
    require_at_most(
        len(chains) * len(times) * len(orders or ORDERS), _MOST_SEARCHES, "searches", "Use a sweep."
    )
    described = [evolving_to_dict(chain) for chain in chains]
    places = [chain | {"time": time} for chain, time in product(described, times)]
    varied = (name for name in _SYMBOLS if len({place.get(name) for place in places}) > 1)
    against = tuple(varied) or ("time",)
    found = [
        trotter_costs(
            chain, time, tolerance, orders, splitting, formula, measure, initial, observable
        )
        for chain, time in track(list(product(chains, times)), "Fewest steps")
    ]
    starts = accumulate((len(each.orders) for each in found), initial=0)
    points = [tuple(place[name] for name in against) for place in places]
    shared = found[0].inputs
    if any(each.inputs.get("initial") != shared.get("initial") for each in found):
        shared = shared | {"initial": initial or "0..."}  # A pattern that fits every size.
    scan = TrotterCostScan(
        inputs=shared
        | {
            "chain": described if len(chains) > 1 else described[0],
            "time": list(times) if len(times) > 1 else times[0],
        },
        against=against,
        points=tuple(at for at, each in zip(points, found, strict=True) for _ in each.orders),
        orders=tuple(order for each in found for order in each.orders),
        steps=tuple(count for each in found for count in each.steps),
        cz_count=tuple(count for each in found for count in each.cz_count),
        error=tuple(error for each in found for error in each.error),
        formulas=tuple(name for each in found for name in each.formulas),
        cheapest=tuple(
            start + each.cheapest[0] for each, start in zip(found, starts, strict=False)
        ),
    )
    wheres = [f" at {scan.place(point)}" for point in points]
    last = max(reversed(range(len(found))), key=lambda index: min(found[index].cz_count))
    notes = cheaper_notes(found[last], chains[last // len(times)], wheres[last])
    for each, where in zip(found, wheres, strict=True):
        notes += [note.replace("Not searched:", f"Not searched{where}:") for note in each.notes]
    return replace(scan, notes=tuple(dict.fromkeys(notes)))
