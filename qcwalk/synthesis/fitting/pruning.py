"""Fewer gates, at an error that is still allowed."""

from collections.abc import Iterator

import numpy as np

from qcwalk.synthesis.fitting.descent import GateFit, WorkBudget, descend

_FADING_STEPS, _MENDING_STEPS = 10, 20
_MOST_ROUNDS = 14


def _faded(fit: GateFit, allowed: float, budget: WorkBudget) -> Iterator[GateFit]:
    """Put a rising price on each gate. The others take over the work of those that fade."""
    price, priced = 0.01 * fit.goal.loss_for(allowed) / fit.gates.count, fit
    for _ in range(_MOST_ROUNDS):
        priced = descend(priced, budget, _FADING_STEPS, price=price, softness=10 * price)
        gates = priced.gates
        if (faded := gates.is_matchgate & (gates.strengths < 10 * price)).any():
            priced = priced.of(gates.without(faded))
            if (mended := descend(priced, budget, _MENDING_STEPS, allowed)).error > allowed:
                return
            yield mended
        if not priced.gates.count or priced.error > 3 * allowed:
            return
        price *= 3


def _weakest_removed(fit: GateFit, allowed: float, budget: WorkBudget) -> Iterator[GateFit]:
    """Remove the weakest gates outright, ever fewer at a time."""
    count, fewest = max(1, fit.gates.count // 16), max(1, fit.gates.count // 200)
    for _ in range(_MOST_ROUNDS):
        gates = fit.gates
        if not gates.count or count < fewest:
            return
        weakest = np.argsort(np.where(gates.is_matchgate, gates.strengths, np.inf), kind="stable")
        chosen = np.isin(np.arange(len(weakest)), weakest[: min(count, gates.count)])
        mended = descend(fit.of(gates.without(chosen)), budget, _MENDING_STEPS, allowed)
        if mended.error <= allowed:
            yield (fit := mended)
        else:
            count //= 2


def pruned(fit: GateFit, allowed: float, budget: WorkBudget) -> Iterator[GateFit]:
    """Ever shorter fits whose error is `allowed`."""
    for method in (_faded, _weakest_removed):
        if fit.gates.count:
            for fit in method(fit, allowed, budget):  # noqa: B020
                yield fit
