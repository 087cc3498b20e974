"""Trotter error against steps, time, N or q, for several orders."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from qcwalk.devices.settings import Settings
from qcwalk.exact.modes import time_scale
from qcwalk.exact.state import AnyState, stored_state
from qcwalk.models.chain import Chain
from qcwalk.models.observables import AnyObservables, stored_observables
from qcwalk.models.ramp import (
    Evolving,
    Ramp,
    evolving,
    evolving_to_dict,
)
from qcwalk.noise.plain import AnyNoise, joined_noise
from qcwalk.studies.trotter.best_steps import BestSteps
from qcwalk.studies.trotter.fixed_step import errors_in_time, times_up_to, whole_steps
from qcwalk.studies.trotter.noisy import NoisyCircuits, noisy_settings
from qcwalk.studies.trotter.scan_result import TrotterScan
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, positive_number, real_number, split_counts, split_numbers
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import explains_keywords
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
from qcwalk.trotter.measure import Measure, read_measure
from qcwalk.trotter.published import (
    SUZUKI,
    AnyFormula,
    checked_formula,
    order_of,
    orders_of,
    stored_formula,
)
from qcwalk.trotter.splittings import AnySplitting, checked_splitting

DEFAULT_STEPS = (8, 16, 32, 64, 128, 256, 512)
DEFAULT_ORDERS = (1, 2, 4)
_MOST_TIMES, _MOST_NOISY_TIMES = 200, 20
# Up to here a plain noise affords the usual step counts.
MOST_CHEAP_QUBITS = 14
_NOTICEABLE_BAR = 1e-6
_LARGEST_ERROR_FITTED = 0.5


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


def _slope(against: str, values: Reals, errors: Reals, flags: list[str], is_fixed: bool) -> float:
    """The log-log slope of the trustworthy points; against steps, of the finer half of them."""
    usable = (
        (errors > 0) & (errors < _LARGEST_ERROR_FITTED) & (values != 0) & (np.array(flags) == "")
    )
    x, first = np.unique(np.abs(values[usable]), return_index=True)
    if against == "momentum" or len(x) < 2:
        return math.nan
    if is_fixed and against == "time" and (np.diff(errors[usable][first]) <= 0).any():
        return math.nan  # An error that swings follows no power of the time.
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
    """The points of one formula on one chain, which share their set-up."""

    def __init__(
        self, formula: LayeredFormula, measure: Measure, step: float | None, longest: float
    ) -> None:
        self.formula, self.measure = formula, measure
        self.error_at = errors_in_time(formula, step, longest)
        is_bounded = measure.name == "spectral" and formula.chain._time_invariant
        self.constants = [
            constant(formula) if is_bounded and not why_no_bound(formula, kind) else None
            for kind, constant in BOUNDS.items()
        ]

    def at(self, time: float, steps: int, noisy: NoisyCircuits | None) -> tuple[list[float], str]:
        """The error, its two bounds, the noise's error and the total; and the flag."""
        bounds = [
            math.nan if each is None else bound_from(each, self.formula.order, time, steps or 1)
            for each in self.constants
        ]
        with_noise = [math.nan, math.nan]
        if not steps:
            return [0.0, *bounds, *with_noise], ""
        error = self.error_at(time)
        distance = error.distance(steps, self.measure)
        if noisy:
            shifts = noisy.shifts(error, steps, self.measure)
            with_noise = [shifts.noise_error, shifts.total_error]
        flag = error.flag(distance, steps, self.measure)
        if not flag and is_moved_by_rounding(error, steps, self.measure):
            flag = "weights"
        return [distance.value, *bounds, *with_noise], flag


def _grid(
    curves: list[tuple[LayeredFormula, Measure]], pairs: list[tuple[float, int]], step: float | None
) -> Iterator[tuple[_Points, float, int]]:
    """Each curve at each (time, steps). Only one curve's matrices are held at once."""
    for formula, measure in curves:
        points = _Points(formula, measure, step, max(abs(time) for time, _ in pairs))
        yield from ((points, *pair) for pair in pairs)


