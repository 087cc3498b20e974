"""The result of a scan of Trotter errors, and its findings in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import SupportsIndex

import numpy as np

from qcwalk.results.result import Result, Row
from qcwalk.studies.short.record import measure_name
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted

_COLUMNS = ("error", "commutator_bound", "one_norm_bound", "noise_error", "total_error")
_FEWEST_TIMES_COMPARED = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class TrotterScan(Result):
    """Trotter errors along one axis, as `scan_trotter_error` returns them.

    Unless it says otherwise, each table has the shape (len(orders), len(values)).

    Attributes:
        against: The axis: "steps", "time", "walkers" or "momentum".
        values: The points along it.
        orders: The orders of the formula.
        error: The true errors, in the measure that was asked for.
        commutator_bound: The `trotter_bound` of that kind. It is NaN where it does not apply, as
            for a ramp or any measure but "spectral".
        one_norm_bound: The same for the kind "one-norm".
        cz_count: The CZ gates of each circuit.
        flags: Empty text, or why an error is in doubt: "saturated" (it is a lower bound),
            "rounding", "long time", "folded" or "weights". The notes explain those that occur.
        slopes: For each order, the log-log slope of the error, or NaN if there is none.
        noise_error: The largest |measured − ideal| of an occupation or an observable, with no
            shots. It is NaN without noise.
        total_error: The same for |measured − exact|.
        balance: For each order, the step count at which Trotter error and noise are equal, or NaN.
        best_steps: With noise and against steps, the count with the least total error, whether or
            not it is in `values`. Otherwise None, as are the next three.
        best_order: The order that goes with it.
        best_error: Its total error.
        best_cz_count: Its CZ gates.
        tried_steps: For each order, the counts at which that search found the total error.
        tried_error: Those errors.

    Example:
        >>> scan = qw.scan_trotter_error(qw.Centipede(3).chain(0.7), 1.0, [8, 16], order=[1, 2])
        >>> scan.against, scan.slopes.round(1)
        ('steps', array([-1., -2.]))
    """

    kind = "trotter scan"
    _most_rows = 72
    against: str
    values: Reals
    orders: tuple[int, ...]
    error: Reals
    commutator_bound: Reals
    one_norm_bound: Reals
    cz_count: tuple[tuple[int, ...], ...]
    flags: tuple[tuple[str, ...], ...]
    slopes: Reals
    noise_error: Reals
    total_error: Reals
    balance: Reals
    best_steps: int | None = None
    best_order: int | None = None
    best_error: float | None = None
    best_cz_count: int | None = None
    tried_steps: tuple[tuple[int, ...], ...] = ()
    tried_error: tuple[tuple[float, ...], ...] = ()

    def _rows(self) -> Iterator[Row]:
        quantity = f"{self._asked.measure} error"
        for (i, order), (j, value) in product(enumerate(self.orders), enumerate(self.values)):
            place = int(value) if self.against in ("steps", "walkers") else value
            numbers = {name: getattr(self, name)[i, j] for name in _COLUMNS}
            yield {
                "quantity": quantity,
                "order": order,
                self.against: place,
                "cz_count": self.cz_count[i][j],
                **numbers,
                "flag": self.flags[i][j] or None,
            }

    def _flagged(self, errors: Reals, i: SupportsIndex, j: SupportsIndex) -> str:
        flag = self.flags[i][j]
        return f"{errors[i][j]:.2e}" + f" (flagged: {flag})" * bool(flag)

    def _conclusion(self) -> str:
        """The best point of a scan of steps or with noise, and else the range of the errors."""
        noisy, name = np.isfinite(self.total_error).any(), measure_name(self._asked.measure)
        if self.best_steps is not None:
            where = f"on {self._asked.backend}" if self._asked.backend else "with noise"
            return (
                f"Least {name} {where}: {self.best_error:.2e}, at order {self.best_order} with "
                f"{counted(self.best_steps, 'step')} ({self.best_cz_count:,} CZ)."
            )
        errors = self.total_error if noisy else self.error
        if not np.isfinite(errors).any():
            return f"No {name} could be found."
        i, j = np.unravel_index(np.nanargmin(errors), errors.shape)
        name += " with noise" * bool(noisy)
        if self.against != "steps":
            # Orders can tie at the least error, as at the time 0, or change places along the scan.
            i = np.nanargmin(np.fmax.reduce(errors, axis=1))
            ends = (np.nanargmin(errors[i]), np.nanargmax(errors[i]))
            span = " to ".join(self._flagged(errors, i, end) for end in ends)
            claim = f"the {name} of order {self.orders[i]} runs from {span}"
            if len(self.orders) > 1:
                beaten = (errors < errors[i]).any()
                claim += ", the least worst case" if beaten else ", the least at every point"
            return f"Over this scan of {self.against}, {claim}."
        name = f"Least {name} in this scan" if errors.size > 1 else name.capitalize()
        return (
            f"{name}: {self._flagged(errors, i, j)}, at order {self.orders[i]} with "
            f"{counted(int(self.values[j]), 'step')} ({self.cz_count[i][j]:,} CZ)."
        )

    def _growth(self) -> Iterator[str]:
        """At a fixed step, each order's largest error in the earlier and the later times."""
        times = np.abs(self.values)
        if not self._asked.step or self.against != "time" or len(times) < _FEWEST_TIMES_COMPARED:
            return
        errors = self.total_error if np.isfinite(self.total_error).any() else self.error
        middle, known = times.max() / 2, np.isfinite(errors).all(axis=0) & (times > 0)
        halves = [np.flatnonzero(known & each) for each in (times <= middle, times > middle)]
        for i, order in enumerate(self.orders if all(map(len, halves)) else ()):
            early, late = (self._flagged(errors, i, h[errors[i, h].argmax()]) for h in halves)
            yield (
                f"Order {order}: the largest error at these times is {early} up to |t| = "
                f"{middle:g}, and {late} from there to {times.max():g}."
            )

    def summary(self) -> list[str]:
        lines = [self._conclusion(), *self._growth()]
        if self.best_steps is not None:
            lines.append(
                "Counts outside the table were searched too, taking noise to grow with steps."
            )
        larger = self.error > self.noise_error
        each_order = zip(self.orders, self.slopes, self.balance, larger, strict=True)
        for order, slope, balance, above in each_order:
            if np.isfinite(slope):
                lines.append(f"Order {order}: slope {slope:.2f} against {self.against}.")
            if np.isfinite(balance):
                lines.append(
                    f"Order {order}: Trotter error and noise balance at {balance:.1f} steps."
                )
            elif np.isfinite(self.noise_error).any() and self.against == "steps":
                where = "all" if above.all() else "some" if above.any() else "none"
                lines.append(
                    f"Order {order}: Trotter error exceeds the noise's at {where} of these step "
                    "counts."
                )
        return [*lines, *self.notes]
