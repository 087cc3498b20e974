"""The cheapest engine that is right for each term of a mean."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.engines.fermions import FreeFermions
from qcwalk.programs.program import Program
from qcwalk.support.errors import InputError

Term = TypeVar("Term")
Sum: TypeAlias = Sequence[tuple[Term, float]]
USUAL_EFFORT = Effort()
_ONLY_ROUNDING = 1e-9


class EngineChoice(ABC, Generic[Term]):
    """Means of sums of terms at the end of `noisy`. A subclass says what a term is."""

    noisy: Program

    @abstractmethod
    def _closed_form(self, term: Term) -> tuple[float, float] | None:
        """Its mean by the `fermions` and a bound on the error, if they have one."""

    @abstractmethod
    def _by_channels(self, observables: Sequence[Sum[Term]], effort: Effort) -> Estimate | None:
        """By the density matrix or by matrix products, if they can."""

    @abstractmethod
    def by_trajectories(
        self, observables: Sequence[Sum[Term]], effort: Effort, seed: int
    ) -> Estimate:
        """By sampling, whatever else could give them."""

    @cached_property
    def fermions(self) -> FreeFermions:
        """The engine for shots. It refuses a program that is not free."""
        return FreeFermions(self.noisy)

    @cached_property
    def _if_free(self) -> FreeFermions | None:
        with suppress(InputError):
            return self.fermions
        return None

    def has_exact_shots(self) -> bool:
        """Whether the program is free, and none of its errors has to be twirled."""
        return self._if_free is not None and not self._if_free.is_approximate

    def _without_closed_form(
        self, observables: Sequence[Sum[Term]], effort: Effort, seed: int
    ) -> Estimate:
        brief = effort if effort.max_bond else replace(effort, seconds=effort.sampling_seconds)
        if (found := self._by_channels(observables, brief)) is None:
            return self.by_trajectories(observables, effort, seed)
        if effort.max_bond or found.stderr.max() <= effort.tolerance:
            return found
        if self.has_exact_shots() and found.stderr.max() > effort.most_trajectories**-0.5:
            sampled = self.by_trajectories(observables, effort, seed)
            return min(found, sampled, key=lambda each: each.stderr.max())
        return self._by_channels(observables, effort) or found

    def may_have_closed_forms(self) -> bool:
        """Compiling a long circuit takes a while, and decay between its gates leaves none."""
        channels = (each.channel for each in self.noisy.operations if each.channel)
        has_decay = any(
            len(e.transfer) > 4 and abs(e.transfer[1:, 0]).max() > 1e-12 for e in channels
        )
        return not has_decay and self.has_exact_shots()

    def means(
        self, observables: Sequence[Sum[Term]], effort: Effort = USUAL_EFFORT, seed: int = 0
    ) -> Estimate:
        """The mean of each sum. Circuits of one study differ in their `seed`."""
        if not self.may_have_closed_forms():
            return self._in_parts(observables, False, effort, seed)
        # Nearly free gates were made free, which can move a term by this much.
        rounding = 2 * self.fermions.dropped
        if rounding > effort.tolerance and not self.noisy.has_conditions:
            found = self._in_parts(observables, False, effort, seed)
            if found.stderr.max(initial=0) < rounding:
                return found
        found = self._in_parts(observables, True, effort, seed)
        if rounding > _ONLY_ROUNDING:
            sizes = [sum(abs(value) for term, value in terms if term) for terms in observables]
            return found._replace(stderr=found.stderr + rounding * np.array(sizes))
        return found

    def _in_parts(
        self, observables: Sequence[Sum[Term]], is_free: bool, effort: Effort, seed: int
    ) -> Estimate:
        """The terms that have a closed form, and then the rest together."""
        values, stderr = np.zeros((2, len(observables)))
        rest: dict[int, list[tuple[Term, float]]] = {}
        engines = tuple[str, ...]()
        for number, terms in enumerate(observables):
            for term, coefficient in (each for each in terms if each[1]):
                if is_free and (exact := self._closed_form(term)) is not None:
                    values[number] += coefficient * exact[0]
                    stderr[number] += abs(coefficient) * exact[1]
                    engines = ("covariance",)
                else:
                    rest.setdefault(number, []).append((term, coefficient))
        if not rest:
            return Estimate(values, stderr, engines)
        found = self._without_closed_form([*rest.values()], effort, seed)
        values[[*rest]] += found.values
        stderr[[*rest]] += found.stderr
        return Estimate(values, stderr, engines + found.engines, found.twirled)
