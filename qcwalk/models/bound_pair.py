"""Two walkers in a confining potential."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qcwalk.models.cell import Cell, Model
from qcwalk.models.moves import STATISTICS, hopping_cell
from qcwalk.support.checks import one_of, positive_number
from qcwalk.support.limits import require_up_to
from qcwalk.support.remedies import Remedy, advice

_HARD_WALL = Remedy(
    "max_distance",
    words="a centipede of 2 walkers with {}",
    python="Centipede(2, max_distance=...)",
)
MAX_STRENGTH = 1_000_000
MAX_EXPONENT = 20


@dataclass(frozen=True)
class BoundPair(Model):
    """Two walkers on a line, a distance m apart, in the potential W_m = strength · |m|^exponent.

    The gap is m − 1 for fermions and m for bosons. Each calculation raises the largest m that it
    keeps until its result stops changing. Pass the pair to `bands`, `fronts`, `max_velocity` or
    `profile`.

    Args:
        strength: In units of the hopping amplitude: above 0, and at most 1,000,000.
        exponent: Above 0, and at most 20.
        statistics: "fermion" or "boson".

    Raises:
        InputError: If an argument is outside its range.

    Example:
        >>> qw.bands(qw.BoundPair(0.4, 1), [0.0], lowest=2).energies.round(3)
        array([[-2.422, -1.273]])
    """

    strength: float
    exponent: float
    statistics: str = "fermion"
    walkers = 2
    _unbounded = True

    def __post_init__(self) -> None:
        for name, limit in (("strength", MAX_STRENGTH), ("exponent", MAX_EXPONENT)):
            vars(self)[name] = value = positive_number(name, getattr(self, name))
            require_up_to(name, value, limit, advice("For a hard wall, use {}.", _HARD_WALL))
        vars(self)["statistics"] = one_of("statistics", self.statistics, STATISTICS)

    @property
    def _least_distance(self) -> int:
        return int(self.statistics == "fermion")

    def _cell(self, most_states: int) -> Cell:
        free = hopping_cell(2, most_states - 1, most_states - 1, self.statistics)
        distances = np.arange(most_states, dtype=float) + self._least_distance
        potential = sparse.diags_array(self.strength * distances**self.exponent)
        return Cell(free.states, [free.blocks[0] + potential, free.blocks[1]])
