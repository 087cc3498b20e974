"""One walker."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.models.cell import Cell, Model
from qcwalk.support.brief import brief
from qcwalk.support.checks import real_array, real_number, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_up_to

MAX_HOP = 1000
MAX_RANGE = 1000


@dataclass(frozen=True, repr=False, eq=False)
class Walker(Model):
    """One particle on a line: i dψ_n/dt = Σ_d h_d (ψ_{n+d} + ψ_{n−d}).

    Its one band is ω(q) = 2 Σ_d h_d cos dq. Two walkers are equal if their h_d are.

    Args:
        next_hop: h_2, for a walker with h_1 = 1 and no further hop. Leave it out with `hops`.
        hops: The real amplitudes h_1, h_2, h_3, … at distances 1, 2, 3, …. Any may be zero.

    Raises:
        InputError: If an amplitude is not a real number, or both arguments are given.
        LimitError: Past 1,000 distances, or for an amplitude larger than 1,000.

    Example:
        >>> from qcwalk import Walker
        >>> Walker(0.4) == Walker(hops=(1, 0.4))
        True
        >>> Walker(hops=[1, 0, 0.4])
        Walker(hops=(1.0, 0.0, 0.4))
    """

    next_hop: float = 0.0
    hops: Sequence[float] | None = field(default=None, kw_only=True)
    walkers = 1

    def __post_init__(self) -> None:
        vars(self)["next_hop"] = real_number("next_hop", self.next_hop)
        require_up_to("The size of next_hop", self.next_hop, MAX_HOP)
        if self.hops is None:
            return
        if self.next_hop:
            raise InputError("The next hop is the second of the hops. Give one or the other.")
        hops = np.atleast_1d(real_array("hops", self.hops))
        whole_number("The number of hops", len(hops))
        require_at_most(len(hops), MAX_RANGE, "hops", "Leave out the farthest.")
        require_up_to("The size of a hop", hops[np.abs(hops).argmax()], MAX_HOP)
        vars(self)["hops"] = tuple(hops.tolist())

    @property
    def _amplitudes(self) -> tuple[float, ...]:
        """h_1, h_2, …, up to the last that is not zero. A walker that cannot move has h_1 alone."""
        hops = (1.0, self.next_hop) if self.hops is None else self.hops
        return tuple(hops[: 1 + np.flatnonzero(hops).max(initial=0)])

    def _stored(self) -> dict[str, Any]:
        return {"next_hop": self.next_hop} if self.hops is None else {"hops": list(self.hops)}

    def __repr__(self) -> str:
        given = f"next_hop={self.next_hop}" if self.hops is None else f"hops={self.hops}"
        return brief(f"Walker({given})", f"Walker with {len(self.hops or ())} hops")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Walker) and self._amplitudes == other._amplitudes

    def __hash__(self) -> int:
        return hash(self._amplitudes)

    def _cell(self, most_states: int) -> Cell:
        return Cell([()], [sparse.csr_array([[hop]]) for hop in (0.0, *self._amplitudes)])