def _noise_notes(noisy: NoisyCircuits | None, scans_steps: bool) -> Iterator[str]:
    if noisy and noisy.largest_bar > _NOTICEABLE_BAR:
        yield f"The errors with noise are known to about {noisy.largest_bar:.0e}."
    if noisy and noisy.has_perfect_gates and scans_steps:
        yield "The gates have no noise, so no best step count was searched for."


def _noise_inputs(settings: Settings | None) -> dict[str, Any]:
    if settings is None:
        return {"noise": None}
    stored = settings.inputs()
    if settings.noise_model is not None:
        return {"noise": None, "noise_model": stored["noise_model"]}
    return {name: stored[name] for name in ("noise", "backend") if stored[name] != "aer"}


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
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str | None = None,
    initial: AnyState = None,
    noise: AnyNoise = None,
    readout_error: float | None = None,
    step: float | None = None,
    observable: AnyObservables = None,
    backend: Any = None,
) -> TrotterScan:
    """The Trotter error, its bounds and its CZ count, against steps, time, size or momentum.

    The scan is along whichever of `chain`, `time` and `steps` has several values. With noise, a
    scan of steps also searches all counts at these orders for the least error: see `best_steps`.
    That search takes the noise's error to grow with the steps, which coherent errors may not do.

    Slopes are fitted to the errors below 0.5 that carry no flag, and against steps to the finer
    half of those. An error below its resolution is flagged "long time" if that resolution is worse
    than 1e-6, and "rounding" otherwise. One that rounded weights move by over 5% is flagged
    "weights".

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a list of them that differ in length, or that
            are one centipede's at several momenta.
        time: When the evolution ends, or a list of such times.
        steps: A number of equal steps, or a list of them. To scan another axis, give just one.
            On a device, under a noise model, or with noise on over 14 qubits, the default is the
            powers of two up to just past the best count, and at least to 8.
        order: One order or a list, each of which gives a curve. By default 1, 2 and 4 for Suzuki's
            formula, and for another the orders that it has.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: As for `trotter_error`.
        measure: As `trotter_error` defines it. By default "spectral". With noise it is
            "occupation".
        initial: For "infidelity" and "occupation", a product string, first qubit first, or a
            `GaussianState`. A pattern such as "10..." fits chains of any length.
        noise: A `Noise`, a number for its `depolarising`, or an Aer `NoiseModel`. Every point's
            mean under it is then found too, at any size.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.
        step: In place of `steps`: the length of a step. Each time must be a whole number of them.
            A single number as `time` gives a curve up to it, of at most 200 points, or 20 with
            noise.
        observable: In place of `measure`, as for `trotter_error`.
        backend: In place of `noise`: a device, or its name, whose calibration gives the noise. No
            job is sent.

    Returns:
        The errors, with a row for each order and a column for each point.

    Raises:
        InputError: If more than one axis has several values, noise comes with another measure, or
            a time is not a whole number of `step`.

    Example:
        >>> qw.scan_trotter_error(qw.Centipede(5).chain(0.7), 2.0, [10, 20], order=2).error.round(4)
        array([[0.016, 0.004]])
        >>> qw.scan_trotter_error(qw.Centipede(5).chain(0.7), 4, [4, 8], 2, noise=0.01).best_steps
        6
    """
    splitting = checked_splitting(splitting)
    chains = [evolving(each) for each in listed("chain", chain)]
    times = [real_number("time", each) for each in listed("time", split_numbers("time", time))]
    counts = [checked_steps(each) for each in listed("steps", split_counts("steps", steps))]
    scheme = checked_formula(formula)
    if order is DEFAULT_ORDERS or not isinstance(scheme, str):
        order = orders_of(scheme, DEFAULT_ORDERS)
    orders = [order_of(scheme, each) for each in listed("order", split_counts("order", order))]
    settings = noisy_settings(joined_noise(noise, readout_error), backend)
    if step is not None:
        step = positive_number("step", step)
        if steps is not DEFAULT_STEPS:
            raise InputError("Give steps, which is their number, or step, which is their length.")
        if len(chains) == len(times) == 1 and np.ndim(time) == 0:
            times = times_up_to(times[0], step, _MOST_NOISY_TIMES if settings else _MOST_TIMES)
        counts = [whole_steps(each, step) for each in times]
    against, axis = _axis(chains, times, counts[:1] if step else counts)
    if step and against == "steps":
        against, axis = "time", times
    measure = measure or ("occupation" if settings and observable is None else None)
    read = [read_measure(each, measure, initial, None, observable) for each in chains]
    chains, asked = [each for each, _ in read], read[0][1]
    measure = asked.name
    if settings and not asked.has_means:
        raise InputError(
            f"With noise the measure is occupation or an observable, which are read; got {measure}."
        )
    curves = [(LayeredFormula(c, p, splitting, scheme), m) for p, (c, m) in product(orders, read)]
    formulas, noisy, search = [each for each, _ in curves], None, None
    scans_steps = against == "steps" and len(counts) > 1
    if settings:
        width = max(each.num_qubits for each in chains)
        circuits = CircuitOptions(splitting=splitting, formula=scheme)
        noisy = NoisyCircuits(settings, width, circuits, initial)
        if scans_steps and not noisy.has_perfect_gates:
            search = BestSteps([FormulaError(each, times[0]) for each in formulas], asked, noisy)
            if steps is DEFAULT_STEPS and (width > MOST_CHEAP_QUBITS or not settings.noise):
                powers = max(4, search.fields()["best_steps"].bit_length() + 1)
                axis = counts = [2**power for power in range(powers)]
    pairs = list(zip(times, counts, strict=True) if step else product(times, counts))
    grid = track(_grid(curves, pairs, step), "Trotter errors", len(curves) * len(pairs))
    found = [points.at(t, n, noisy) for points, t, n in grid]
    if search:
        search.include(counts)
    values, shape = np.array(axis, dtype=float), (len(orders), len(axis))
    error, commutator, one_norm, noise_error, total = np.transpose(
        [each[0] for each in found]
    ).reshape(5, *shape)
    flags = np.reshape([each[1] for each in found], shape).tolist()
    costs = [each.cz_count(n, t) if n else 0 for each, (t, n) in product(formulas, pairs)]
    gates = np.array(costs, dtype=object).reshape(shape)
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
            **_noise_inputs(settings),
            **({"step": step} if step else {}),
            **({"observables": stored_observables(asked.observables)} if asked.observables else {}),
        },
        notes=tuple(note for flag, note in _FLAG_NOTES.items() if any(flag in row for row in flags))
        + ("The bounds hold for a fixed chain, and not for a ramp.",)
        * any(not each._time_invariant for each in chains)
        + tuple(dict.fromkeys(filter(None, unbounded)))
        + max(each.cz_notes for each in formulas)
        + (*_noise_notes(noisy, scans_steps), *(search.notes() if search else ())),
        against=against,
        values=values,
        orders=tuple(orders),
        error=error,
        commutator_bound=commutator,
        one_norm_bound=one_norm,
        cz_count=tuple(map(tuple, gates)),
        flags=tuple(map(tuple, flags)),
        slopes=np.array(
            [_slope(against, values, *row, bool(step)) for row in zip(relative, flags, strict=True)]
        ),
        noise_error=noise_error,
        total_error=total,
        balance=np.array(
            [
                _balance(values, *row) if against == "steps" else math.nan
                for row in zip(error, noise_error, strict=True)
            ]
        ),
        **(search.fields() if search else {}),
    )
