"""Walkers that are bound within a diameter, in the plane or on a line."""

from dataclasses import dataclass
from typing import Any

from qcwalk.models.cell import Cell, Gaps, Model
from qcwalk.models.centipede import Centipede
from qcwalk.models.configurations import (
    Configuration,
    Site,
    all_configurations,
    capacity,
    configuration_count,
    read_sites,
    sites_text,
    width,
)
from qcwalk.models.moves import STATISTICS, state_count
from qcwalk.models.walker import Walker
from qcwalk.support.checks import one_of, shown, whole_number
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.limits import require_at_most

MAX_WALKERS = 1000
_SMALLER = "Use fewer walkers or a smaller diameter."


@dataclass(frozen=True)
class Cluster(Model):
    """N walkers on the square lattice, no two of them further apart than a diameter.

    H = Σ (b†_r b_s + b†_s b_r) over neighbouring sites r and s, without the hops that would break
    the bound. `bands`, `fronts`, `max_velocity` and `profile` take it. It has no circuits.

    Args:
        walkers: How many, from 1.
        diameter: The largest Manhattan distance |Δx| + |Δy| between two walkers.
        dimension: 2 for the plane. With 1 it is
            ``Centipede(walkers, max_distance=None, max_length=diameter)``, gap strings and all.
        statistics: "fermion" or "boson". Fermions change sign when a hop reorders them. Bosons
            may share a site, and hop with the factors √n.

    Raises:
        InputError: The fermions do not fit within the diameter.

    Example:
        >>> import qcwalk as qw
        >>> found = qw.bands(qw.Cluster(2, diameter=2), [(0.7, 0.3)])
        >>> found.velocities.shape, round(float(found.energies[0, -1]), 6)
        ((1, 6, 2), 3.369129)
    """

    walkers: int
    diameter: int
    dimension: int = 2
    statistics: str = "fermion"

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["walkers"] = whole_number("walkers (N)", self.walkers)
        fields["diameter"] = whole_number("diameter", self.diameter, minimum=0)
        fields["dimension"] = whole_number("dimension", self.dimension)
        vars(self)["statistics"] = one_of("statistics", self.statistics, STATISTICS)
        if self.dimension > 2:
            raise InputError(f"dimension must be 1 or 2; got {self.dimension}.")
        require_at_most(self.walkers, MAX_WALKERS, "walkers in a cluster", "Use fewer.")
        room = capacity(self.diameter) if self.dimension == 2 else self.diameter + 1
        if not self._bosons and self.walkers > room:
            raise InputError(
                f"{self.walkers} fermions do not fit within diameter {self.diameter}, which holds "
                f"{room}. Use fewer walkers, a larger diameter, or bosons."
            )

    @property
    def _bosons(self) -> bool:
        return self.statistics == "boson"

    @property
    def _least_distance(self) -> int:
        return int(not self._bosons)

    @property
    def _on_line(self) -> Centipede | Walker:
        if self.dimension == 2:
            raise InputError(
                f"This works on a line, and {self} is in the plane. "
                "Use bands, fronts, max_velocity or profile, or dimension 1."
            )
        if self.walkers == 1:
            return Walker()
        return Centipede(self.walkers, None, self.diameter, self.statistics)

    def _cell(self, most_states: int) -> Cell:
        line = self._on_line
        if isinstance(line, Centipede) and (
            state_count(self.walkers - 1, *line._bounds, most_states) > most_states
        ):
            raise LimitError(
                f"{self} has over {most_states:,} gap strings, the limit for this calculation. "
                + _SMALLER
            )
        return line._cell(most_states)

    def _broken_rule(self, gaps: Gaps) -> str | None:
        return self._on_line._broken_rule(gaps)

    @property
    def _size(self) -> int:
        """The number of configurations in the plane."""
        return configuration_count(self.walkers, self.diameter, self._bosons)

    def _require_size(self, most_states: int, work: str, remedy: str = _SMALLER) -> None:
        require_at_most(self._size, most_states, f"configurations for {work}", remedy)

    def _configurations(self) -> list[Configuration]:
        return all_configurations(self.walkers, self.diameter, self._bosons)

    def _checked_sites(self, name: str, given: Any) -> list[Site]:
        """The walkers' sites in the plane, in the order given."""
        if (sites := read_sites(given, self.walkers)) is None:
            raise InputError(
                f"{name} must give a site (x, y) for each walker, {self.walkers} in all, written "
                f"as in '0,0 1,0'; got {shown(given)}."
            )
        if not self._bosons and len(set(sites)) < len(sites):
            raise InputError(f"{name} puts two fermions on one site: {shown(sites_text(sites))}.")
        if width(sites) > self.diameter:
            raise InputError(
                f"{name} has walkers {width(sites)} apart, and the diameter is {self.diameter}; "
                f"got {shown(sites_text(sites))}."
            )
        return sites


def in_plane(model: object) -> Cluster | None:
    """`model`, if it is a cluster in the plane."""
    return model if isinstance(model, Cluster) and model.dimension == 2 else None
