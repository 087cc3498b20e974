"""A program under a noise model, and what its measured bits will be."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.engines.channels import ChannelEngine, ParitySum, is_small
from qcwalk.engines.choice import USUAL_EFFORT, EngineChoice
from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.errors import warn_accuracy

_WORK_PER_SECOND = 2e9
_FEWEST_TRAJECTORIES = 500


def _summed(terms: ParitySum, bits: Numbers) -> Reals:
    """A sum of parities in each shot."""
    total = np.zeros(len(bits))
    for chosen, coefficient in terms:
        total += coefficient * (1 - 2.0 * (bits[:, list(chosen)].sum(axis=1) % 2))
    return total


class Simulation(EngineChoice[tuple[int, ...]]):
    """The one way to the engines, for studies, plans, scores and the providers alike.

    Bit b is read from the wire wires[b]. A program with no measurement has a bit for each qubit.
    The terms of its `means` are parities of bits.
    """

    def __init__(self, program: Program, model: ErrorModel | None = None) -> None:
        program.require_bound()
        self.model = model or ErrorModel()
        self.is_measured = bool(program.of_kind("measure"))
        self.program = program if self.is_measured else program.measuring()
        self.noisy, self.num_bits = self.model.apply(self.program), self.program.num_bits
        self.wires = {bit: each.qubits[0] for bit, each in self.noisy.measurements().items()}

    @classmethod
    def of(cls, circuit: QuantumCircuit, model: ErrorModel | None = None) -> "Simulation":
        """A circuit, read."""
        return cls(read_program(circuit), model)

    def scaled(self, scale: float) -> "Simulation":
        """With every error but those of the readout `scale` times as large."""
        return self if scale == 1 else Simulation(self.noisy.with_scaled_errors(scale))

    @cached_property
    def channels(self) -> ChannelEngine | None:
        """The engine for any gates and channels, unless some depend on measured bits."""
        return None if self.noisy.has_conditions else ChannelEngine(self.noisy)

    def shots(
        self, count: int, seed: np.random.SeedSequence, threads: int | None = None
    ) -> Iterator[Numbers]:
        """Batches of bits, of shape (shots, bits)."""
        if (twirled := self.fermions.twirled) and self.model.origin == "NoiseModel":
            warn_accuracy(
                f"In these shots the noise model's errors on {', '.join(twirled)} are replaced by "
                "the Pauli channels of the same fidelity, as twirling would do. Means, such as "
                "those of occupations, need no such approximation."
            )
        return self.fermions.shots(count, seed, threads)

    def _sampled(
        self, outcomes: Callable[[Numbers], Reals], steps: Reals, effort: Effort, seed: int
    ) -> Estimate:
        """The means of `outcomes`, which has a row for each shot and varies in these `steps`."""
        affordable = effort.sampling_seconds * _WORK_PER_SECOND / self.fermions.trajectory_work()
        enough = max((steps.max() / max(effort.tolerance, 1e-9)) ** 2, _FEWEST_TRAJECTORIES)
        count = int(
            np.clip(affordable, _FEWEST_TRAJECTORIES, min(effort.most_trajectories, enough))
        )
        # A key of its own keeps these apart from the shots of any job.
        own, sums = (
            np.random.SeedSequence(0, spawn_key=(2**32 - 1, seed)),
            np.zeros((2, len(steps))),
        )
        for values in map(outcomes, self.fermions.shots(count, own)):
            sums += values.sum(axis=0), (values**2).sum(axis=0)
        means, squares = sums / count
        # A value that never varied is still uncertain.
        stderr = np.sqrt(np.maximum(squares - means**2, 0) / count + 8 * (steps / count) ** 2)
        return Estimate(means, stderr, ("trajectories",), tuple(self.fermions.twirled))

    def _closed_form(self, term: tuple[int, ...]) -> tuple[float, float] | None:
        return self.fermions.exact_parity(term)

    def _by_channels(self, observables: Sequence[ParitySum], effort: Effort) -> Estimate | None:
        channels = self.channels
        if channels and all(channels.can_give(bits) for each in observables for bits, _ in each):
            return channels.means(observables, effort)
        return None

    def by_trajectories(
        self, observables: Sequence[ParitySum], effort: Effort, seed: int
    ) -> Estimate:
        return self._sampled(
            lambda bits: np.column_stack([_summed(each, bits) for each in observables]),
            np.array([max(abs(value) for _, value in each) for each in observables]),
            effort,
            seed,
        )

    def parities(self, subsets: Sequence[Sequence[int]], effort: Effort = USUAL_EFFORT) -> Estimate:
        """The mean of (−1)^(the sum of its bits) for each subset of bits."""
        return self.means([[(tuple(bits), 1.0)] for bits in subsets], effort)

    def occupations(self, effort: Effort = USUAL_EFFORT) -> Estimate:
        """The chance that each bit reads 1."""
        doubled = replace(effort, tolerance=2 * effort.tolerance)
        spins = self.parities([[bit] for bit in range(self.num_bits)], doubled)
        return spins._replace(values=np.clip((1 - spins.values) / 2, 0, 1), stderr=spins.stderr / 2)

    def string_chance(self, digits: str, effort: Effort = USUAL_EFFORT, seed: int = 0) -> Estimate:
        """Of reading digits[b] in each bit b."""
        if self.has_exact_shots():
            if (chance := self.fermions.string_probability(digits)) is not None:
                self.fermions.report_rounding(effort.tolerance)
                return Estimate(np.array([chance]), np.zeros(1), ("covariance",))
        elif not self._if_free:
            effort = replace(effort, sampling_seconds=effort.seconds)
        channels, brief = self.channels, replace(effort, seconds=effort.sampling_seconds)
        may_use = channels and (is_small(channels.circuit) or not self.has_exact_shots())
        if channels and may_use and (found := channels.string_chance(digits, brief)):
            return found._replace(values=np.clip(found.values, 0, 1))
        wanted = np.array([*map(int, digits)])
        return self._sampled(
            lambda bits: 1.0 * (bits[:, : len(wanted)] == wanted).all(axis=1, keepdims=True),
            np.array([0.5]),
            effort,
            seed,
        )


def warn_if_loose(means: Estimate, effort: Effort, what: str) -> None:
    """Say so if `what`, a plural, missed the tolerance or rests on twirled errors."""
    if means.twirled:
        warn_accuracy(
            f"{what} are means over trajectories in which the errors on "
            f"{', '.join(means.twirled)} are twirled. Their error bars leave that out."
        )
    if (largest := means.stderr.max(initial=0)) <= effort.tolerance:
        return
    cause = "come from a circuit with rounded angles"
    if "trajectories" in means.engines:
        cause = "are means over trajectories"
    elif "matrix_product" in means.engines:
        cause = "did not settle within the bond dimension and the work allowed"
    warn_accuracy(f"{what} {cause}, so each has an error bar of up to {largest:.2g}.")
