"""The quantum centipede."""

from dataclasses import dataclass
from typing import Any

from qcwalk.models.cell import Cell, Gaps, Model
from qcwalk.models.chain import Chain, at_momentum
from qcwalk.models.moves import STATISTICS, hopping_cell, state_count
from qcwalk.support.checks import one_of, whole_number
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.limits import require_at_most
from qcwalk.support.remedies import Remedy, advice, fewer

_WITHOUT_CIRCUITS = Remedy(
    "model",
    words="ask for the exact profile alone",
    python="use bands, fronts, max_velocity or profile",
)
_TIGHTER_BOUNDS = advice("a smaller {}", Remedy("max_distance"), Remedy("max_length"))
_MOST_WALKERS_IN_A_CELL = 1000


@dataclass(frozen=True)
class Centipede(Model):
    """N walkers hopping on a line, each at most `max_distance` sites from the next.

    A gap is the distance between two neighbours, less 1 for fermions. With the defaults the walkers
    are fermions one or two sites apart. That is the standard centipede, the only one that has a
    `chain` and circuits.

    Args:
        walkers: N, from 2 on.
        max_distance: The most sites from one walker to the next. With a `max_length` it may be
            None, for no bound.
        max_length: The most sites from the first walker to the last, x_N − x_1. By default no
            bound.
        statistics: "fermion", or "boson" for walkers that may share a site.

    Raises:
        InputError: If the walkers do not fit these bounds, or there is no bound.

    Example:
        >>> round(qw.max_velocity(qw.Centipede(3)), 6)
        0.8
    """

    walkers: int
    max_distance: int | None = 2
    max_length: int | None = None
    statistics: str = "fermion"

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["walkers"] = whole_number("walkers (N)", self.walkers, minimum=2)
        vars(self)["statistics"] = one_of("statistics", self.statistics, STATISTICS)
        if self.max_distance is not None or self.max_length is None:
            fields["max_distance"] = whole_number("max_distance", self.max_distance)
        if self.max_length is not None:
            shortest = self._least_distance * (self.walkers - 1)
            fields["max_length"] = whole_number("max_length", self.max_length, minimum=shortest)

    @property
    def _least_distance(self) -> int:
        return int(self.statistics == "fermion")

    @property
    def _bounds(self) -> tuple[int, int]:
        """The widest gap, and the largest sum of the gaps."""
        count = self.walkers - 1
        longest = (self.max_distance or 0) * count if self.max_length is None else self.max_length
        total = longest - self._least_distance * count
        widest = total if self.max_distance is None else self.max_distance - self._least_distance
        return min(widest, total), min(total, widest * count)

    @property
    def _is_standard(self) -> bool:
        """Whether this is the centipede that free fermions solve."""
        return self.statistics == "fermion" and self._bounds == (1, self.walkers - 1)

    def chain(self, momentum: Any) -> Chain:
        """The spin chain that the L = N − 1 gaps form at one momentum q.

        Gap j is qubit j − 1, and a closed gap is |0⟩. With n the site of the leftmost walker and
        ψ(q) = Σ_n e^{−iqn} ψ_n, the Hamiltonian is::

            H(q) = cos q X_0 + sin q Y_0 + ½ Σ_j (X_j X_{j+1} + Y_j Y_{j+1}) + X_{L−1}

        Args:
            momentum: q in radians: a number, text such as "pi/2", or for Trotter circuits a Qiskit
                `Parameter`.

        Returns:
            The `Chain`, on L qubits.

        Raises:
            InputError: If this is not the standard centipede.

        Example:
            >>> qw.Centipede(5).chain(0)
            Chain(4, xx=0.5, yy=0.5, head=(1.0, 0.0), tail=(1.0, 0.0))
        """
        if not self._is_standard:
            raise InputError(
                f"{self} has no free-fermion form, so no chain and no circuits. "
                + advice("{}.", _WITHOUT_CIRCUITS)
            )
        return at_momentum(Chain(self.walkers - 1, xx=0.5, yy=0.5, tail=(1.0, 0.0)), momentum)

    def _cell(self, most_states: int) -> Cell:
        require_at_most(self.walkers, _MOST_WALKERS_IN_A_CELL, "walkers", "Use fewer.")
        if state_count(self.walkers - 1, *self._bounds, most_states) > most_states:
            raise LimitError(
                f"{self} has over {most_states:,} gap strings, the limit for this calculation. "
                + advice("Use {}.", fewer("walkers"), _TIGHTER_BOUNDS, joint=", or ")
            )
        return hopping_cell(self.walkers, *self._bounds, self.statistics)

    def _broken_rule(self, gaps: Gaps) -> str | None:
        widest, total = self._bounds
        if max(gaps) > widest:
            return f"no gap above {widest}"
        return f"gaps that add up to {total} at most" if sum(gaps) > total else None


def any_centipede(centipede: object) -> Centipede:
    """`centipede`, if it is one."""
    if type(centipede).__name__ == "Cluster":
        raise InputError(
            "A Cluster has no circuits and no chain: only the standard centipede has. "
            + advice("{}.", _WITHOUT_CIRCUITS)
        )
    if not isinstance(centipede, Centipede):
        raise InputError(f"This takes a Centipede; got a {type(centipede).__name__}.")
    return centipede


def is_standard(model: Model) -> bool:
    """Whether free fermions solve a model."""
    return isinstance(model, Centipede) and model._is_standard


def chain_from_dict(fields: dict[str, Any]) -> Chain:
    """The inverse of `chain_to_dict`."""
    if "walkers" in fields:
        return Centipede(fields["walkers"]).chain(fields["momentum"])
    return Chain(**fields)
