"""Trotter error against steps, time, N or q, for several orders."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any, SupportsIndex

import numpy as np

from qcwalk.devices.aer import require_state_memory
from qcwalk.devices.settings import Settings
from qcwalk.exact.modes import time_scale
from qcwalk.exact.state import AnyState, stored_state
from qcwalk.models.chain import Chain
from qcwalk.models.ramp import (
    Evolving,
    Ramp,
    evolving,
    evolving_to_dict,
)
from qcwalk.noise.plain import AnyNoise, joined_noise, stored_noise
from qcwalk.results.result import Result, Row
from qcwalk.studies.dynamics.comparison import run_dynamics
from qcwalk.studies.short.record import measure_name
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, one_of, real_number, split_counts, split_numbers
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.numbers import counted
from qcwalk.support.progress import track
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.trotter.bounds import (
    BOUNDS,
    bound_from,
    why_no_bound,
)
from qcwalk.trotter.error import (
    REFINE,
    FormulaError,
    checked_steps,
    is_moved_by_rounding,
)
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.measure import TROTTER_MEASURES, checked_measure
from qcwalk.trotter.published import (
    SUZUKI,
    AnyFormula,
    checked_formula,
    order_of,
    orders_of,
    stored_formula,
)

DEFAULT_STEPS = (8, 16, 32, 64, 128, 256, 512)
DEFAULT_ORDERS = (1, 2, 4)
_COLUMNS = ("error", "commutator_bound", "one_norm_bound", "noise_error", "total_error")
_LARGEST_ERROR_FITTED = 0.5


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
        noise_error: The largest |measured − ideal| of an occupation on Aer. It is NaN without
            noise.
        total_error: The same for |measured − exact|.
        balance: For each order, the step count at which Trotter error and noise are equal, or NaN.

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

    def summary(self) -> list[str]:
        lines = [self._conclusion()]
        larger = self.error > self.noise_error
        each_order = zip(self.orders, self.slopes, self.balance, larger, strict=True)
        for order, slope, balance, above in each_order:
            if np.isfinite(slope):
                lines.append(f"Order {order}: slope {slope:.2f} against {self.against}.")
            if np.isfinite(balance):
                lines.append(
                    f"Order {order}: Trotter error and noise balance at {balance:.1f} steps."
                )
            elif self._asked.noise and self.against == "steps":
                where = "all" if above.all() else "some" if above.any() else "none"
                lines.append(
                    f"Order {order}: Trotter error exceeds the noise's at {where} of these step "
                    "counts."
                )
        return [*lines, *self.notes]


def _axis(chains: list[Evolving], times: list[float], counts: list[int]) -> tuple[str, list[Any]]:
    if sum(len(each) > 1 for each in (chains, times, counts)) > 1:
        raise InputError(
            "Only one of steps, time, N and q may have several values. For a grid, use a sweep."
        )
    if len(chains) == 1:
        return ("time", times) if len(times) > 1 else ("steps", counts)
    if len({chain.num_qubits for chain in chains}) > 1:
        return "walkers", [chain.num_modes for chain in chains]
    if None in (momenta := [getattr(chain, "momentum", None) for chain in chains]):
        raise InputError(
            "Several chains must differ in length, or be a centipede's at several momenta."
        )
    return "momentum", momenta


def _stored(initial: AnyState, chains: list[Evolving]) -> Any:
    """A pattern such as "10..." is kept as it is, if the chains differ in length."""
    lengths = {each.num_qubits for each in chains}
    return initial if len(lengths) > 1 else stored_state(initial, chains[0])


def _slope(against: str, values: Reals, errors: Reals, flags: list[str]) -> float:
    """The log-log slope of the trustworthy points; against steps, of the finer half of them."""
    usable = (
        (errors > 0) & (errors < _LARGEST_ERROR_FITTED) & (values != 0) & (np.array(flags) == "")
    )
    x, first = np.unique(np.abs(values[usable]), return_index=True)
    if against == "momentum" or len(x) < 2:
        return math.nan
    start = min(len(x) // 2, len(x) - 2) if against == "steps" else 0
    return float(np.polyfit(np.log(x[start:]), np.log(errors[usable][first][start:]), 1)[0])


def _balance(steps: Reals, trotter: Reals, noise: Reals) -> float:
    """The last step count at which Trotter error falls through the noise, interpolated."""
    order = np.argsort(steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess, places = np.log(trotter / noise)[order], np.log(steps[order])
    crossings = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
    if not len(crossings):
        return math.nan
    pair = [crossings[-1] + 1, crossings[-1]]
    return float(np.exp(np.interp(0, excess[pair], places[pair])))


class _Points:
    """One order's points. Neighbours on the same chain and time share their set-up."""

    def __init__(
        self, measure: str, initial: AnyState, circuits: CircuitOptions, settings: Settings
    ) -> None:
        self.measure, self.initial = measure, initial
        self.circuits, self.settings = circuits, settings
        self.error: FormulaError | None = None
        self.constants: list[Fraction | None] = [None, None]

    def _prepared(self, formula: LayeredFormula, time: float) -> FormulaError:
        same_formula = self.error is not None and self.error.step.formula == formula
        if self.measure == "spectral" and formula.chain._time_invariant and not same_formula:
            self.constants = [
                None if why_no_bound(formula, kind) else constant(formula)
                for kind, constant in BOUNDS.items()
            ]
        if self.error is None or not same_formula or self.error.time != time:
            self.error = FormulaError(formula, time)
        return self.error

    def at(self, formula: LayeredFormula, time: float, steps: int) -> tuple[list[float], str]:
        """The values of `_COLUMNS`, and the flag."""
        error, chain = self._prepared(formula, time), formula.chain
        start = checked_measure(chain, self.measure, TROTTER_MEASURES, self.initial, None)[1]
        distance = error.distance(steps, self.measure, start)
        bounds = [
            math.nan if each is None else bound_from(each, formula.order, time, steps)
            for each in self.constants
        ]
        on_aer = [math.nan, math.nan]
        if self.settings.noise:
            circuits = replace(self.circuits, steps=steps, order=formula.order)
            run = run_dynamics(
                chain, time, circuits, self.settings, initial=self.initial, samples=1, predict=False
            )
            on_aer = [run.noise_deviation, run.deviation]
        flag = error.flag(distance, steps, self.measure)
        if not flag and is_moved_by_rounding(error, steps, self.measure, start):
            flag = "weights"
        return [distance.value, *bounds, *on_aer], flag


