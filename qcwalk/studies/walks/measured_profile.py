"""A walk's profile from circuits, beside the exact one."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcwalk.devices.aer import aer_circuit, run_on_aer, simulator_for
from qcwalk.devices.options import DEFAULT_SHOTS, RunOptions
from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task, proportion_stderr
from qcwalk.devices.truncation import NEGLIGIBLE, truncation_lines
from qcwalk.exact.state import GaussianState
from qcwalk.models.cell import Gaps, gaps_text
from qcwalk.models.centipede import Centipede, any_centipede
from qcwalk.noise.plain import AnyNoise, joined_noise
from qcwalk.results.result import Comparison, Result, Row, comparison_rows, deviation_line
from qcwalk.studies.experiment import Experiment, finished, perform, require_room, with_warning
from qcwalk.studies.walks.moments import moments
from qcwalk.studies.walks.profiles import occupied, spread_text, walk_inputs
from qcwalk.support.arrays import Complexes, Numbers, Reals
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import documented_like, explains_keywords
from qcwalk.support.progress import track
from qcwalk.synthesis.options import SYNTHESES, CircuitOptions
from qcwalk.synthesis.recipe import Recipe, describe
from qcwalk.synthesis.walk import register_width, sites_in, unmeasured_walk, walk_recipe
from qcwalk.trotter.published import AnyFormula
from qcwalk.walks.profiles import Walk, checked_walk, ring_momenta, widened


@dataclass(frozen=True, kw_only=True, eq=False)
class ProfileResult(Comparison, Result):
    """A walk's profile from circuits beside the exact one, as `compare_profile` returns it.

    It is the `Comparison` of the probabilities of the `positions`. With a `final` gap string, the
    means and variances are conditional on it.

    Attributes:
        positions: The ascending sites of the leftmost walker, or places of the centre of mass. They
            reach out to where `measured`, `ideal` and `exact` are all below 1e-12.
        truncation: The largest change that a matrix product state's cut made to the probability of
            the leftmost walker's site. It is None for other simulators.
        mean: Of the measured position.
        variance: Of the measured position.
        exact_mean: Of the exact position.
        exact_variance: Of the exact position.

    Example:
        >>> result = qw.compare_profile(qw.Centipede(2), 0.5, steps=2, shots=1000, seed=1)
        >>> round(result.exact_variance, 3), result.total_variation < 0.05
        (0.184, True)
    """

    kind = "profile comparison"
    positions: Numbers
    truncation: float | None = None
    mean: float = field(init=False)
    variance: float = field(init=False)
    exact_mean: float = field(init=False)
    exact_variance: float = field(init=False)

    def __post_init__(self) -> None:
        for prefix, column in (("", self.measured), ("exact_", self.exact)):
            mean, variance = map(float, moments(self.positions, column))
            vars(self).update({f"{prefix}mean": mean, f"{prefix}variance": variance})

    @property
    def total_variation(self) -> float:
        """The distance between the measured and the exact distribution, shot noise included."""
        return float(np.abs(self.measured - self.exact).sum() / 2)

    def _rows(self) -> Iterator[Row]:
        places = ({"position": place} for place in self.positions.tolist())
        return comparison_rows("profile", self, places)

    def summary(self) -> list[str]:
        shots = ", shot noise included" * bool(self._asked.shots)
        distance = f"Total variation distance: {self.total_variation:.3g}{shots}."
        lines = [deviation_line("a probability", self), distance]
        if np.isfinite([self.mean, self.exact_mean]).all():
            exact = spread_text(self.exact_mean, self.exact_variance)
            lines += [f"Measured: {spread_text(self.mean, self.variance)}. Exact: {exact}."]
        return [*lines, describe(self.inputs), *truncation_lines(self.truncation), *self.notes]


def _compared(
    walk: Walk, recipe: Recipe, measured: Reals, shots: int, inputs: dict[str, Any]
) -> ProfileResult:
    """The result for `measured`, the probabilities on a ring of sites, with shape (1, sites)."""
    exact = ideal = walk.selected(walk.exact(recipe.times))
    if recipe.steps:
        ideal = walk.selected(walk.trotterised(recipe.formula, recipe.time, recipe.steps))
    size = max(each.shape[1] for each in (measured, ideal, exact))
    columns = np.vstack([widened(each, size) for each in (measured, ideal, exact)])
    kept = occupied(columns)
    measured, ideal, exact = columns[:, kept]
    return ProfileResult(
        inputs=inputs,
        notes=walk.initial.notes,
        positions=walk.positions(size)[kept],
        measured=measured,
        stderr=proportion_stderr(measured, shots) if shots else np.zeros(len(measured)),
        ideal=ideal,
        exact=exact,
    )


@dataclass(frozen=True)
class WalkExperiment(Experiment[ProfileResult]):
    """One circuit, whose every shot is a configuration of walkers."""

    study = "walk"
    _obstacle = "A walk is not a matchgate circuit, so the simulator free_fermion cannot run it."
    walk: Walk
    recipe: Recipe
    position_qubits: int

    @property
    def _length(self) -> int:
        return self.walk.model.walkers - 1

    @property
    def num_qubits(self) -> int:
        return self._length + self.position_qubits

    def inputs(self) -> dict[str, Any]:
        register = {"position_qubits": self.position_qubits}
        return walk_inputs(self.walk) | self.recipe.inputs() | register

    def _readouts(self) -> list[Readout]:
        return [Readout("Z" * self.num_qubits, [])]

    def _tasks(self, chained: bool) -> list[Task]:
        circuit = unmeasured_walk(self.walk, self.recipe, self.position_qubits)
        return [Task(circuit, self._readouts()[0])]

    def _result(self, readings: list[Reading], noisy: bool) -> ProfileResult:
        counts = readings[0].counts or {}
        sites = np.array([sites_in(key, self._length) for key in counts])
        shifts = self.walk.shifts(sites[:, 0], np.diff(sites) - 1)
        reach, shots = np.abs(shifts).max() + 1, sum(counts.values())
        weights = np.array(list(counts.values()))
        if self.walk.final is not None:
            weights *= (np.diff(sites) - 1 == self.walk.final).all(axis=1)
        found = np.bincount(shifts + reach, weights, 2 * reach) / shots
        result = _compared(self.walk, self.recipe, found[None], shots, self.inputs())
        outside = np.abs(result.positions + 0.5) > 2 ** (self.position_qubits - 1)
        if self.walk.coordinate == "centre":
            sites_only = replace(self, walk=replace(self.walk, coordinate="leftmost"))
            return replace(result, notes=sites_only._result(readings, noisy).notes)
        if (wrapped := result.ideal[outside].sum()) > 1e-9:
            note = f"A probability of {wrapped:.2g} wrapped around: use more position qubits."
            return replace(result, notes=(*result.notes, note))
        return result

    def _with_truncation(self, result: ProfileResult, clean: Any) -> ProfileResult:
        circuit = aer_circuit(self._tasks(chained=False)[0].circuit, clean)
        circuit.save_probabilities(range(self._length, self.num_qubits))
        cut = run_on_aer(clean.backend, circuit, shots=1).data()["probabilities"]
        leftmost, recipe = Walk(self.walk.model, self.walk.initial), self.recipe
        ideal = leftmost.trotterised(recipe.formula, recipe.time, recipe.marks[0]).probabilities[0]
        on_ring = np.bincount(leftmost.positions(len(ideal)) % len(cut), ideal, len(cut))
        truncation = float(np.abs(cut - on_ring).max())
        return with_warning(replace(result, truncation=truncation), truncation > NEGLIGIBLE)


def _by_fourier(walk: Walk, recipe: Recipe, settings: Settings) -> ProfileResult:
    length = walk.model.walkers - 1
    simulator = simulator_for(settings, length)

    def state_at(momentum: float, gaps: Gaps) -> Complexes:
        turned = replace(recipe, chain=any_centipede(walk.model).chain(momentum))
        circuit = aer_circuit(
            turned.whole_circuit(GaussianState.product(gaps_text(gaps))), settings
        )
        circuit.save_statevector()
        options = {"shots": 1, "method": "statevector", "enable_truncation": False}
        state = run_on_aer(simulator, circuit, **options).get_statevector()
        return state.reverse_qargs().data  # Sorted gap strings have gap 1 as the highest bit.

    def waves(count: int) -> Complexes:
        momenta, strings = ring_momenta(count).tolist(), walk.initial.strings
        rows = zip(track(momenta, "Momenta"), walk.initial.waves(count), strict=True)
        return np.array([[row @ [state_at(q, gaps) for gaps in strings] for q, row in rows]])

    measured = walk.selected(walk.of_waves(waves, recipe.times))
    inputs = walk_inputs(walk) | recipe.inputs()
    return finished(_compared(walk, recipe, measured, 0, inputs), settings)


@explains_keywords
def compare_profile(
    centipede: Centipede,
    time: float,
    *,
    initial: Any = None,
    final: str | None = None,
    coordinate: str = "leftmost",
    synthesis: str | None = None,
    steps: int | None = None,
    order: int | None = None,
    splitting: str | None = None,
    formula: AnyFormula | None = None,
    position_qubits: int | None = None,
    shots: int | None = None,
    seed: int | None = None,
    backend: Any = "aer",
    noise: AnyNoise = None,
    simulator: str | None = None,
    readout_error: float | None = None,
) -> ProfileResult:
    """Find where a centipede is from circuits, and set it beside the exact `profile`.

    By default Aer gives the statevector at each momentum, and a Fourier transform follows. Shots
    cannot see phases, so with `shots`, noise, `position_qubits`, a device or a simulator other than
    "statevector", `walk_circuit` is sampled.

    Args:
        centipede: The standard centipede, ``Centipede(N)``.
        time: When the walk ends.
        initial: A gap string, with the leftmost walker on site 0, or a packet as `profile` takes.
            By default all gaps are closed.
        final: A gap string. The probabilities are then those of that string alone.
        coordinate: "leftmost" for the leftmost walker's site, or "centre" for the centre of mass.
        synthesis: "trotter" (the default). If the walk is not sampled, also "compressed-trotter",
            "compressed" or "state", as in `compare_dynamics`.
        steps: Equal Trotter steps. By default 10 for each unit of time.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork" (even bonds, then odd ones) or "staircase" (one after another).
        formula: "suzuki" (order 1 or even), "blanes-moan" (4, 6), "morales" (8), "omelyan" (2, 4),
            "yoshida" (4, 6, 8), or a `ProductFormula` or its weights.
        position_qubits: The width of the register for the site. By default just enough that the
            walk does not wrap around.
        shots: How many. By default 4,096 if the walk is sampled.
        seed: Of the shots. By default a fresh one is drawn, and kept in the result.
        backend: "aer", a fake device such as "fake_manila", or a Qiskit backend. For a real device,
            use `plan_run`.
        noise: For the backend "aer": a `Noise`, or a number for its `depolarising`.
        simulator: Aer's "statevector", "density_matrix" or "matrix_product_state". A walk is no
            matchgate circuit, so "free_fermion" is refused.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.

    Returns:
        The measured, ideal and exact probability of each position.

    Raises:
        InputError: If the centipede is not the standard one, or the options do not go together.
        LimitError: If the circuits are too large for the simulator or for this machine's memory.

    Warns:
        AccuracyWarning: If the walk wraps around, because `position_qubits` is too small.

    Example:
        >>> result = qw.compare_profile(qw.Centipede(2), 0.5, steps=2, shots=1000, seed=1)
        >>> result.exact[abs(result.positions) <= 1].round(3), result.deviation < 0.05
        (array([0.207, 0.779, 0.014]), True)
    """
    asked = RunOptions(noise=joined_noise(noise, readout_error), simulator=simulator)
    noise, simulator = asked.noise, asked.simulator
    sampled = noise is not None or position_qubits is not None
    sampled |= simulator not in (None, "statevector")
    shots = DEFAULT_SHOTS if shots is None and sampled else shots
    settings = Settings(backend, shots, seed, noise, simulator)
    length = any_centipede(centipede).chain(0).num_qubits
    # Without shots the state is a statevector, whatever the backend's own method.
    require_room(
        settings if settings.shots else Settings(),
        length + bool(settings.shots),
        WalkExperiment._obstacle,
    )
    if settings.shots and CircuitOptions(synthesis=synthesis).synthesis not in (None, "trotter"):
        raise InputError("The walk that is sampled is a Trotter circuit. Leave out synthesis.")
    fixed = [each for each in SYNTHESES if each not in ("short", "auto")]
    synthesis = one_of("synthesis", synthesis or "trotter", fixed)
    circuits = CircuitOptions(
        synthesis=synthesis, steps=steps, order=order, splitting=splitting, formula=formula
    )
    walk = checked_walk(centipede, initial, coordinate, final)
    recipe = walk_recipe(centipede, time, circuits)
    if not settings.shots:
        return _by_fourier(walk, recipe, settings)
    width = register_width(walk, recipe, position_qubits)
    return perform(WalkExperiment(walk, recipe, width), settings)


@explains_keywords
@documented_like(compare_profile)
def profile_experiment(
    centipede: Centipede,
    time: float,
    *,
    initial: Any = None,
    final: str | None = None,
    coordinate: str = "leftmost",
    steps: int | None = None,
    order: int | None = None,
    splitting: str | None = None,
    formula: AnyFormula | None = None,
    position_qubits: int | None = None,
) -> Experiment[ProfileResult]:
    """The `walk_circuit` of a centipede and the analysis of its counts, for a device.

    `walk_experiment` is another name for this function.

    Args:
        centipede, time, initial, final, coordinate, steps, order, splitting, formula,
            position_qubits: As in `compare_profile`.

    Returns:
        What `plan_run` takes. It has one circuit, and its result is a `ProfileResult`.

    Raises:
        InputError: If the centipede is not the standard one, or `initial` or `final` is no state of
            it.

    Warns:
        AccuracyWarning: If the walk wraps around, because `position_qubits` is too small.

    Example:
        >>> qw.profile_experiment(qw.Centipede(3), 1.0, steps=4)
        <Experiment: walk, on 5 qubits>
    """
    circuits = CircuitOptions(steps=steps, order=order, splitting=splitting, formula=formula)
    recipe = walk_recipe(centipede, time, circuits)
    walk = checked_walk(centipede, initial, coordinate, final)
    return WalkExperiment(walk, recipe, register_width(walk, recipe, position_qubits))


# The same function, under the name that the circuits have.
walk_experiment = profile_experiment
