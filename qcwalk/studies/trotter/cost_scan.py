"""What a tolerance costs, over several chains or times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from qcwalk.models.ramp import Evolving, evolving_to_dict
from qcwalk.results.result import Result, Row
from qcwalk.studies.trotter.reports import trotter_costs
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.trotter.published import AnyFormula

_MOST_SEARCHES = 10_000
_SYMBOLS = {"walkers": "N", "momentum": "q", "time": "t"}


@dataclass(frozen=True, kw_only=True, eq=False)
class TrotterCostScan(Result):
    """One entry for each point and order. A point has a value for each name in `against`."""

    kind = "trotter cost scan"
    against: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]
    orders: tuple[int, ...]
    steps: tuple[int, ...]
    cz_count: tuple[int, ...]
    error: tuple[float, ...]

    def _rows(self) -> Iterator[Row]:
        names = (*self.against, "order", "steps", "cz_count", "error")
        columns = (self.orders, self.steps, self.cz_count, self.error)
        for point, *cost in zip(self.points, *columns, strict=True):
            yield {"quantity": "fewest steps", **dict(zip(names, (*point, *cost), strict=True))}

    def place(self, point: Sequence[float], first: int = 0) -> str:
        """A point in words, as in "N = 8, t = 2", from its `first` value on."""
        named = list(zip(self.against, point, strict=True))[first:]
        return ", ".join(f"{_SYMBOLS[name]} = {value:g}" for name, value in named)

    def summary(self) -> list[str]:
        costs = defaultdict(list)
        for point, *cost in zip(self.points, self.cz_count, self.orders, self.steps, strict=True):
            costs[point].append(cost)
        cheapest = sorted((min(found), point) for point, found in costs.items())
        lines = [
            f"Fewest CZ gates at {self.place(point)}: {gates:,}, at order {order} with "
            f"{steps:,} steps."
            for (gates, order, steps), point in (cheapest[0], cheapest[-1])
        ]
        return [*dict.fromkeys(lines), *self.notes]


def scan_trotter_costs(
    chains: Sequence[Evolving],
    times: Sequence[float],
    tolerance: float,
    orders: list[int],
    splitting: str = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str | None = None,
) -> TrotterCostScan:
    """`trotter_costs` of each chain at each time. Several chains are those of centipedes."""
    require_at_most(
        len(chains) * len(times) * len(orders), _MOST_SEARCHES, "searches", "Use a sweep."
    )
    described = [evolving_to_dict(chain) for chain in chains]
    places = [chain | {"time": time} for chain, time in product(described, times)]
    varied = (name for name in _SYMBOLS if len({place.get(name) for place in places}) > 1)
    against = tuple(varied) or ("time",)
    found = [
        trotter_costs(chain, time, tolerance, orders, splitting, formula, measure)
        for chain, time in track(list(product(chains, times)), "Fewest steps")
    ]
    return TrotterCostScan(
        inputs=found[0].inputs
        | {
            "chain": described if len(chains) > 1 else described[0],
            "time": list(times) if len(times) > 1 else times[0],
        },
        against=against,
        points=tuple(tuple(place[name] for name in against) for place in places for _ in orders),
        orders=tuple(order for each in found for order in each.orders),
        steps=tuple(count for each in found for count in each.steps),
        cz_count=tuple(count for each in found for count in each.cz_count),
        error=tuple(error for each in found for error in each.error),
    )