_FLAG_NOTES = {
    "saturated": "A saturated error is a lower bound; the true one lies between it and 2.",
    "rounding": "An error flagged rounding is below what double precision resolves.",
    "long time": "At a long time, rounding of the phases could make up the whole error.",
    "folded": "A folded step is so long that its quasi-energies wrap around.",
    "weights": "An error flagged weights is moved by the rounding of the weights. " + REFINE,
}


@explains_keywords
def scan_trotter_error(
    chain: Chain | Ramp | Sequence[Chain | Ramp],
    time: float | Sequence[float],
    steps: int | Sequence[int] = DEFAULT_STEPS,
    order: int | Sequence[int] = DEFAULT_ORDERS,
    *,
    splitting: str = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str | None = None,
    initial: AnyState = None,
    noise: AnyNoise = None,
    readout_error: float | None = None,
) -> TrotterScan:
    """The Trotter error, its bounds and its CZ count, against steps, time, size or momentum.

    The scan is along whichever of `chain`, `time` and `steps` has several values.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a list of them that differ in length, or that
            are one centipede's at several momenta.
        time: When the evolution ends, or a list of such times.
        steps: A number of equal steps, or a list of them. To scan another axis, give just one.
        order: One order or a list, each of which gives a curve. By default 1, 2 and 4 for Suzuki's
            formula, and for another the orders that it has.
        splitting: "brickwork" (even bonds, then odd ones) or "staircase" (one after another).
        formula: As for `trotter_error`.
        measure: As `trotter_error` defines it. By default "spectral". With noise it is
            "occupation".
        initial: For "infidelity" and "occupation", a product string, first qubit first, or a
            `GaussianState`. A pattern such as "10..." fits chains of any length.
        noise: A `Noise`, or a number for its `depolarising`. Every point then also runs on Aer's
            density matrix.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.

    Returns:
        The errors, with a row for each order and a column for each point.

    Raises:
        InputError: If more than one axis has several values, or noise comes with another measure.
        LimitError: If there is noise, and a density matrix does not fit in memory.

    Example:
        >>> qw.scan_trotter_error(qw.Centipede(5).chain(0.7), 2.0, [10, 20], order=2).error.round(4)
        array([[0.016, 0.004]])
    """
    chains = [evolving(each) for each in listed("chain", chain)]
    times = [real_number("time", each) for each in listed("time", split_numbers("time", time))]
    counts = [checked_steps(each) for each in listed("steps", split_counts("steps", steps))]
    scheme = checked_formula(formula)
    if order is DEFAULT_ORDERS or not isinstance(scheme, str):
        order = orders_of(scheme, DEFAULT_ORDERS)
    orders = [order_of(scheme, each) for each in listed("order", split_counts("order", order))]
    against, axis = _axis(chains, times, counts)
    settings = Settings(noise=joined_noise(noise, readout_error))
    if settings.noise_model is not None:
        raise InputError(
            "A scan takes a number or a table as its noise. For a learned or an Aer noise model, "
            "run the dynamics at each number of steps."
        )
    measure = measure or ("occupation" if settings.noise else "spectral")
    measure = one_of("measure", measure, TROTTER_MEASURES)
    if settings.noise and measure != "occupation":
        raise InputError(
            f"With noise the measure is occupation, which Aer can read; got {measure}."
        )
    chains = [checked_measure(each, measure, TROTTER_MEASURES, initial, None)[0] for each in chains]
    for each in chains:
        if settings.noise:
            require_state_memory(settings, each.num_qubits)
    formulas = [LayeredFormula(each, p, splitting, scheme) for p, each in product(orders, chains)]
    grid = list(product(formulas, times, counts))
    points = _Points(
        measure, initial, CircuitOptions(splitting=splitting, formula=scheme), settings
    )
    found = [points.at(*each) for each in track(grid, "Trotter errors")]
    values, shape = np.array(axis, dtype=float), (len(orders), len(axis))
    error, commutator, one_norm, noisy, total = np.transpose([each[0] for each in found]).reshape(
        5, *shape
    )
    flags = np.reshape([each[1] for each in found], shape).tolist()
    gates = np.array([each.cz_count(n, t) for each, t, n in grid], dtype=object).reshape(shape)
    # A shift of the energies has units, so it is large or small only beside the couplings.
    relative = error * (time_scale(chains[0]._hamiltonians[0]) if measure == "quasi-energy" else 1)
    described = [evolving_to_dict(each) for each in chains]
    bounded = measure == "spectral" and scheme != SUZUKI
    unbounded = [why_no_bound(each, "commutator") for each in formulas if bounded]
    return TrotterScan(
        inputs={
            "chain": described if len(chains) > 1 else described[0],
            "time": times if len(times) > 1 else times[0],
            "steps": counts if len(counts) > 1 else counts[0],
            "splitting": formulas[0].splitting,
            "formula": stored_formula(scheme),
            "measure": measure,
            "initial": None if initial is None else _stored(initial, chains),
            "noise": settings.noise and stored_noise(settings.noise),
        },
        notes=tuple(note for flag, note in _FLAG_NOTES.items() if any(flag in row for row in flags))
        + ("The bounds hold for a fixed chain, and not for a ramp.",)
        * any(not each._time_invariant for each in chains)
        + tuple(dict.fromkeys(filter(None, unbounded))),
        against=against,
        values=values,
        orders=tuple(orders),
        error=error,
        commutator_bound=commutator,
        one_norm_bound=one_norm,
        cz_count=tuple(map(tuple, gates)),
        flags=tuple(map(tuple, flags)),
        slopes=np.array(
            [_slope(against, values, *row) for row in zip(relative, flags, strict=True)]
        ),
        noise_error=noisy,
        total_error=total,
        balance=np.array(
            [
                _balance(values, *row) if against == "steps" else math.nan
                for row in zip(error, noisy, strict=True)
            ]
        ),
    )
