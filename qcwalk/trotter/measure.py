"""What a formula's error is measured in: a norm, or something seen from one start."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcwalk.exact.distances import MEASURES, STATE_MEASURES
from qcwalk.exact.state import AnyState, chain_and_start, stored_state
from qcwalk.gaussian.state import FramedState
from qcwalk.models.observables import (
    AnyObservables,
    Observable,
    read_observables,
    stored_observables,
)
from qcwalk.models.ramp import Evolving, SameKind, evolving
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import one_of, whole_number
from qcwalk.support.errors import InputError

TROTTER_MEASURES = (*MEASURES, "quasi-energy")
OBSERVABLE = "observable"


@dataclass(frozen=True, eq=False)
class Measure:
    """One of `TROTTER_MEASURES`, or `OBSERVABLE`. `start` is in the chain's frame."""

    name: str = "spectral"
    start: FramedState | None = None
    gap: int | None = None
    observables: tuple[Observable, ...] = ()

    @property
    def has_means(self) -> bool:
        """Whether the error is the largest shift among some means."""
        return self.name in ("occupation", OBSERVABLE)

    @property
    def scale(self) -> float:
        """A bound on the norm of each observable, without its constant. Otherwise 1."""
        sizes = (
            sum(abs(value) for (letters, _), value in each.terms.items() if letters)
            for each in self.observables
        )
        return max(sizes, default=1.0)

    @property
    def ceiling(self) -> float:
        """A value that the error cannot pass."""
        if self.name == "quasi-energy":
            return np.inf
        return 1.0 if self.name in STATE_MEASURES else 2 * self.scale

    def means(self, rotation: Reals) -> Reals:
        """The occupations or observables after a rotation. A constant would only cost digits."""
        assert self.start is not None
        state = self.start.turned(rotation)
        if self.name == OBSERVABLE:
            sums = ({k: v for k, v in each.terms.items() if k[0]} for each in self.observables)
            return np.array([state.expectation(terms).real for terms in sums])
        return state.occupations()[slice(None) if self.gap is None else [self.gap - 1]]

    def inputs(self, chain: Evolving, initial: AnyState) -> dict[str, Any]:
        """What a result stores of it, beside its name. `initial` is the start as it was given."""
        found = {
            "initial": None if self.start is None else stored_state(initial, chain),
            "gap": self.gap,
            "observables": stored_observables(self.observables),
        }
        return {name: value for name, value in found.items() if value is not None}


SPECTRAL = Measure()


def checked_measure(
    chain: SameKind, measure: str, choices: Collection[str], initial: AnyState, gap: int | None
) -> tuple[SameKind, FramedState | None, int | None]:
    """The chain and any initial state in one frame, and the gap, if they suit the measure."""
    measure = one_of("measure", measure, choices)
    if initial is not None and measure not in STATE_MEASURES:
        raise InputError(
            f"initial has no effect on the measure {measure}, which covers all states. "
            "Use the measure infidelity or occupation."
        )
    if gap is not None:
        gap = whole_number("gap", gap)
        if measure != "occupation" or gap > chain.num_qubits:
            raise InputError(
                f"gap must be from 1 to {chain.num_qubits}, with the measure occupation; "
                f"got {gap} with {measure}."
            )
    if measure not in STATE_MEASURES:
        return chain, None, gap
    return *chain_and_start(chain, initial), gap


def read_measure(
    chain: SameKind,
    measure: str | None = None,
    initial: AnyState = None,
    gap: int | None = None,
    observable: AnyObservables = None,
) -> tuple[SameKind, Measure]:
    """A user's measure, and the chain in its frame. An observable replaces the default measure."""
    evolving(chain)
    if observable is None:
        name = one_of("measure", "spectral" if measure is None else measure, TROTTER_MEASURES)
        chain, start, gap = checked_measure(chain, name, TROTTER_MEASURES, initial, gap)
        return chain, Measure(name, start, gap)
    if gap is not None or not (measure is None or str(measure) in ("spectral", OBSERVABLE)):
        other = "gap" if gap is not None else "measure"
        raise InputError(f"An observable is a measure of its own. Leave out it or {other}.")
    if not (observables := read_observables(observable, chain.num_qubits)):
        raise InputError("observable is empty. Give a Pauli sum, such as 'Z0 Z1'.")
    chain, start = chain_and_start(chain, initial)
    return chain, Measure(OBSERVABLE, start, None, observables)
