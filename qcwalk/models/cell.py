"""What every walking model gives: the states of one cell, and its hopping blocks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from qcwalk.models.gaps import read_gaps
from qcwalk.models.pauli_terms import MAX_QUBITS
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.numbers import counted

Gaps = tuple[int, ...]
_DENSE_UP_TO = 100


@dataclass(frozen=True, eq=False)
class Cell:
    """The `states` at one position n of the leftmost walker, and sparse real `blocks`.

    blocks[d][b, a] = ⟨n + d, b|H|n, a⟩, so H(q) = blocks[0] + Σ_d (blocks[d] e^{−iqd} + h.c.).
    """

    states: list[Gaps]
    blocks: list[Any]

    @cached_property
    def _operands(self) -> list[Any]:
        return [
            each.toarray() if len(self.states) <= _DENSE_UP_TO else each for each in self.blocks
        ]

    @cached_property
    def is_path(self) -> bool:
        """Whether H(q) is tridiagonal."""
        return all(np.abs(np.subtract(*each.nonzero())).max(initial=0) <= 1 for each in self.blocks)

    def hamiltonian(self, momentum: float, derivative: int = 0) -> Any:
        """H(q), or one of its derivatives in q: sparse if it is large."""
        half: Any = sum(
            (-1j * reach) ** derivative * np.exp(-1j * momentum * reach) * block
            for reach, block in enumerate(self._operands[1:], start=1)
        )
        return half + half.conj().T + (0 if derivative else self._operands[0])


class Model(ABC):
    """Walkers on an infinite lattice, whose hopping is the same everywhere."""

    walkers: int
    _unbounded: ClassVar[bool] = False
    """Whether the gaps have no bound. Then two bands never cross, and `_cell` must cut them off."""

    @property
    def _least_distance(self) -> int:
        """The distance between two walkers whose gap is 0."""
        return 1

    @abstractmethod
    def _cell(self, most_states: int) -> Cell:
        """The cell. A larger one is refused, or cut off if the model is unbounded."""

    def _stored(self) -> dict[str, Any]:
        """The arguments that make this model again, as plain JSON values."""
        return dict(vars(self))

    def _broken_rule(self, gaps: Gaps) -> str | None:
        """What these gaps would have to obey, if they do not."""
        return None

    def _checked_gaps(self, name: str, given: Any) -> Gaps:
        """A gap string, or a list of gaps, as a state of this model. None means all closed."""
        count = self.walkers - 1
        require_at_most(count, MAX_QUBITS, "gaps", "Use fewer walkers.")
        if given is None:
            return (0,) * count
        if (gaps := read_gaps(given, count)) is None:
            form = f"be {counted(count, 'digit')}, one for each gap and gap 1 first, or numbers "
            form += "with a comma after each, such as '12,'"
            raise InputError(f"{name} must {form if count else 'be left out'}; got {shown(given)}.")
        if rule := self._broken_rule(gaps):
            raise InputError(f"{name} must have {rule}; got {shown(gaps_text(gaps))}.")
        return gaps


def gaps_text(gaps: Gaps) -> str:
    """Gaps as digits, or with a comma after each if one is above 9."""
    ending = "," if max(gaps, default=0) > 9 else ""
    return "".join(f"{gap}{ending}" for gap in gaps)


def any_model(model: object) -> Model:
    """`model`, if it is one."""
    if not isinstance(model, Model):
        raise InputError(
            "model must be a Centipede, a Walker, a BoundPair or a Cluster; "
            f"got {type(model).__name__}."
        )
    return model
